"""The programme of a tiny case, written out as the manual's equations give it."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from optimise.request import Request
from optimise.solvers import highs
from optimise.solvers.budget_problem import BudgetProblem
from optimise.solvers.candidates import CandidateSets
from optimise.solvers.formulation import Formulation, Programme
from optimise.solvers.options import objective_options
from tests.planning import expert, lifts, planner_of
from triage.study import GroupLimit

ANY = math.inf


def test_the_matrix_of_two_species_and_two_actions_that_exclude_each_other():
    planner = planner_of(
        [expert("Frog", 0.2, group="wet", weight=2), expert("Moth", 0.5)],
        actions=[lifts("Dam", 6, {"Frog": 0.4}, excludes=("Graze",)), lifts("Graze", 4, {"Moth": 0.8})],
        groups={"wet": GroupLimit(max_spend=7)},
    )
    problem = BudgetProblem(planner._expected, Request(budget=10.0))
    sets = CandidateSets(problem)
    formulation = Formulation(problem, objective_options(problem, sets.sets, 10.0), sets.loose)
    programme = formulation.programme(np.arange(4))
    # x: the frog alone and with Dam, the moth alone and with Graze; y: bought; z: takes place.
    rows = [
        (1, [1, 1, 0, 0, 0, 0, 0, 0], 1),  # one point for each species
        (1, [0, 0, 1, 1, 0, 0, 0, 0], 1),
        (-ANY, [0, 0, 0, 0, 6, 4, 0, 0], 10),  # the budget
        (-ANY, [0, 0, 0, 0, 6, 0, 0, 0], 7),  # the group, and those in none
        (-ANY, [0, 0, 0, 0, 0, 4, 0, 0], ANY),
        (-ANY, [0, 1, 0, 0, 0, 0, -1, 0], 0),  # a species gains only from what takes place
        (-ANY, [0, 0, 0, 1, 0, 0, 0, -1], 0),
        (-ANY, [0, 0, 0, 0, -1, 0, 1, 0], 0),  # Dam takes place only if it is bought, and always then
        (-ANY, [0, 0, 0, 0, 1, 0, -1, 0], 0),
        (-ANY, [0, 0, 0, 0, 0, -1, 0, 1], 0),
        (-ANY, [0, 0, 0, 0, 0, 1, 0, -1], 0),
        (-ANY, [0, 0, 0, 0, 0, 0, 1, 1], 1),  # not both
    ]
    low, matrix, high = (np.array(part, float) for part in zip(*rows, strict=True))
    unit = np.where(np.isin(np.arange(len(rows)), (2, 3, 4)), formulation.money_unit, 1.0)
    np.testing.assert_allclose(programme.matrix.toarray() * unit[:, None], matrix)
    np.testing.assert_allclose([programme.row_low * unit, programme.row_high * unit], [low, high])
    np.testing.assert_allclose(
        -programme.cost * formulation.worth_unit, [0, 0.4, 0, 0.3, 0, 0, 0, 0], atol=1e-9
    )
    assert programme.whole.tolist() == [False] * 4 + [True] * 4


def test_a_programme_on_the_edge_of_feasibility_is_solved():
    """From an invented worst-case plan. At our tolerances, HiGHS's first try ends undecided."""
    stored = json.loads(Path(__file__).with_name("edge_programme.json").read_text(encoding="utf-8"))
    parts = {name: np.array(values) for name, values in stored.items()}
    matrix = sparse.csc_array(tuple(parts.pop(name) for name in ("data", "indices", "indptr")))
    edge = Programme(matrix=matrix, **parts)
    rows = LinearConstraint(matrix, edge.row_low, edge.row_high)
    expected = milp(edge.cost, constraints=rows, bounds=Bounds(edge.low, edge.high)).fun
    assert highs.run(edge, relax=True).cost == pytest.approx(expected)
