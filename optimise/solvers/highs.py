"""Running HiGHS, directly or through PuLP, and reading its own verdict.

PuLP 3 reports a solve that hit its time limit as "Optimal", and PuLP 4 returns another type, so the
status is always taken from HiGHS. Programmes are minimised because the two differ on the sign of duals
when maximising.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from calibration.arrays import Floats
from optimise.solvers.formulation import Programme
from triage.errors import TriageError

_STATUS = highspy.HighsModelStatus
_PRIMAL_SIMPLEX = 4  # new columns leave the last solution feasible
_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
    "mip_feasibility_tolerance": 1e-8,
    "mip_abs_gap": 1e-7,
    "mip_heuristic_run_feasibility_jump": False,
}
# On a small programme or a plain LP, these cost several times what they save.
_SMALL, _SMALL_IF_LUMPY = 3000, 15_000  # columns
_DIRECT = {
    "presolve": "off",
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}
# A programme on the very edge of feasibility can leave HiGHS undecided. Plans are held to their limits later.
_TRIES: tuple[dict[str, Any], ...] = (
    {},
    {"presolve": "on"},
    {"primal_feasibility_tolerance": 1e-6, "dual_feasibility_tolerance": 1e-6},
)


@dataclass(frozen=True)
class Answer:
    values: Floats | None  # None if no solution was found
    duals: Floats
    cost: float
    bound: float  # no solution costs less; infinite if there is proved to be none
    timed_out: bool = False


def run(
    programme: Programme,
    *,
    relax: bool = False,
    gap: float = 0.0,
    seconds: float = math.inf,
    good_enough: float = -math.inf,
    below: float = math.inf,
    is_lumpy: bool = False,
) -> Answer:
    """Only a cost `below` that is sought, so the bound says nothing of higher ones.

    Where whole actions must fit yearly caps, `is_lumpy`, the solver does best to branch at once.
    """
    if np.any(programme.low > programme.high):
        return Answer(None, np.zeros(0), math.inf, math.inf)
    solver = highspy.Highs()
    limits = {"mip_rel_gap": gap, "time_limit": max(seconds, 0.0), "objective_target": good_enough}
    is_direct = relax or programme.cost.size < (_SMALL_IF_LUMPY if is_lumpy else _SMALL)
    for name, value in (
        _OPTIONS | limits | {"objective_bound": below} | (_DIRECT if is_direct else {})
    ).items():
        solver.setOptionValue(name, value)
    model = _model(programme)
    is_mixed = not relax and bool(programme.whole.any())
    if is_mixed:
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        model.integrality_ = [kinds[whole] for whole in programme.whole.tolist()]
    solver.passModel(model)
    return _solved(solver, is_mixed)


class Growing:
    """A linear relaxation that gains rows and columns, and is solved again from where it was."""

    def __init__(self, programme: Programme) -> None:
        self._solver, self._is_possible = highspy.Highs(), bool(np.all(programme.low <= programme.high))
        self._solver.setOptionValue("output_flag", False)
        self._solver.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        self._solver.passModel(_model(programme))

    def add_rows(self, rows: sparse.sparray, low: Floats, high: Floats) -> None:
        rows = sparse.csr_array(rows)
        self._solver.addRows(low.size, low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def add_columns(self, cost: Floats, columns: sparse.sparray) -> None:
        """Each is 0 or more."""
        columns, low, high = sparse.csc_array(columns), np.zeros(cost.size), np.full(cost.size, math.inf)
        self._solver.addCols(
            cost.size, cost, low, high, columns.nnz, columns.indptr[:-1], columns.indices, columns.data
        )

    def solve(self) -> Answer:
        return (
            _solved(self._solver, False)
            if self._is_possible
            else Answer(None, np.zeros(0), math.inf, math.inf)
        )


def _model(programme: Programme) -> Any:
    model, matrix = highspy.HighsLp(), programme.matrix
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = programme.cost, programme.low, programme.high
    model.row_lower_, model.row_upper_ = programme.row_low, programme.row_high
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    return model


def _solved(solver: Any, is_mixed: bool) -> Answer:
    for options in _TRIES:
        for name, value in options.items():
            solver.setOptionValue(name, value)
        solver.run()
        if solver.getModelStatus() != _STATUS.kUnknown:
            break
        solver.clearSolver()
    return _answer(solver, is_mixed)


def run_with_pulp(programme: Programme) -> Answer:
    """The linear relaxation, stated in PuLP."""
    import pulp

    if np.any(programme.low > programme.high):
        return Answer(None, np.zeros(0), math.inf, math.inf)
    problem = pulp.LpProblem("plan", pulp.LpMinimize)
    variables = [
        problem.add_variable(f"x{column:09d}", *(bound if math.isfinite(bound) else None for bound in bounds))
        for column, bounds in enumerate(zip(programme.low.tolist(), programme.high.tolist(), strict=True))
    ]

    def total(columns: Any, values: Floats) -> Any:
        return pulp.lpSum(
            value * variables[column] for column, value in zip(columns, values.tolist(), strict=True)
        )

    problem += total(range(len(variables)), programme.cost)
    matrix, rows = programme.matrix.tocsr(), []
    for row, (low, high) in enumerate(
        zip(programme.row_low.tolist(), programme.row_high.tolist(), strict=True)
    ):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        left = total(matrix.indices[span], matrix.data[span])
        sides = [left == low] if low == high else [left >= low] if low > -math.inf else []
        for side in sides + ([left <= high] if low < high < math.inf else []):
            problem += side
            rows.append(row)
    problem.solve(pulp.HiGHS(mip=False, msg=False))
    answer = _answer(problem.solverModel, is_mixed=False)
    if answer.values is None:
        return answer
    values = np.array([variable.varValue or 0.0 for variable in variables])
    duals = np.bincount(rows, answer.duals, matrix.shape[0]).astype(float)
    return Answer(values, duals, answer.cost, answer.bound)


def _answer(solver: Any, is_mixed: bool) -> Answer:
    status, info, solution = solver.getModelStatus(), solver.getInfo(), solver.getSolution()
    if status in (
        _STATUS.kObjectiveBound,
        _STATUS.kInfeasible,
        _STATUS.kUnboundedOrInfeasible,
    ):  # no programme here is unbounded
        return Answer(None, np.zeros(0), math.inf, math.inf)
    if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kObjectiveTarget):
        raise TriageError(
            f"The solver stopped without an answer ({solver.modelStatusToString(status)}). "
            "Look for a cost or weight that is out of all proportion to the rest."
        )
    found = (
        info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        or status == _STATUS.kOptimal
    )
    cost = info.objective_function_value if found else math.inf
    bound = info.mip_dual_bound if is_mixed else cost if status == _STATUS.kOptimal else -math.inf
    values = np.array(solution.col_value) if found else None
    return Answer(values, np.array(solution.row_dual), cost, bound, status == _STATUS.kTimeLimit)
