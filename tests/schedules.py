"""Small invented programmes, and a search over all their start years on dense chains.

It shares no code with the planner: rates, payments and rules are all written out again here.
"""

import itertools
import math
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.linalg import expm

import triage

HORIZON = 40
MOST_RISE, MOST_FALL = 0.8, 0.4


@dataclass(eq=False)
class Beast:
    name: str
    model: str
    weight: float = 1.0
    c: float = 0.0
    e: float = 0.0
    persistence: float = 0.0
    points: np.ndarray | None = None
    area: np.ndarray | None = None
    start: np.ndarray | None = None
    prices: tuple[float, float] | None = None  # of 10% on c and on e


@dataclass(eq=False)
class Deed:
    name: str
    lines: list[float]
    effects: list[tuple] = field(default_factory=list)  # species, kind, amount, patch
    success: float = 1.0
    lead_time: float = 0.0
    lasts: float = math.inf
    upkeep: float = 0.0
    duration: float = 2.0
    earliest: int = 1
    requires: str = ""
    excludes: str = ""


@dataclass(eq=False)
class Case:
    beasts: list[Beast]
    deeds: list[Deed]
    caps: list[float]
    carry_over: bool = False


def random_case(seed, *, levers=True, n_deeds=4, n_years=3, n_patches=5):
    rng = np.random.default_rng(seed)

    def prices():
        return tuple(rng.uniform(25, 90, 2).round()) if levers else None

    start = (rng.random(n_patches) < 0.6) | (np.arange(n_patches) == 0)
    beasts = [
        Beast(
            "Frog",
            "ovaskainen-hanski",
            c=rng.uniform(0.8, 1.8) / n_patches,
            e=rng.uniform(0.12, 0.3),
            points=rng.uniform(0, 2, (n_patches, 2)),
            area=rng.uniform(0.6, 2, n_patches),
            start=start * 1.0,
            prices=prices(),
        ),
        Beast(
            "Moth",
            "levins",
            2.0,
            rng.uniform(0.2, 0.45),
            0.25,
            start=np.arange(9) < rng.integers(2, 7),
            prices=prices(),
        ),
        Beast("Snail", "expert", persistence=rng.uniform(0.05, 0.6)),
    ]
    deeds = []
    for index in range(n_deeds):
        patch = int(rng.integers(n_patches))
        menu = [
            ("Frog", "extinction", rng.uniform(0.5, 0.85), None),
            ("Frog", "extinction", rng.uniform(0.2, 0.6), patch),
            ("Frog", "area", rng.uniform(1, 3), patch),
            ("Frog", "reintroduce", None, patch),
            ("Moth", "extinction", rng.uniform(0.55, 0.85), None),
            ("Moth", "colonisation", rng.uniform(1.2, 1.8), None),
            ("Moth", "reintroduce", None, None),
            ("Snail", "persistence", rng.uniform(0.65, 0.95), None),
            ("Snail", "persistence", rng.uniform(0.65, 0.95), None),
        ][index % 2 :: 1 if index % 3 else 2]
        chosen = {menu[at][0]: menu[at] for at in rng.choice(len(menu), 2)}
        deeds.append(
            Deed(
                f"Deed {index}",
                rng.uniform(15, 70, rng.integers(1, 3)).round().tolist(),
                list(chosen.values()),
                success=float(rng.choice([1, 1, 0.7])),
                lead_time=float(rng.choice([0, 0, 1, 2.5])),
                lasts=float(rng.choice([math.inf, math.inf, math.inf, 15, 50])),
                upkeep=float(rng.choice([0, 0, 5])),
                earliest=int(rng.choice([1, 1, 1, 2])),
                requires="Deed 0" if index == 2 and seed % 3 == 0 else "",
                excludes="Deed 1" if index == 3 and seed % 4 == 0 else "",
            )
        )
    return Case(beasts, deeds, rng.uniform(50, 110, n_years).round().tolist(), bool(seed % 2))


def tables_of(case):
    species, patches, surveys, costs = [], [], [], []
    for one in case.beasts:
        row = {"species": one.name, "model": one.model, "weight": one.weight}
        if one.model == "expert":
            row |= {"persistence": one.persistence}
        elif one.model == "levins":
            row |= {"c": one.c, "e": one.e, "n_patches": one.start.size, "n_occupied": one.start.sum()}
        else:
            row |= {"c": one.c, "e": one.e, "alpha": 1.0, "landscape": one.name}
            for at, (x, y) in enumerate(one.points):
                patches.append(
                    {"landscape": one.name, "patch": f"P{at}", "x": x, "y": y, "area": one.area[at]}
                )
                surveys.append({"species": one.name, "patch": f"P{at}", "occupied": int(one.start[at])})
        species.append(row)
        if one.prices:
            costs.append(
                {"species": one.name, "cost_c_10pct": one.prices[0], "cost_e_10pct": one.prices[1]}
                | {"max_c_increase": MOST_RISE, "max_e_reduction": MOST_FALL}
            )
    actions = [
        {"action": deed.name, "species": name, "effect": kind, "amount": amount}
        | {"patch": None if patch is None else f"P{patch}", "success": deed.success}
        | {"lead_time": deed.lead_time, "lasts": None if deed.lasts == math.inf else deed.lasts}
        | {"annual_cost": deed.upkeep, "duration": deed.duration if deed.upkeep else None}
        | {"earliest": deed.earliest, "requires": deed.requires, "excludes": deed.excludes}
        for deed in case.deeds
        for name, kind, amount, patch in deed.effects
    ]
    lines = [
        {"action": deed.name, "year": year, "cost": cost}
        for deed in case.deeds
        for year, cost in enumerate(deed.lines, 1)
    ]
    tables = {
        "species": species,
        "patches": patches,
        "occupancy": surveys,
        "costs": costs,
        "actions": actions,
        "action_costs": lines,
        "budgets": [{"year": year, "budget": cap} for year, cap in enumerate(case.caps, 1)],
        "settings": [
            {"setting": "horizon", "value": HORIZON},
            {"setting": "carry_over", "value": "yes" if case.carry_over else "no"},
        ],
    }
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}


def ranking_of(case, **options):
    return triage.rank(triage.read(tables_of(case)), jobs=1, **options)


def _generator(beast, effects, a, b):
    """Over every state, the empty one first."""
    if beast.model == "expert":
        best = max([beast.persistence, *(amount for _, _, amount, _ in effects)])
        return np.array([[0, 0], [-math.log(best), math.log(best)]]) / HORIZON
    size = beast.start.size
    gain, loss, area = np.full(size, a), np.full(size, b), None if beast.area is None else beast.area.copy()
    for _, kind, amount, patch in effects:
        where = slice(None) if patch is None else patch
        if kind == "area":
            area[where] += amount
        elif kind != "reintroduce":
            (loss if kind == "extinction" else gain)[where] *= amount
    if beast.model == "levins":
        n = np.arange(size + 1)
        rates = np.diag((beast.c * gain[0] * n * (size - n) / size)[:-1], 1) + np.diag(
            (beast.e * loss[0] * n)[1:], -1
        )
    else:
        distance = np.linalg.norm(beast.points[:, None] - beast.points, axis=2)
        links = beast.c * area[:, None] * np.exp(-distance) * gain
        states, rates = np.arange(2**size), np.zeros((2**size, 2**size))
        held = states[:, None] >> np.arange(size) & 1
        for patch in range(size):
            pressure = held @ links[:, patch]
            rates[states, states ^ 1 << patch] = np.where(
                held[:, patch], beast.e * loss[patch] / area[patch], pressure
            )
    return rates - np.diag(rates.sum(axis=1))


def _released(beast, chances, patch):
    moved = np.zeros(chances.size)
    moved[0] = chances[0]
    states = np.arange(1, chances.size)
    np.add.at(moved, states * 0 + states[-1] if patch is None else states | 1 << patch, chances[1:])
    return moved


@cache
def future(beast, timed, a=1.0, b=1.0):
    """Survival and ln tau. `timed` holds each effect with the times at which it begins and ends."""
    if beast.model == "expert":
        chances = np.array([0.0, 1.0])
    else:
        chances = np.zeros(beast.start.size + 1 if beast.model == "levins" else 2**beast.start.size)
        held = beast.start.astype(int)
        chances[held.sum() if beast.model == "levins" else held @ 2 ** np.arange(held.size)] = 1
    times, life = sorted({0, HORIZON, math.inf, *(time for _, *ends in timed for time in ends)}), 0.0
    for now, until in itertools.pairwise(times):
        if now == HORIZON:
            survival = 1 - chances[0]
        for effect, begins, _ in timed:
            if effect[1] == "reintroduce" and begins == now:
                chances = _released(beast, chances, effect[3])
        rates = _generator(beast, [effect for effect, begins, ends in timed if begins <= now < ends], a, b)
        left = np.append(0, np.linalg.solve(-rates[1:, 1:], np.ones(chances.size - 1)))
        life += chances @ left
        if until < math.inf:
            chances = chances @ expm(rates * (until - now))
            life -= chances @ left
    return survival, math.log(life)


def expected(case, beast, starts, on_c=0.0, on_e=0.0, money_late=0.0):
    """Survival and ln tau, over the actions that may fail. `starts` are years by action."""
    mine = [
        (deed, effect, starts[deed.name] - 1 + deed.lead_time)
        for deed in case.deeds
        for effect in deed.effects
        if starts.get(deed.name) and effect[0] == beast.name
    ]
    a, b = (
        (1 + 0.1 * on_c / beast.prices[0], 1 - 0.1 * on_e / beast.prices[1]) if beast.prices else (1.0, 1.0)
    )
    even = ()
    if money_late:
        even = tuple(
            ((beast.name, *one, None), money_late, math.inf)
            for one in (("colonisation", a), ("extinction", b))
        )
        a = b = 1.0
    total = np.zeros(2)
    for works in itertools.product((True, False), repeat=len(mine)):
        chance = math.prod(
            one[0].success if ok else 1 - one[0].success for one, ok in zip(mine, works, strict=True)
        )
        if chance:
            timed = tuple((e, t, t + d.lasts) for (d, e, t), ok in zip(mine, works, strict=True) if ok)
            total += chance * np.array(future(beast, timed + even, a, b))
    return total


def payments(case, starts):
    """By year, or None if the starts break a rule."""
    paid = np.zeros(len(case.caps))
    for deed in case.deeds:
        if start := starts.get(deed.name):
            is_early = start < deed.earliest or (
                deed.requires and (starts.get(deed.requires) or math.inf) > start
            )
            if is_early or starts.get(deed.excludes) or start - 1 + len(deed.lines) > paid.size:
                return None
            paid[start - 1 :][: len(deed.lines)] += deed.lines
            paid[start - 1 :][: int(deed.duration)] += deed.upkeep
    return paid


def room(case, paid):
    """The most money for c and e, in equal yearly parts, that the caps still allow."""
    spare, years = np.array(case.caps) - paid, len(case.caps)
    return years * (np.cumsum(spare) / np.arange(1, years + 1) if case.carry_over else spare).min()


def value(case, objective, scores, threshold=None):
    """`scores` has survival and ln tau by species, along its first two axes."""
    weights = np.array([one.weight for one in case.beasts])
    if objective == "worst-case":
        return np.exp(scores[:, 1].min(axis=0))
    counted = {"survivors": scores[:, 0], "log-time": scores[:, 1]}.get(objective)
    return np.tensordot(weights, scores[:, 0] >= threshold - 1e-6 if counted is None else counted, 1)


def value_of(case, plan):
    """A plan's true value, and the room that is left under its caps."""
    starts = {row.action: row.start for row in plan.action_rows}
    rows = {row.species: row for row in plan.species}
    scores = [
        expected(case, one, starts, rows[one.name].spend_c, rows[one.name].spend_e) for one in case.beasts
    ]
    left = room(case, payments(case, starts)) - sum(row.spend for row in plan.species)
    return float(value(case, plan.objective, np.array(scores), plan.request.threshold)), left


def best_value(case, objective, threshold=None, *, steps=9):
    """Every schedule, with the money that it leaves shared between the two species that have prices."""
    names, total = [deed.name for deed in case.deeds], sum(case.caps)

    @cache
    def curve(beast, own):
        starts = dict(own)
        if not beast.prices:
            return lambda spends: np.outer(expected(case, beast, starts), np.ones(spends.size))
        most_c, most_e = 10 * MOST_RISE * beast.prices[0], 10 * MOST_FALL * beast.prices[1]
        spends = np.unique(
            np.minimum([*np.linspace(0, total, steps), most_c, most_e], min(total, most_c + most_e))
        )
        best = [
            np.max(
                [
                    expected(case, beast, starts, spend - on_e, on_e)
                    for on_e in np.linspace(max(spend - most_c, 0), min(spend, most_e), 3)
                ],
                axis=0,
            )
            for spend in spends
        ]
        smooth = PchipInterpolator(spends, np.array(best))
        return lambda at: smooth(np.minimum(at, spends[-1])).T

    def exactly(starts, spends):
        """The curves only find the best few. These are then valued as they are, so the result can be had."""
        scores = []
        for beast, spend in zip(case.beasts, spends, strict=True):
            most_c, most_e = 10 * np.multiply((MOST_RISE, MOST_FALL), beast.prices or 0)
            spend = min(spend, most_c + most_e)
            splits = np.unique(np.linspace(max(spend - most_c, 0), min(spend, most_e), 9))
            scores.append(
                np.max([expected(case, beast, starts, spend - on_e, on_e) for on_e in splits], axis=0)
            )
        return float(value(case, objective, np.array(scores), threshold))

    found = []
    for years in itertools.product(range(len(case.caps) + 1), repeat=len(names)):
        starts = dict(zip(names, years, strict=True))
        if (paid := payments(case, starts)) is None or (money := room(case, paid)) < -1e-9:
            continue
        first = max(money, 0) * np.linspace(0, 1, 201)
        scores = [
            curve(
                one,
                tuple(
                    (d.name, starts[d.name]) for d in case.deeds if any(e[0] == one.name for e in d.effects)
                ),
            )(spends)
            for one, spends in zip(case.beasts, (first, first[::-1], first * 0), strict=True)
        ]
        values = value(case, objective, np.array(scores), threshold)
        ties = np.flatnonzero(values == values.max())
        found.append((values.max(), starts, first, ties[ties.size // 2]))
    return max(
        exactly(starts, (first[at], first[200 - at], 0))
        for _, starts, first, best in sorted(found, key=lambda one: -one[0])[:4]
        for at in np.unique(np.clip(best + np.array([-8, -4, -2, 0, 2, 4, 8]), 0, 200))
    )
