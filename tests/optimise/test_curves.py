import math
from dataclasses import replace

import numpy as np
import pytest

import templates
import triage
from calibration.errors import NotConverged
from calibration.solvers.estimate import Extinction, Method, RiskCurve, curve_times
from optimise.response.sampling import CurveExtent, surface_of
from optimise.response.surface import read
from tests.planning import levins, planner_for, planner_of, priced, row
from tests.reference import STUDIES, VALUES
from triage.populations import population
from triage.populations.base import Change, Effort, Population
from triage.populations.levins import LevinsPopulation
from triage.study import Settings


def test_the_malleefowl_from_its_curve_and_afresh():
    wanted = VALUES["malleefowl"]["tau_with_c_times_1.5_and_e_times_0.8"]
    # Steep beyond the point that is wanted, and open well past it, so that it is not a node.
    c, e = 0.021609502301144796, 0.016774193548387096
    costs = replace(
        priced(None, None, max_c_increase=4, max_e_reduction=0.6),
        curve_c=((0.5 * c, 1), (4 * c, 1e9)),
        curve_e=((0.2 * e, 1), (0.6 * e, 1e9)),
    )
    planner = planner_for(triage.read(STUDIES / "malleefowl"), costs={"Malleefowl": costs})
    plan = planner.plan(budget=2, objective="log-time")
    (check,) = planner.fresh(plan)
    assert plan.species[0].tau_after == pytest.approx(wanted, rel=2e-4)
    assert (check.tau_fresh, check.agrees) == (pytest.approx(wanted, rel=1e-6), True)
    assert (plan.species[0].tau_before, plan.species[0].risk_before) == tuple(
        planner.ranking.rows[0][k] for k in ("tau", "risk")
    )


def test_the_method_levins_plans_on_the_calibration():
    planner = planner_for(
        triage.read(STUDIES / "malleefowl"), method="levins", costs={"Malleefowl": priced()}
    )
    planned = planner.plan(budget=30).species[0]
    again = triage.rank(
        replace(planner.ranking.study, species=(levins("A", planned.c_new, planned.e_new, n=8),))
    )
    assert (planned.tau_before, planned.tau_after) == pytest.approx((324.414, again.rows[0]["tau"]), rel=1e-4)


@pytest.mark.parametrize(("n", "c", "e"), [(3, 0.02, 0.05), (30, 0.3, 0.5), (400, 0.9, 1.0)])
def test_a_curve_is_right_between_its_nodes(n, c, e):
    model = population(levins("A", c, e, n), Settings())
    surface = surface_of(model, Effort(), CurveExtent(math.log(1000), math.log(0.1), 65, 5e-4), (), None)
    rng = np.random.default_rng(n)
    for log_a, log_b in zip(7 * rng.random(40) ** 4, math.log(0.1) * rng.random(40) ** 2, strict=True):
        truth = model.extinction(Effort(), Change(math.exp(log_a), math.exp(log_b)))
        assert read(surface.packed, 0, log_a, log_b, True) == pytest.approx(truth.log_tau, abs=1e-3, rel=1e-4)
        assert -read(surface.packed, 0, log_a, log_b, False) == pytest.approx(truth.curve.at(100), abs=2e-4)


def test_a_discrete_species_is_planned_on_a_grid():
    study = templates.example("models")
    species = next(one for one in study.species if one.model == "discrete" and not one.habitat.mainland.any())
    planner = planner_for(
        study, species=(species,), costs={species.name: priced(cost_exponent=2)}, actions=()
    )
    plan = planner.plan(budget=100, objective="log-time")
    (check,) = planner.fresh(plan)
    assert min(plan.species[0].c_increase, plan.species[0].e_reduction) > 0.05
    assert (check.tau_curve, check.risk_curve) == pytest.approx((check.tau_fresh, check.risk_fresh), rel=0.01)


def test_year_effects_are_planned_on_a_grid_of_simulations():
    steady = levins("A", c=0.3, e=0.3, n=20)
    stormy = replace(steady, parameters={**steady.parameters, "year_sd_e": 1.0})
    planner = planner_of([stormy], {"A": priced(max_c_increase=0.4, max_e_reduction=0.3)})
    plan = planner.plan(budget=45)
    (check,) = planner.fresh(plan)
    assert check.agrees and check.method == "simulate"
    assert (
        plan.species[0].tau_after
        < 0.8
        * planner_of([steady], {"A": priced(max_c_increase=0.4, max_e_reduction=0.3)})
        .plan(budget=45)
        .species[0]
        .tau_after
    )


class Rough(Population):
    """Noisy, and only a lower bound beyond 1,000 years."""

    def extinction(self, effort, change=Change()):  # noqa: B008
        ratio = change.colonisation / change.extinction
        log_tau = math.log(self.species.parameters["tau"] * ratio**2) + 0.3 * math.sin(40 * (ratio - 1))
        times, bounded = curve_times(100), log_tau > math.log(1000)
        risk = -np.expm1(-times / math.exp(log_tau)) * (not bounded)
        curve = RiskCurve(times, risk, 0.9 * risk, risk + 0.003)
        if bounded:
            return Extinction(math.log(1000), math.log(1000), math.inf, Method.LOWER_BOUND, curve)
        return Extinction(log_tau, log_tau - 0.3, log_tau + 0.3, Method.SIMULATE, curve)

    def scales_with_time(self, effort):
        return True


@pytest.fixture
def rough(monkeypatch):
    monkeypatch.setattr(LevinsPopulation, "extinction", Rough.extinction)
    return lambda tau: replace(levins("A"), parameters={**levins("A").parameters, "tau": tau})


def test_a_noisy_curve_is_made_monotone_and_keeps_its_labels(rough):
    planner = planner_of([rough(50)], {"A": priced(max_c_increase=9)})
    rows = [
        planner.plan(budget=b, objective="log-time", solver="r2", check=False).species[0]
        for b in np.geomspace(0.5, 950, 25)
    ]
    assert np.all(np.diff([one.tau_after for one in rows]) >= 0) and np.all(
        np.diff([one.risk_after for one in rows]) <= 1e-12
    )
    rows = [planner.plan(budget=one.spend, objective="log-time", solver="r2").species[0] for one in rows]
    assert (rows[0].method_after, rows[0].gain_known, "error of the simulations" in rows[0].note) == (
        "simulate",
        False,
        True,
    )
    assert (rows[14].method_after, rows[14].gain_known) == ("simulate", True)
    assert (rows[-1].method_after, rows[-1].gain_known) == ("lower-bound", False)


def test_a_gain_between_lower_bounds_is_neither_bought_nor_claimed(rough):
    plan = planner_of([rough(5000)], {"A": priced()}).plan(budget=1000, objective="log-time")
    planned = plan.species[0]
    assert (planned.spend_c, planned.spend_e) == (0, 50)  # halving e at least doubles any time
    assert (planned.method_after, planned.gain_known) == ("lower-bound", False)
    assert any("gain in time is not known" in warning for warning in plan.warnings)


def test_species_that_fail_are_never_left_out_silently(monkeypatch):
    solve = LevinsPopulation.extinction

    def fragile(self, effort, change=Change()):  # noqa: B008
        if self.species.name == "Broken":
            raise NotConverged("It did not settle.")
        if self.species.name == "Brittle" and change != Change():
            raise ZeroDivisionError
        return solve(self, effort, change)

    monkeypatch.setattr(LevinsPopulation, "extinction", fragile)
    names = ("Broken", "Brittle", "Sound")
    planner = planner_of(map(levins, names), {name: priced() for name in names})
    plan = planner.plan(budget=50)
    assert (row(plan, "Broken").method, row(plan, "Broken").tau_after, row(plan, "Sound").spend) == (
        "not-assessed",
        None,
        50,
    )
    assert (plan.status, plan.gap) == ("feasible", None)
    assert {"Broken", "Brittle"} <= {warning.split(":")[0] for warning in plan.warnings}
    assert planner.reasons(plan, only="broken")[0].cause == "not-assessed"
    with pytest.raises(triage.TriageError, match="could not be assessed"):
        planner.plan(budget=50, species_locks={"Broken": "in"})
