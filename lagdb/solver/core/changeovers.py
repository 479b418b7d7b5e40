"""The compiled layout of sequence-dependent setups.

A machine's *setting* is the family that it is set for, plus `PASSED` for each fixed job that it has run. So two places
with the same setting lie between the same fixed jobs.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.model import FOREVER, NO_FAMILY, UNKNOWN_FAMILY, Changeovers, Ints, Problem

PASSED = 2**32

TABLE = np.dtype([("first", "i8"), ("rows", "i8")])
"""Where a pool's square of times starts, and its number of rows."""

SURROUNDINGS = np.dtype([(name, "i8") for name in ("setting", "next_family", "next_start", "next_room", "next_pause")])
"""Of a window: the setting that the fixed jobs before it leave, and the next one, if it needs a changeover."""

_NO_TIMES = np.zeros((1, 1), np.int64)


class Setups(NamedTuple):
    families: Ints
    """By job."""

    times: NDArray[np.int32]
    tables: NDArray[Any]
    """By pool."""

    surroundings: NDArray[Any]
    """By window."""


def lay_out_setups(problem: Problem) -> Setups | None:
    """Give None if no changeover takes time. Numba then compiles the kernels without a trace of them."""
    given = [pool.changeovers or Changeovers(_NO_TIMES) for pool in problem.pools]
    distinct = {id(each.times): each.times for each in given}
    if problem.families is None or not any(times.any() for times in distinct.values()):
        return None
    sizes = np.array([times.size for times in distinct.values()])
    firsts = dict(zip(distinct, np.cumsum(sizes) - sizes, strict=True))
    surroundings = [
        _surroundings(windows, each, number)
        for pool, each in zip(problem.pools, given, strict=True)
        for number, windows in enumerate(pool.machines)
    ]
    return Setups(
        problem.families,
        np.concatenate([times.ravel() for times in distinct.values()], dtype=np.int32),
        np.array([(firsts[id(each.times)], len(each.times)) for each in given], TABLE),
        np.concatenate((np.zeros(0, SURROUNDINGS), *surroundings)),
    )


def times_between(setups: Setups, pool: int, families: Ints) -> Ints:
    """Give the square of a pool's changeovers from and to each of some families."""
    first, rows = setups.tables[pool].tolist()
    numbers = np.minimum(families, rows - 1)
    is_within = (families[:, None] == families) & (numbers == rows - 1)
    return np.where(is_within, 0, setups.times[first + numbers[:, None] * rows + numbers].astype(np.int64))


def _surroundings(windows: Ints, changeovers: Changeovers, machine: int) -> NDArray[Any]:
    set_for = UNKNOWN_FAMILY if changeovers.set_for is None else changeovers.set_for[machine]
    fixed = np.zeros((0, 3), np.int64) if changeovers.fixed is None else changeovers.fixed[machine]
    passed, result = np.searchsorted(fixed[:, 0], windows[:, 0], side="right"), np.zeros(len(windows), SURROUNDINGS)
    # The extra count makes even the first window's setting replace the 0 with which every machine starts.
    result["setting"] = np.append(set_for, fixed[:, 1])[passed] + PASSED * (passed + 1)
    rows = np.vstack((np.pad(fixed, ((0, 0), (0, 4 - fixed.shape[1]))), (0, NO_FAMILY, 0, 0)))[passed]
    result["next_start"], result["next_family"], result["next_room"], result["next_pause"] = rows.T
    result["next_family"][result["next_room"] == FOREVER] = NO_FAMILY
    return result
