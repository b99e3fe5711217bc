"""An invented study of many Levins species with prices and actions."""

import numpy as np

from triage.study import Action, Costs, Effect, Settings, Species, Study


def portfolio(n_species: int, n_actions: int = 0, seed: int = 1) -> Study:
    """Invented Levins species, a third with a fixed cost. An action helps one to three, and may fail."""
    rng = np.random.default_rng(seed)
    species, costs = [], {}
    for index in range(n_species):
        name, e = f"Invented {index + 1:04}", rng.uniform(0.05, 0.4)
        rates = {"n_patches": int(rng.integers(6, 30)), "c": e * rng.uniform(0.6, 1.8), "e": e}
        species.append(Species(name, "levins", rates, weight=float(rng.choice([1, 1, 2, 3]))))
        costs[name] = Costs(
            cost_c_10pct=rng.lognormal(11, 0.7),
            cost_e_10pct=rng.lognormal(11.3, 0.7),
            max_c_increase=1.0,
            max_e_reduction=0.5,
            cost_exponent=float(rng.choice([1, 1.5])),
            fixed_cost=rng.lognormal(11, 0.5) * (index % 3 == 0),
        )
    actions = []
    for index in range(n_actions):
        effects = tuple(
            Effect(species[row].name, "extinction", rng.uniform(0.7, 0.95))
            if rng.random() < 0.5
            else Effect(species[row].name, "colonisation", rng.uniform(1.05, 1.4))
            for row in (index * 2 + 7 * np.arange(rng.integers(1, 4)) + index // 100) % n_species
        )
        earlier = (f"Action {index - 1:03}",) * (index > 0)
        logic = {"includes": earlier * (index % 25 == 3), "excludes": earlier * (index % 10 == 6)}
        cost, success = rng.lognormal(12, 0.6), float(rng.choice([1, 1, 0.8]))
        actions.append(Action(f"Action {index:03}", cost, effects, success=success, **logic))
    return Study(tuple(species), Settings(budget=150_000.0 * n_species), costs, tuple(actions))
