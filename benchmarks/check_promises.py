"""The chances that plans promise for simulated species, against a plain event-by-event simulator.

Give a number to use other invented studies.
"""

import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest

import optimise
import triage
from optimise.results import SpeciesPlan
from tests.patchy import Patchy, Row, write_study
from triage.uncertainty import draw_species

FEATURES = ("year effects", "draws", "actions")
STUDIES, DRAWS, RUNS = 24, 20, 6000
TOLERANCE = 0.02


@dataclass(frozen=True)
class Promise:
    plan: tuple[int, str]  # its study and objective
    features: tuple[str, ...]
    check: str
    promised: float
    stated_error: float
    found: float

    @property
    def miss(self) -> float:
        return self.promised - self.found

    @property
    def noise(self) -> float:
        """Half of the plain simulator's 95% interval."""
        return 1.96 * (max(self.found * (1 - self.found), 1 / RUNS) / RUNS) ** 0.5


def actions_for(animals: list[Patchy], rng: np.random.Generator) -> list[Row]:
    """Fences, a new pond and a release for each, some of which may fail, and one that helps and harms."""
    rows: list[Row] = []
    for one in animals:
        largest = np.argsort(-one.area)
        works = [("extinction", rng.uniform(0.4, 0.8), at) for at in largest[:3]]
        works += [("area", 2.0, largest[4]), ("reintroduce", None, largest[one.start[largest] == 0][0])]
        rows += [
            {
                "action": f"{effect} {one.name} {at}",
                "cost": round(rng.uniform(300, 1500)),
                "success": rng.choice([1, 1, 0.7]),
                "species": one.name,
                "patch": f"p{at}",
                "effect": effect,
                "amount": amount,
            }
            for effect, amount, at in works
        ]
    burn = {"action": "Burn", "cost": 800, "success": 1, "effect": "extinction"}
    return [
        *rows,
        *(burn | {"species": one.name, "amount": by} for one, by in zip(animals, (0.7, 1.1), strict=True)),
    ]


def plain_chance(
    animal: Patchy, row: SpeciesPlan, actions: list[Row], drawn_c: list[float], rng: np.random.Generator
) -> float:
    """Each run takes a draw, and its own luck with the actions that may fail."""
    success = {one["action"]: one["success"] for one in actions if one["action"] in row.actions}
    cases = Counter(
        (
            drawn_c[run % len(drawn_c)],
            tuple(name for name, chance in success.items() if rng.random() < chance),
        )
        for run in range(RUNS)
    )
    survivors = 0.0
    for (c, worked), runs in cases.items():
        effects = [one for one in actions if one["action"] in worked]
        factors = 1 + row.c_increase, 1 - row.e_reduction
        survivors += runs * replace(animal, c=c).chance(runs, *factors, effects, seed=rng.integers(2**62))
    return survivors / RUNS


def promises_of(number: int) -> list[Promise]:
    """A plan under each objective for one study of two species, and each changed species' promise."""
    rng = np.random.default_rng([12, number])
    has = dict(zip(FEATURES, list(product((False, True), repeat=3))[number % 8], strict=True))
    animals = []
    for name in ("Moth", "Newt"):
        n_patches = round(30 * 10 ** rng.uniform())
        years = (*rng.uniform(0.3, 0.9, 2), -0.3) if has["year effects"] else (0.0, 0.0, 0.0)
        ratio = rng.uniform(0.85, 1.15) + 12 / n_patches + 0.3 * years[1]
        animals.append(Patchy.invent(name, n_patches, ratio, number, e=rng.uniform(0.2, 0.5), years=years))
    actions = actions_for(animals, rng) * has["actions"]
    costs = [
        {"species": one.name, "cost_c_10pct": 1000, "cost_e_10pct": round(rng.uniform(800, 3000))}
        | {"max_c_increase": 2, "max_e_reduction": 0.5}
        for one in animals
    ]
    tables = [
        one.tables(**{"c_low": one.c / 1.2, "c_high": one.c * 1.2} if has["draws"] else {}) for one in animals
    ]
    with tempfile.TemporaryDirectory() as folder:
        study = triage.read(write_study(Path(folder), *tables, {"costs": costs, "actions": actions}))
    ranking = triage.rank(study, cache=False, jobs=1, seed=number)
    planner, promises = optimise.Planner(ranking, draws=DRAWS * has["draws"]), []
    for objective in optimise.OBJECTIVES:
        budget = (
            None if objective == "min-cost" else rng.uniform(2500, 7000) * (1 + (objective == "threshold"))
        )
        plan = planner.plan(budget=budget, objective=objective, threshold=rng.choice([0.7, 0.8, 0.9, 0.95]))
        for animal, row in product(animals, plan.species):
            if row.species == animal.name and (row.funded or row.harmed):
                drawn = draw_species(study.find(animal.name), DRAWS, number) if plan.draws else []
                drawn_c = [one.parameters["c"] for one in drawn] or [animal.c]
                found = plain_chance(animal, row, actions, drawn_c, rng)
                features = tuple(name for name in FEATURES if has[name])
                figures = row.chance_after or 0.0, row.chance_error or 0.0, found
                promises.append(Promise((number, objective), features, plan.check, *figures))
    return promises


def line(label: str, promises: list[Promise]) -> str:
    plans = {one.plan for one in promises}
    failed = {one.plan for one in promises if abs(one.miss) > TOLERANCE + one.noise}
    misses = np.array([one.miss for one in promises])
    covered = np.mean([abs(one.miss) <= np.hypot(one.stated_error, one.noise) for one in promises])
    return (
        f"| {label} | {len(plans)} | {1 - len(failed) / len(plans):.1%} | {len(promises)} | "
        f"{np.mean(abs(misses) <= TOLERANCE):.1%} | {abs(misses).max():.3f} | {misses.mean():+.4f} | "
        f"{(misses > 0).sum()}, {(misses < 0).sum()} | {covered:.1%} |"
    )


def main(first: int = 0) -> None:
    studies = Parallel(-1)(delayed(promises_of)(number) for number in range(first, first + STUDIES))
    promises = [one for study in studies for one in study]
    print(
        "| Plans | Count | Within 0.02, beyond the peer's error | Promises | Within 0.02 outright "
        "| Largest miss | Mean miss | High, low | Within the stated error |"
    )
    print("| --- " * 9 + "|", line("All", promises), sep="\n")
    for feature in FEATURES:
        print(line(f"With {feature}", [one for one in promises if feature in one.features]))
    for objective in optimise.OBJECTIVES:
        print(line(objective, [one for one in promises if one.plan[1] == objective]))
    high, low = (sum(sign * one.miss > 0 for one in promises) for sign in (1, -1))
    print(f"\nSign test of high against low: p = {binomtest(high, high + low).pvalue:.2f}.")
    print(f"Checks: {dict(Counter({one.plan: one.check for one in promises}.values()))}.")
    quartiles = np.quantile([one.promised for one in promises], [0.25, 0.5, 0.75]).round(2).tolist()
    print(f"Quartiles of the promised chances: {quartiles}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
