"""The time-indexed model (Sousa and Wolsey, 1992), on the starts that a better plan could still use."""

from typing import NamedTuple

import numpy as np

from lagdb.solver.core.capacity import capacity_of
from lagdb.solver.core.shop import Records
from lagdb.solver.model import Floats, Ints
from lagdb.solver.parallel.exact.columns import Group
from lagdb.solver.parallel.exact.highs import Entries, Limits, Program, ProgramResult, solve_program


class Model(NamedTuple):
    """Choose one of `columns` for each job that has any, within the groups' capacity, at least cost."""

    columns: Records
    groups: list[Group]


def solve_model(model: Model, cutoff: float, unit: float, limits: Limits) -> ProgramResult:
    columns = model.columns
    jobs = np.unique(columns["job"], return_inverse=True)[1]
    cheapest = np.full(jobs.max() + 1, np.inf)
    np.minimum.at(cheapest, jobs, columns["cost"])
    offset = float(cheapest.sum())
    program = _program(model, jobs, columns["cost"] - cheapest[jobs])
    outcome = solve_program(program, cutoff - offset, unit if cutoff < 1e11 * unit else 0.0, 1e-6 * cutoff, limits)
    return outcome._replace(bound=offset + outcome.bound)


def _program(model: Model, jobs: Ints, costs: Floats) -> Program:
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
    upper, totals = np.concatenate(limits), (np.arange(rows) <= jobs.max()).astype(float)
    return Program(entries, costs, upper, totals, totals, first_integer=0)


def _fewest_machines(group: Group, times: Ints) -> Floats:
    """The least capacity between each time and the next."""
    capacity = capacity_of(group.windows)
    cuts = np.union1d(times[:-1], capacity.steps[(capacity.steps > times[0]) & (capacity.steps < times[-1])])
    machines = capacity.units[np.searchsorted(capacity.steps, cuts, side="right") - 1]
    return np.minimum.reduceat(machines, np.searchsorted(cuts, times[:-1])).astype(float)
