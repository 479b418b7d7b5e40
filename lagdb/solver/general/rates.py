"""What a job pays for its crews and tools in the relaxation (Chen, Luh, Thakur and Moreno, 2003).

There a job chooses a mode with its pool and start. It pauses for its crews as it would in a plan, so each phase has a
*working calendar*. A *lane* is a resource's prices, summed up over the slots of such a calendar. Past the tables'
horizon no job pays or pauses, nor does a job with too many modes. That only lowers the bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.jit import inlined
from lagdb.solver.core.shop import Records
from lagdb.solver.general.graph import Graph, at, finish_of, position_of
from lagdb.solver.model import FOREVER, Floats, Ints

MODE = np.dtype([(name, "i4") for name in ("setup_calendar", "run_calendar", "first_use", "last_use")])
USE = np.dtype([("lane", "i8"), ("first", "i4"), ("last", "i4"), ("amount", "f8")])
"""`first` and `last` choose among a job's four times: the start and end of its setup, and of its run."""


class Rates(NamedTuple):
    """The compiled tables. Without resources they are empty."""

    ranges: Ints
    """By option, its modes as [first, last). With none it is priced as if it had no needs."""

    modes: Records
    uses: Records
    worked: NDArray[np.int32]
    finishes: NDArray[np.int32]
    """By working calendar: its slots before each clock slot, and the clock slot at which it has worked so many."""

    totals: Floats
    """By lane, the prices before each clock slot."""

    times: Ints
    """By job, the four times of its present choice."""


@inlined
def times_in(graph: Graph, rates: Rates, job: int, option: int, mode: int, begin: int) -> tuple[int, int, int, int]:
    """Give a job's four times. One that does not fit finishes after `FOREVER`."""
    pool, duration = at(graph.options, option).pool, at(graph.options, option).duration
    setup = min(at(graph.needs.jobs, job).setup, duration)
    first, split = _worked(graph, rates, at(rates.modes, mode).setup_calendar, pool, begin, setup)
    resume, finish = _worked(graph, rates, at(rates.modes, mode).run_calendar, pool, split, duration - setup)
    return (first, split, resume, finish) if setup else (resume, resume, resume, finish)


@inlined
def _worked(graph: Graph, rates: Rates, calendar: int, pool: int, begin: int, slots: int) -> tuple[int, int]:
    if not slots or begin > FOREVER:
        return begin, begin
    worked, finishes, horizon = (
        rates.worked[np.uint64(calendar)],
        rates.finishes[np.uint64(calendar)],
        rates.worked.shape[1] - 1,
    )
    done, total = at(worked, min(begin, horizon)) + 0, at(worked, horizon) + 0
    first = at(finishes, done + 1) - 1 if done < total else max(begin, horizon)
    if done + slots <= total:
        return first, at(finishes, done + slots) + 0
    end = position_of(graph, pool, max(begin, horizon)) + slots - (total - done)
    return first, finish_of(graph, pool, end) if end <= at(graph.shop.pools, pool).length else FOREVER + 1


@inlined
def charge_for(rates: Rates, mode: int, times: tuple[int, int, int, int]) -> float:
    charge, horizon = 0.0, rates.totals.shape[1] - 1
    for row in range(at(rates.modes, mode).first_use, at(rates.modes, mode).last_use):
        use = at(rates.uses, row)
        totals = rates.totals[np.uint64(use.lane)]
        charge += use.amount * (at(totals, min(times[use.last], horizon)) - at(totals, min(times[use.first], horizon)))
    return charge
