"""Small invented planning problems, and a search of them that shares no code with the planner."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import reduce
from itertools import combinations, product

import numpy as np
from scipy.linalg import expm

from calibration.arrays import Floats
from calibration.models.geometry import Geometry
from optimise import Plan
from triage.study import Action, Costs, Effect, GroupLimit, Habitat, Settings, Species, Study

THRESHOLD = 0.6
_PATCHES = 3


def small_study(seed: int, n_actions: int = 3) -> Study:
    """Two spatial species on three patches, one of them with a fixed cost, a Levins one and an expert one."""
    rng = np.random.default_rng(seed)
    area, points = rng.uniform(40, 160, _PATCHES), rng.uniform(0, 30, (_PATCHES, 2))
    habitat = Habitat(("a", "b", "c"), area, np.zeros(_PATCHES, dtype=bool), Geometry(points))
    species = [
        Species(
            name,
            "ross-pollett",
            {"g": rng.uniform(0.05, 0.2), "beta": 0.2, "kappa": rng.uniform(2, 6)},
            habitat=habitat,
            weight=rng.uniform(0.5, 2),
            group="birds",
        )
        for name in ("Rail", "Wren")
    ]
    e = rng.uniform(0.05, 0.15)
    species.append(
        Species("Newt", "levins", {"n_patches": 7, "n_occupied": 4, "c": e * rng.uniform(1, 2), "e": e})
    )
    species.append(Species("Moth", "expert", {"persistence": rng.uniform(0.3, 0.7)}))
    costs = {
        name: Costs(
            cost_c_10pct=rng.uniform(2, 12),
            cost_e_10pct=rng.uniform(5, 20),
            max_c_increase=rng.uniform(0.5, 2),
            max_e_reduction=rng.uniform(0.4, 0.7),
            cost_exponent=rng.choice([1, 1, 1.5, 0.8]),
            fixed_cost=rng.uniform(5, 30) * (name == "Wren"),
            success=rng.choice([1, 0.9]),
        )
        for name in ("Rail", "Wren", "Newt")
    }
    patch = int(rng.integers(_PATCHES))
    kinds = {
        "Bait": (
            *(Effect(name, "extinction", rng.uniform(0.3, 0.8), patch) for name in ("Rail", "Wren")),
            Effect("Moth", "persistence", rng.uniform(0.6, 0.8)),
        ),
        "Pond": (Effect("Newt", "colonisation", rng.uniform(1.1, 1.6)), Effect("Moth", "persistence", 0.85)),
        "Plant": (Effect("Rail", "area", rng.uniform(20, 100), 0), Effect("Wren", "extinction", 1.2, 1)),
        "Hedge": (Effect("Wren", "corridor", 0.1, 0, 2), Effect("Rail", "extinction", 0.85)),
    }
    names = list(kinds)[:n_actions]
    actions = tuple(
        Action(
            name,
            rng.uniform(10, 50),
            kinds[name],
            success=rng.choice([1, 1, 0.8]),
            includes=("Bait",) * (name == "Plant" and seed % 3 == 0),
            excludes=("Pond",) * (name == "Plant" and seed % 3 == 1),
        )
        for name in names
    )
    groups = {"birds": GroupLimit(*[(None, 70.0), (25.0, None)][seed // 4 % 2])} if seed % 4 == 3 else {}
    return Study(tuple(species), Settings(budget=rng.uniform(40, 220)), costs, actions, groups)


def fate(species: Species, effects: list[Effect], rise: Floats, fall: Floats) -> tuple[Floats, Floats]:
    """ln tau and the chance of surviving 100 years, from the dense generator, for each change in c and e."""
    values = species.parameters
    if species.model == "expert":
        chance = max([values["persistence"], *(effect.amount or 0 for effect in effects)])
        return np.full(rise.shape, math.log(-100 / math.log(chance))), np.full(rise.shape, chance)
    gain, loss, start = (_chain if species.habitat is None else _network)(species, effects)
    generator = (1 + rise)[..., None, None] * gain + (1 - fall)[..., None, None] * loss
    tau = np.linalg.solve(-generator, np.ones((*generator.shape[:-1], 1)))[..., start, 0]
    return np.log(tau), expm(100 * generator)[..., start, :].sum(axis=-1)


def _chain(species: Species, effects: list[Effect]) -> tuple[Floats, Floats, int]:
    values, count = species.parameters, np.arange(1.0, species.parameters["n_patches"] + 1)
    birth = (
        values["c"] * count * (1 - count / count.size) * math.prod(effect.amount or 1 for effect in effects)
    )
    death = values["e"] * count
    gain, loss = np.diag(birth[:-1], 1) - np.diag(birth), np.diag(death[1:], -1) - np.diag(death)
    return gain, loss, int(values["n_occupied"]) - 1


def _network(species: Species, effects: list[Effect]) -> tuple[Floats, Floats, int]:
    assert species.habitat and species.habitat.geometry and species.habitat.geometry.points is not None
    values, points = species.parameters, species.habitat.geometry.points
    area, factor = species.habitat.area.copy(), np.ones(_PATCHES)
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    for effect in effects:
        if effect.kind == "area":
            area[effect.patch] += effect.amount
        elif effect.kind == "corridor":
            distance[[effect.patch, effect.to_patch], [effect.to_patch, effect.patch]] *= effect.amount
        else:
            factor[slice(None) if effect.patch is None else effect.patch] *= effect.amount
    links = values["g"] * np.exp(-values["beta"] * np.sqrt(distance))
    gain, loss = np.zeros((2, 2**_PATCHES, 2**_PATCHES))
    for state, patch in product(range(1, 2**_PATCHES), range(_PATCHES)):
        occupied = state >> np.arange(_PATCHES) & 1
        matrix = loss if occupied[patch] else gain
        rate = (
            factor[patch] * values["kappa"] / area[patch] if occupied[patch] else occupied @ links[:, patch]
        )
        matrix[state, state ^ 1 << patch] += rate
        matrix[state, state] -= rate
    return gain[1:, 1:], loss[1:, 1:], 2**_PATCHES - 2


def expected(study: Study, species: Species, active: set[str], on_c: Floats, on_e: Floats) -> Floats:
    """The expected ln tau and chance of surviving, over every way in which the work may fail."""
    costs, changes = study.costs.get(species.name), []
    for money, price, limit in (
        (on_c, "cost_c_10pct", "max_c_increase"),
        (on_e, "cost_e_10pct", "max_e_reduction"),
    ):
        bought = costs and np.minimum(
            0.1 * (money / getattr(costs, price)) ** (1 / costs.cost_exponent), getattr(costs, limit)
        )
        changes.append(0 * money if bought is None else bought)
    mine = [
        a for a in study.actions if a.name in active and any(e.species == species.name for e in a.effects)
    ]
    total, success = np.zeros((2, *on_c.shape)), costs.success if costs else 1
    for works in product((True, False), repeat=len(mine)):
        pairs = list(zip(mine, works, strict=True))
        if chance := math.prod(action.success if ok else 1 - action.success for action, ok in pairs):
            effects = [e for action, ok in pairs if ok for e in action.effects if e.species == species.name]
            idle = np.array(fate(species, effects, np.zeros(1), np.zeros(1))).reshape(2, *[1] * on_c.ndim)
            total += chance * (success * np.array(fate(species, effects, *changes)) + (1 - success) * idle)
    return total


def true_value(study: Study, plan: Plan) -> float:
    """A plan's value from the dense generators, with no curves."""
    active, rows = _active(study, plan.actions), {row.species: row for row in plan.species}
    figures = [
        expected(study, one, active, np.array([rows[one.name].spend_c]), np.array([rows[one.name].spend_e]))
        for one in study.species
    ]
    on_time = plan.objective in ("log-time", "worst-case")
    scores = [one[0] if on_time else one[1] + 1e-4 * bool(plan.request.threshold) for one in figures]
    return float(_value(study, plan.objective, scores, np.array(plan.spent)).item())


def brute_force(study: Study, objective: str, budget: float, steps: int = 20, zooms: int = 3) -> float:
    """The best value over every set of actions and a grid of spends, narrowed about its best point."""
    best = -math.inf
    for bought in _purchases(study):
        active, paid = _active(study, bought), sum(a.cost for a in study.actions if a.name in bought)
        tops = [min(_most(study.costs.get(one.name)), budget - paid) for one in study.species]
        spans = [(0.0, top) for top in tops]
        for _ in range(zooms if paid <= budget else 0):
            grids = [np.unique([0, *np.linspace(*span, steps + 1)]) for span in spans]
            scores = [
                _best_split(study, one, active, grid, objective in ("log-time", "worst-case"))
                for one, grid in zip(study.species, grids, strict=True)
            ]
            spends = np.ix_(*grids)
            spent = paid + sum(spends)
            values = _value(study, objective, list(np.ix_(*scores)), spent)
            values = np.where((spent <= budget) & _groups_allow(study, bought, spends), values, -math.inf)
            best = max(best, values.max())
            at = np.unravel_index(values.argmax(), values.shape)
            widths = [3 * (high - low) / steps for low, high in spans]
            spans = [
                (max(g[k] - w, 0), min(g[k] + w, top))
                for g, k, w, top in zip(grids, at, widths, tops, strict=True)
            ]
    return float(best)


def _best_split(study: Study, species: Species, active: set[str], spends: Floats, on_time: bool) -> Floats:
    costs = study.costs.get(species.name)
    money = np.maximum(spends - (costs.fixed_cost if costs else 0), 0)[:, None]
    most_c, most_e = _lever_costs(costs)
    high = np.minimum(money, most_e)
    low = np.minimum(np.maximum(money - most_c, 0), high)
    for _ in range(2):
        on_e = low + (high - low) * np.linspace(0, 1, 7)
        scores = expected(study, species, active, np.maximum(money - on_e, 0), on_e)[0 if on_time else 1]
        best, step = np.take_along_axis(on_e, scores.argmax(axis=1)[:, None], 1), (high - low) / 6
        low, high = np.maximum(best - step, low), np.minimum(best + step, high)
    return scores.max(axis=1)


def _value(study: Study, objective: str, scores: list[Floats], spent: Floats) -> Floats:
    if objective == "worst-case":
        return np.exp(reduce(np.minimum, scores))
    if objective == "min-cost":
        return np.where(reduce(np.minimum, scores) >= THRESHOLD, -spent, -math.inf)
    scores = [1.0 * (score >= THRESHOLD) for score in scores] if objective == "threshold" else scores
    return reduce(np.add, [one.weight * score for one, score in zip(study.species, scores, strict=True)])


def _lever_costs(costs: Costs | None) -> tuple[float, ...]:
    costs = costs or Costs()
    levers = (costs.cost_c_10pct, costs.max_c_increase), (costs.cost_e_10pct, costs.max_e_reduction)
    return tuple((price or 0) * (10 * (limit or 0)) ** costs.cost_exponent for price, limit in levers)


def _most(costs: Costs | None) -> float:
    return costs.fixed_cost + sum(_lever_costs(costs)) if costs else 0.0


def _active(study: Study, bought: tuple[str, ...]) -> set[str]:
    return {
        name for action in study.actions if action.name in bought for name in (action.name, *action.includes)
    }


def _purchases(study: Study) -> Iterator[tuple[str, ...]]:
    names = [action.name for action in study.actions]
    for bought in (some for size in range(len(names) + 1) for some in combinations(names, size)):
        active = _active(study, bought)
        if not any(active.intersection(action.excludes) for action in study.actions if action.name in active):
            yield bought


def _groups_allow(study: Study, bought: tuple[str, ...], spends: tuple[Floats, ...]) -> np.ndarray:
    allowed = np.array(True)
    for group, limit in study.groups.items():
        members = {one.name for one in study.species if one.group == group}
        total = sum(spend for one, spend in zip(study.species, spends, strict=True) if one.name in members)
        for action in (action for action in study.actions if action.name in bought):
            covered = _active(study, (action.name,))
            helped = {
                effect.species for one in study.actions if one.name in covered for effect in one.effects
            }
            total = total + action.cost * len(helped & members) / len(helped)
        allowed = allowed & (total >= (limit.min_spend or 0)) & (total <= (limit.max_spend or math.inf))
    return allowed
