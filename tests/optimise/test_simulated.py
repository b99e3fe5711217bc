"""Plans for invented species that must be simulated, against a plain event simulator or the exact chain."""

import math
from dataclasses import replace

import numpy as np
import pytest

import optimise
import triage
from calibration.solvers.coupled import Scenarios
from optimise.response import afresh
from optimise.siting.places import target
from tests.event_simulator import extinction_times
from tests.patchy import Patchy, write_study
from tests.planning import row
from triage.populations import population
from triage.populations.base import Change
from triage.uncertainty import draw_species

RUNS = 4000
CLOSE = 0.03  # three standard errors of the difference from the plain simulator
MOTH = Patchy.invent("Moth", 40, 1.45, 1)


def planner_of(folder, *parts, draws=0, **options):
    options = {"cache": False, "jobs": 1} | options
    return optimise.Planner(triage.rank(triage.read(write_study(folder, *parts)), **options), draws=draws)


def prices(name, **more):
    cells = {"species": name, "cost_c_10pct": 1000, "cost_e_10pct": 4000, "max_e_reduction": 0.5}
    return {"costs": [cells | more]}


def act(name, cost, species, effect, amount=None, patch=None, **more):
    cells = {"action": name, "cost": cost, "species": species, "effect": effect, "amount": amount}
    return cells | {"patch": None if patch is None else f"p{patch}"} | more


def frog(persistence, cost, with_ponds):
    return {
        "species": [{"species": "Frog", "model": "expert", "persistence": persistence}],
        "actions": [act("Ponds", cost, "Frog", "persistence", with_ponds)],
    }


def fences(patches, factor):
    return [act(f"Fence {at}", 10, "Moth", "extinction", factor, at) for at in patches]


def factors(planned):
    return 1 + planned.c_increase, 1 - planned.e_reduction


def test_the_plain_simulator_gives_the_closed_form_for_two_patches():
    links, loss = np.array([[0, 0.3], [0.3, 0]]), np.full(2, 0.2)
    times = extinction_times(links, loss, np.array([1.0, 0.0]), 20_000, until=math.inf)
    assert times.mean() == pytest.approx(1 / 0.2 + 0.3 / (2 * 0.2**2), rel=0.025)


def test_a_steep_curve_with_year_effects_is_neither_overrated_nor_missed(tmp_path):
    rates = {"n_patches": 90, "n_occupied": 30, "c": 0.16, "e": 0.5, "year_sd_c": 0.3, "year_sd_e": 0.3}
    vole = {"species": [{"species": "Vole", "model": "levins"} | rates]}
    planner = planner_of(tmp_path, vole, prices("Vole"), frog(0.2, 27_000, 0.8))

    def truth(planned):
        a, b = factors(planned)
        links, start = (1 - np.eye(90)) * 0.16 * a / 90, np.arange(90) < 30
        return np.isinf(
            extinction_times(links, np.full(90, 0.5 * b), start, RUNS, years=(0.3, 0.3, 0))
        ).mean()

    assert planner.plan(budget=27_000).actions == ("Ponds",)
    alone = row(planner.plan(budget=27_000, action_locks={"Ponds": "out"}), "Vole")
    assert 0.1 < truth(alone) == pytest.approx(alone.chance_after, abs=CLOSE) and alone.chance_after < 0.6
    least = row(planner.plan(objective="min-cost", species_locks={"Frog": "out"}), "Vole")
    assert least.chance_after == pytest.approx(0.9) and truth(least) == pytest.approx(0.9, abs=CLOSE)
    assert least.risk_after == pytest.approx(0.1)


def test_a_target_holds_for_the_mean_over_the_draws(tmp_path):
    doomed = MOTH.at_ratio(0.6)
    tables = doomed.tables(c_low=doomed.c / 1.3, c_high=doomed.c * 1.3)
    planner = planner_of(tmp_path, tables, prices("Moth"), draws=10)
    plan = planner.plan(objective="min-cost")
    drawn = draw_species(planner.ranking.study.species[0], 10, 0)
    chances = [
        replace(doomed, c=one.parameters["c"]).chance(RUNS // 10, *factors(plan.species[0]), seed=at)
        for at, one in enumerate(drawn)
    ]
    assert plan.check == "checked" and np.mean(chances) == pytest.approx(0.9, abs=CLOSE)


def test_noise_never_beats_a_small_sure_gain(tmp_path):
    useless = {"actions": fences(np.argsort(MOTH.area)[:5], 0.95)}
    study = triage.read(write_study(tmp_path, MOTH.tables(), useless, frog(0.5, 30, 0.53)))
    for seed in range(20):
        ranking = triage.rank(study, seed=seed, cache=False, jobs=1)
        assert optimise.plan(ranking, budget=30).actions == ("Ponds",)


def test_the_best_of_many_sets_is_not_overstated(tmp_path):
    largest = np.argsort(-MOTH.area)
    actions = fences([*largest[:4], *largest[10:20]], 0.8)
    plan = planner_of(tmp_path, MOTH.tables(), {"actions": actions}).plan(budget=40)
    planned = plan.species[0]
    truth = MOTH.chance(5 * RUNS, effects=[one for one in actions if one["action"] in plan.actions])
    assert plan.status == "optimal" and truth > MOTH.chance(5 * RUNS, effects=actions[:4]) - CLOSE / 2
    assert planned.chance_after == pytest.approx(truth, abs=CLOSE)
    assert planned.gain_known and 0.005 < planned.chance_error == pytest.approx(plan.value_error)


def test_work_that_may_fail_and_harm_are_in_the_checked_chance(tmp_path):
    burn = act("Burn", 10, "Moth", "extinction", 1.6, int(np.argmax(MOTH.area)), success=0.5, status="in")
    plan = planner_of(tmp_path, MOTH.tables(), prices("Moth", success=0.7), {"actions": [burn]}).plan(
        budget=4000
    )
    planned = plan.species[0]
    truth = sum(
        0.5 * chance * MOTH.chance(RUNS // 2, *change, effects=effects, seed=len(effects))
        for chance, change in ((0.7, factors(planned)), (0.3, (1, 1)))
        for effects in ([], [burn])
    )
    assert planned.chance_after == pytest.approx(truth, abs=CLOSE)
    assert 1 - planned.risk_after == pytest.approx(MOTH.chance(RUNS, *factors(planned), [burn]), abs=CLOSE)


@pytest.mark.parametrize("objective", optimise.OBJECTIVES)
def test_simulating_a_small_species_gives_what_the_exact_chain_does(tmp_path, objective):
    small = Patchy.invent("Moth", 9, 2.5, 2)
    parts = small.tables(), prices("Moth"), {"actions": fences([0, 1], 0.5)}
    budget = None if objective == "min-cost" else 25_000 if objective == "threshold" else 9000
    planner = planner_of(tmp_path, *parts, method="simulate")
    plan = planner.plan(budget=budget, objective=objective, threshold=0.7)
    planned, study = plan.species[0], planner.ranking.study
    effects = tuple(effect for one in study.actions if one.name in plan.actions for effect in one.effects)
    change = Change(*factors(planned), effects)
    exact = population(study.species[0], study.settings).extinction(
        replace(planner.ranking.effort, method="exact"), change
    )
    assert planned.spend and planned.risk_after == pytest.approx(exact.curve.at(100), abs=0.025)
    assert planned.tau_after == pytest.approx(exact.tau, rel=0.15)
    if objective == "worst-case":
        assert plan.value_after == pytest.approx(planned.tau_after)


@pytest.mark.parametrize("objective", ["worst-case", "log-time"])
def test_a_fall_from_a_bound_is_a_loss(tmp_path, objective):
    beetle = Patchy.invent("Beetle", 80, 5.0, 3)
    scrub = [act("Scrub", 10, "Beetle", "extinction", 8), act("Scrub", None, "Frog", "persistence", 0.6)]
    planner = planner_of(tmp_path, beetle.tables(), frog(0.3, 10, 0.55), {"actions": scrub})
    plan = planner.plan(budget=10, objective=objective)
    assert plan.actions == ("Ponds",) and row(plan, "Beetle").method == "lower-bound"
    forced = planner.plan(budget=10, objective=objective, action_locks={"Scrub": "in"})
    harmed, truth = row(forced, "Beetle"), beetle.times(2000, effects=scrub, until=math.inf).mean()
    assert harmed.harmed and harmed.gain < -8 and harmed.tau_after == pytest.approx(truth, rel=0.15)
    assert forced.value_after < forced.value_before and "loss in time may be larger" in harmed.note


@pytest.mark.parametrize("objective", ["worst-case", "log-time"])
def test_saving_a_species_that_nearly_always_dies_out_early_is_a_gain(tmp_path, objective):
    core = Patchy.invent("Relict", 30, 6.0, 4, e=0.2)
    outposts = np.array([[15.0, 2.0], [15.5, 2.3], [15.9, 1.8]])
    relict = replace(
        core,
        points=np.vstack([core.points, outposts]),
        area=np.append(core.area, [0.8, 1.1, 0.9]),
        start=np.append(np.zeros(30), np.ones(3)),
    )
    release = [act("Release", 10, "Relict", "reintroduce", patch=at) for at in np.argsort(-core.area)[:5]]
    planner = planner_of(tmp_path, relict.tables(), frog(0.8, 10, 0.85), {"actions": release})
    plan = planner.plan(budget=10, objective=objective)
    saved = row(plan, "Relict")
    assert saved.method == "lower-bound" and saved.tau_before < 20 and plan.actions == ("Release",)
    assert saved.chance_after == pytest.approx(relict.chance(1000, effects=release), abs=CLOSE)
    if objective == "worst-case":
        assert plan.value_after == pytest.approx(-100 / math.log(0.8))
    unfunded = planner.plan(budget=0, objective=objective)
    assert planner.reasons(unfunded, only="Relict")[0].cause == "too-dear"


def test_where_to_spend_allows_for_year_effects(tmp_path):
    moth = Patchy.invent("Moth", 40, 1.6, 5, years=(1.0, 1.0, -0.4))
    study = triage.read(write_study(tmp_path, moth.tables()))
    model = population(study.species[0], study.settings)
    found = target(model, colonisation=1.2, extinction=0.85, spend_c=1.0, spend_e=1.0, limit=10**6)
    links, loss, start = moth.rates()
    even = extinction_times(1.2 * links, 0.85 * loss, start, 600, until=math.inf, years=moth.years).mean()
    for one in found.patches:
        loss[int(one["patch"][1:])] *= one["extinction_factor"]
    for one in found.corridors:
        ends = [int(one[end][1:]) for end in ("from", "to")]
        links[ends, ends[::-1]] *= one["colonisation_factor"]
    sited = extinction_times(links, loss, start, 600, until=math.inf, years=moth.years).mean()
    assert 2 < found.gain == pytest.approx(sited / even, rel=0.3)


def test_only_what_is_proven_is_called_so(tmp_path):
    twins = [replace(MOTH, name=name) for name in ("Moth", "Twin")]
    ponds = [act(f"Help {one.name}", 10, one.name, "extinction", 0.8) for one in twins]
    planner = planner_of(tmp_path, *(one.tables() for one in twins), {"actions": ponds})
    plan = planner.plan(budget=10)
    assert (plan.status, plan.proven, plan.check) == ("optimal", False, "checked")
    assert "Proven" not in plan.status_text and " ± " in plan.status_text
    assert plan.value_error == pytest.approx(math.hypot(*(one.chance_error for one in plan.species)))
    assert plan.runner_up.dropped == plan.actions and "runner-up" in plan.status_text
    assert plan.to_dict()["runner_up"]["value"] == plan.runner_up.value
    assert planner.rules(plan)[0].value == pytest.approx(plan.value_after)
    draft = planner.plan(budget=10, check=False)
    assert (draft.check, draft.value_error) == ("unchecked", None) and "not been checked" in draft.status_text
    frontier = planner.frontier(budgets=[10])
    assert not frontier.points[0].proven and any("unchecked" in one for one in frontier.warnings)


def test_the_check_mends_a_curve_that_is_wrong(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        built = Scenarios.__init__

        def rosy(self, variants, factors=None, ceiling=None):
            better = np.where(factors[:, :1] > 1, factors * [1.25, 1], factors)
            built(self, variants, better, ceiling)

        patch.setattr("optimise.response.simulated.Scenarios", type("Rosy", (Scenarios,), {"__init__": rosy}))
        planner = planner_of(tmp_path, MOTH.tables(), prices("Moth"))
    draft, plan = (planner.plan(objective="min-cost", check=check) for check in (False, True))
    assert MOTH.chance(RUNS, *factors(draft.species[0])) < 0.8
    assert MOTH.chance(RUNS, *factors(plan.species[0])) == pytest.approx(0.9, abs=CLOSE)
    with pytest.raises(optimise.Infeasible):
        planner.plan(objective="min-cost", budget=1.05 * draft.spent)


def test_a_check_that_fails_is_said(tmp_path, monkeypatch):
    planner = planner_of(tmp_path, MOTH.tables(), prices("Moth"))
    monkeypatch.setattr(afresh, "fresh_runs", lambda *task: 1 / 0)
    plan = planner.plan(budget=2000)
    assert (plan.check, plan.value_error) == ("unsettled", None)
    assert any("Moth: Its plan could not be solved afresh" in one for one in plan.warnings)


def test_a_plan_depends_neither_on_the_cores_nor_on_earlier_plans(tmp_path):
    parts = MOTH.tables(), prices("Moth"), {"actions": fences([0, 1, 2], 0.5)}
    one, two = (planner_of(tmp_path, *parts, jobs=jobs) for jobs in (1, 2))
    two.plan(budget=900, objective="worst-case")
    assert one.plan(budget=3000).to_dict() == two.plan(budget=3000).to_dict()


def test_the_time_of_a_released_species_does_not_rest_on_its_early_deaths(tmp_path):
    moth = replace(MOTH.at_ratio(2.2), start=1.0 * (np.arange(40) == np.argmin(MOTH.area)))
    release = [act("Release", 10, "Moth", "reintroduce", patch=at) for at in np.argsort(-moth.area)[:3]]
    planner = planner_of(tmp_path, moth.tables(), prices("Moth"), {"actions": release})
    truth = moth.times(600, effects=release, until=math.inf).mean()
    for check in (False, True):
        planned = planner.plan(budget=10, objective="log-time", check=check).species[0]
        assert planned.actions == ("Release",) and planned.tau_after == pytest.approx(truth, rel=0.2)


@pytest.mark.parametrize("objective", ["survivors", "log-time"])
def test_slight_harm_to_a_secure_species_is_named_but_is_no_sure_loss(tmp_path, objective):
    scrub = [
        act("Scrub", 10, "Beetle", "extinction", 1.1),
        act("Scrub", None, "Beetle", "colonisation", 1.05, 3),
        act("Scrub", None, "Frog", "persistence", 0.6),
    ]
    beetle = Patchy.invent("Beetle", 80, 5.0, 3)
    planner = planner_of(tmp_path, beetle.tables(), frog(0.3, 10, 0.55), {"actions": scrub})
    plan = planner.plan(budget=10, objective=objective)
    harmed = row(plan, "Beetle")
    assert plan.actions == ("Scrub",) and (harmed.harmed, harmed.funded) == (True, False)
    assert harmed.method_after == "lower-bound" and harmed.tau_after <= harmed.tau_before
    assert harmed.gain == pytest.approx(0)


def test_a_high_target_holds_within_its_error(tmp_path):
    plan = planner_of(tmp_path, MOTH.tables(), prices("Moth")).plan(objective="min-cost", threshold=0.99)
    planned = plan.species[0]
    assert 0.001 < planned.chance_error < 0.003 and 0 < plan.value_error < 0.1 * plan.spent
    assert MOTH.chance(5 * RUNS, *factors(planned)) == pytest.approx(0.99, abs=0.003)


def test_a_target_too_high_to_simulate_is_not_called_impossible(tmp_path):
    planner = planner_of(tmp_path, Patchy.invent("Moth", 120, 1.15, 1).tables(), prices("Moth"))
    with pytest.raises(optimise.Infeasible, match=r"can be shown to meet.*cannot be simulated"):
        planner.plan(objective="min-cost", threshold=0.999999)


def test_a_simulated_yearly_model_gives_what_the_exact_chain_does(tmp_path):
    tables = Patchy.invent("Moth", 9, 1.0, 2).tables()
    tables["species"] = [
        {"species": "Moth", "model": "discrete", "landscape": "Moth", "a": 1, "b": 0.12, "c": 0.4}
    ]
    planner = planner_of(tmp_path, tables, prices("Moth"), method="simulate")
    planned, study = planner.plan(budget=6000).species[0], planner.ranking.study
    exact = population(study.species[0], study.settings).extinction(
        replace(planner.ranking.effort, method="exact"), Change(*factors(planned))
    )
    assert planned.chance_error and planned.chance_after > planned.chance_before + 0.1
    assert planned.risk_after == pytest.approx(exact.curve.at(100), abs=0.025)
