"""Hands a mixed-integer program to HiGHS."""

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from lagdb.solver.model import Floats, Ints

_STATUS = highspy.HighsModelStatus
_INTERRUPTED = (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit, _STATUS.kIterationLimit)

_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-6}

# On small models of whole starts, these cost more than they save.
_FOR_PLANS = {"presolve": "off", "mip_detect_symmetry": False, "mip_heuristic_run_feasibility_jump": False}

# A relaxation is solved for its bound, so heuristics are of no use.
_FOR_BOUNDS = {"mip_heuristic_effort": 0.0} | {
    f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}

Entries = list[tuple[Ints, Ints, Floats | float]]
"""Parts of a matrix: variables, their rows, and their coefficients."""


class Program(NamedTuple):
    """Minimise the costs of the first variables. All lie between 0 and `upper`, and rows between their limits."""

    entries: Entries
    costs: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    first_integer: int


class Limits(NamedTuple):
    seconds: float
    nodes: int
    must_stop: Callable[[], bool]


class ProgramResult(NamedTuple):
    bound: float
    """No solution that is under the cutoff costs less."""

    chosen: Ints | None
    """The costed variables that are 1 in the best solution."""

    is_complete: bool


def solve_program(program: Program, cutoff: float, unit: float, least_range: float, limits: Limits) -> ProgramResult:
    """Look only below `cutoff`. Every cost is a multiple of `unit`, unless that is 0."""
    # HiGHS has absolute tolerances, so it gets costs of a size that suits them; whole ones if possible.
    is_whole, is_relaxation = cutoff < 1e7 * unit, program.first_integer > 0
    scale = unit if is_whole else max(cutoff, least_range) / (1e3 if is_relaxation else 1e6)
    costs = np.round(program.costs / scale) if is_whole else program.costs / scale
    options = _OPTIONS | (_FOR_BOUNDS if is_relaxation else _FOR_PLANS)
    highs = _run(_model(program, costs), options | {"objective_bound": cutoff / scale}, limits)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
        return ProgramResult(np.inf, None, True)
    if status != _STATUS.kOptimal and status not in _INTERRUPTED:
        return ProgramResult(-np.inf, None, False)
    chosen = None
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        chosen = np.flatnonzero(np.array(highs.getSolution().col_value[: len(costs)]) > 0.5)
    bound = (info.mip_dual_bound - (1e-2 if is_relaxation else 1e-3 if is_whole else 2e-4)) * scale
    return ProgramResult(bound if np.isfinite(bound) else -np.inf, chosen, status == _STATUS.kOptimal)


def _run(model: Any, options: dict[str, Any], limits: Limits) -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in (
        options | {"time_limit": max(float(limits.seconds), 0.0), "mip_max_nodes": limits.nodes}
    ).items():
        highs.setOptionValue(name, value)
    highs.passModel(model)
    highs.cbMipInterrupt += lambda event: event.interrupt(limits.must_stop())
    highs.run()
    return highs


def _model(program: Program, costs: Floats) -> Any:
    variables, rows = (np.concatenate([entry[side] for entry in program.entries]) for side in (0, 1))
    values = np.concatenate([np.broadcast_to(entry[2], len(entry[0])) for entry in program.entries])
    order, count, kind = np.lexsort((rows, variables)), len(program.upper), highspy.HighsVarType
    model: Any = highspy.HighsLp()
    model.num_col_, model.num_row_ = count, len(program.row_upper)
    model.col_cost_ = np.append(costs, np.zeros(count - len(costs)))
    model.col_lower_, model.col_upper_ = np.zeros(count), program.upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    model.integrality_ = [kind.kContinuous] * program.first_integer + [kind.kInteger] * (count - program.first_integer)
    model.a_matrix_.start_ = np.searchsorted(variables[order], np.arange(count + 1))
    model.a_matrix_.index_, model.a_matrix_.value_ = rows[order], values[order]
    return model
