"""Hands a reduced time-indexed model to HiGHS."""

from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from lagdb.solver.exact.columns import Group
from lagdb.solver.model import Floats, Ints
from lagdb.solver.prices.grid import capacity_of
from lagdb.solver.prices.layout import Records

_STATUS = highspy.HighsModelStatus
_INTERRUPTED = (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit, _STATUS.kIterationLimit)

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-6,
    # On models this small, these cost more than they save.
    "presolve": "off",
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
}

Entries = list[tuple[Ints, Ints, float]]
"""Parts of a matrix: variables, their rows, and the coefficient of them all."""


class Model(NamedTuple):
    """Choose one of `columns` for each job that has any, within the groups' capacity, at least cost."""

    columns: Records
    groups: list[Group]


class Limits(NamedTuple):
    seconds: float
    nodes: int
    must_stop: Callable[[], bool]


class Outcome(NamedTuple):
    bound: float
    """No choice of columns that is under the cutoff costs less."""

    chosen: Records | None
    is_complete: bool


def solve_model(model: Model, cutoff: float, unit: float, limits: Limits) -> Outcome:
    columns = model.columns
    jobs = np.unique(columns["job"], return_inverse=True)[1]
    cheapest = np.full(jobs.max() + 1, np.inf)
    np.minimum.at(cheapest, jobs, columns["cost"])
    offset = float(cheapest.sum())
    # HiGHS has absolute tolerances, so it gets costs of a size that suits them; whole ones if possible.
    is_whole = cutoff < 1e11 * unit and cutoff - offset < 1e7 * unit
    scale = unit if is_whole else max(cutoff - offset, 1e-6 * cutoff) / 1e6
    costs = (columns["cost"] - cheapest[jobs]) / scale
    highs = _run(_program(model, jobs, np.round(costs) if is_whole else costs), (cutoff - offset) / scale, limits)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
        return Outcome(np.inf, None, True)
    if status != _STATUS.kOptimal and status not in _INTERRUPTED:
        return Outcome(0.0, None, False)
    chosen = None
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        chosen = columns[np.array(highs.getSolution().col_value[: len(columns)]) > 0.5]
    bound = offset + (info.mip_dual_bound - (1e-3 if is_whole else 2e-4)) * scale
    return Outcome(bound if np.isfinite(bound) else 0.0, chosen, status == _STATUS.kOptimal)


def _run(program: Any, cutoff: float, limits: Limits) -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    chosen = {"objective_bound": cutoff, "time_limit": max(float(limits.seconds), 0.0), "mip_max_nodes": limits.nodes}
    for name, value in (_OPTIONS | chosen).items():
        highs.setOptionValue(name, value)
    highs.passModel(program)
    highs.cbMipInterrupt += lambda event: event.interrupt(limits.must_stop())
    highs.run()
    return highs


def _program(model: Model, jobs: Ints, costs: Floats) -> Any:
    """A row for each job, and one for each time at which a group's load can change.

    At such a time, the load after it is the load before, plus starts, minus ends. So a column has three entries
    however long its job is, and each load is a variable bounded by the number of machines.
    """
    columns = model.columns
    entries: Entries = [(np.arange(len(columns)), jobs, 1.0)]
    rows, limits = int(jobs.max()) + 1, [np.ones(len(columns))]
    for number, group in enumerate(model.groups):
        members = np.flatnonzero((columns["group"] == number) & (columns["end"] > columns["start"]))
        if not len(members):
            continue
        starts, ends = columns["start"][members], columns["end"][members]
        times = np.union1d(starts, ends)
        loads, steps = sum(map(len, limits)) + np.arange(len(times) - 1), rows + np.arange(len(times) - 1)
        entries += [(members, rows + np.searchsorted(times, at), sign) for at, sign in ((starts, 1.0), (ends, -1.0))]
        entries += [(loads, steps, -1.0), (loads, steps + 1, 1.0)]
        limits.append(_fewest_machines(group, times))
        rows += len(times)
    return _pack(entries, costs, np.concatenate(limits), (np.arange(rows) <= jobs.max()).astype(float))


def _fewest_machines(group: Group, times: Ints) -> Floats:
    """The least capacity between each time and the next."""
    capacity = capacity_of(group.windows)
    cuts = np.union1d(times[:-1], capacity.steps[(capacity.steps > times[0]) & (capacity.steps < times[-1])])
    machines = capacity.machines[np.searchsorted(capacity.steps, cuts, side="right") - 1]
    return np.minimum.reduceat(machines, np.searchsorted(cuts, times[:-1])).astype(float)


def _pack(entries: Entries, costs: Floats, limits: Floats, totals: Floats) -> Any:
    variables, rows = (np.concatenate([entry[side] for entry in entries]) for side in (0, 1))
    values = np.concatenate([np.full(len(entry[0]), entry[2]) for entry in entries])
    order = np.lexsort((rows, variables))
    model: Any = highspy.HighsLp()
    model.num_col_, model.num_row_ = len(limits), len(totals)
    model.col_cost_ = np.append(costs, np.zeros(len(limits) - len(costs)))
    model.col_lower_, model.col_upper_ = np.zeros(len(limits)), limits
    model.row_lower_ = model.row_upper_ = totals
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(limits)
    model.a_matrix_.start_ = np.searchsorted(variables[order], np.arange(len(limits) + 1))
    model.a_matrix_.index_, model.a_matrix_.value_ = rows[order], values[order]
    return model
