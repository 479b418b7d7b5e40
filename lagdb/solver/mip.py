"""Hands a reduced time-indexed model to HiGHS, on a thread of its own so that nothing has to wait for it."""

import threading
from typing import Any, NamedTuple

import highspy
import numpy as np

from lagdb.solver.columns import Group
from lagdb.solver.grid import capacity_of
from lagdb.solver.model import Floats, Ints
from lagdb.solver.subproblem import Records

_STATUS = highspy.HighsModelStatus
_INTERRUPTED = (_STATUS.kTimeLimit, _STATUS.kInterrupt, _STATUS.kSolutionLimit, _STATUS.kIterationLimit)


class Outcome(NamedTuple):
    bound: float
    """No choice of columns that is under the cutoff costs less."""

    chosen: Records | None
    is_complete: bool


class Mip:
    """Chooses a column for each job within capacity, at least cost. Costs under `cutoff` are of interest."""

    def __init__(self, columns: Records, groups: list[Group], jobs: int, cutoff: float, unit: float) -> None:
        self._columns, self._cutoff = columns, cutoff
        cheapest = np.full(jobs, np.inf)
        np.minimum.at(cheapest, columns["job"], columns["cost"])
        self._offset = float(cheapest.sum())
        # HiGHS has absolute tolerances, so it gets costs of a size that suits them; whole ones if possible.
        is_whole = cutoff - self._offset < 1e7 * unit
        self._scale = unit if is_whole else max(cutoff - self._offset, 1e-6 * cutoff) / 1e6
        self._slack = 1e-3 if is_whole else 2e-4
        costs = (columns["cost"] - cheapest[columns["job"]]) / self._scale
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._set(output_flag=False, threads=1, mip_rel_gap=0.0, mip_abs_gap=1e-6)
        # On models this small, these cost more than they save.
        self._set(presolve="off", mip_detect_symmetry=False, mip_heuristic_run_feasibility_jump=False)
        self._set(objective_bound=(cutoff - self._offset) / self._scale)
        self._highs.passModel(_model(columns, np.round(costs) if is_whole else costs, groups, jobs))
        self._is_abandoned = False
        self._highs.cbMipInterrupt += self._interrupt
        self._thread = threading.Thread(target=self._highs.run, name="lagdb-highs")

    def start(self, seconds: float, nodes: int | None) -> None:
        self._set(time_limit=max(seconds, 0.0))
        if nodes is not None:
            self._set(mip_max_nodes=nodes)
        self._thread.start()

    def wait(self, seconds: float) -> bool:
        """Wait a little, and say whether HiGHS has finished."""
        self._thread.join(max(seconds, 0.0))
        return not self._thread.is_alive()

    def abandon(self) -> None:
        self._is_abandoned = True

    def outcome(self) -> Outcome:
        status, info = self._highs.getModelStatus(), self._highs.getInfo()
        if status in (_STATUS.kInfeasible, _STATUS.kObjectiveBound):
            return Outcome(np.inf, None, True)
        if status != _STATUS.kOptimal and status not in _INTERRUPTED:
            return Outcome(0.0, None, False)
        chosen = None
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            chosen = self._columns[np.array(self._highs.getSolution().col_value[: len(self._columns)]) > 0.5]
        bound = self._offset + (info.mip_dual_bound - self._slack) * self._scale
        return Outcome(bound if np.isfinite(bound) else 0.0, chosen, status == _STATUS.kOptimal)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _interrupt(self, event: Any) -> None:
        if self._is_abandoned:
            event.interrupt()


def _model(columns: Records, costs: Floats, groups: list[Group], jobs: int) -> Any:
    """A row for each job, and one for each time at which a group's load can change.

    At such a time, the load after it is the load before, plus starts, minus ends. So a column has three entries
    however long its job is, and each load is a variable bounded by the number of machines.
    """
    entries = [(np.arange(len(columns)), columns["job"], 1.0)]
    rows, limits = jobs, [np.ones(len(columns))]
    for number, group in enumerate(groups):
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
    return _pack(entries, costs, np.concatenate(limits), (np.arange(rows) < jobs).astype(float))


def _fewest_machines(group: Group, times: Ints) -> Floats:
    """The least capacity between each time and the next."""
    capacity = capacity_of(group.windows)
    cuts = np.union1d(times[:-1], capacity.steps[(capacity.steps > times[0]) & (capacity.steps < times[-1])])
    machines = capacity.machines[np.searchsorted(capacity.steps, cuts, side="right") - 1]
    return np.minimum.reduceat(machines, np.searchsorted(cuts, times[:-1])).astype(float)


def _pack(entries: list[tuple[Ints, Ints, float]], costs: Floats, limits: Floats, totals: Floats) -> Any:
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
