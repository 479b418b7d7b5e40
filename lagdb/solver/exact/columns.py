"""Lists the starts that a better plan could still use (reduced-cost fixing).

A plan costs at least the dual value plus, for each job, the amount by which its start is dearer than the job's
cheapest at the same prices. So a plan under a ceiling uses no start that is dearer by more than the room left.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Ints, Problem
from lagdb.solver.plans import first_machines, machine_kinds
from lagdb.solver.prices.charges import Tariff, block_of
from lagdb.solver.prices.layout import Records, pool_options, stretch_of, tardiness_cost, wide
from lagdb.solver.prices.relaxation import Relaxation

COLUMN = np.dtype([("job", "i8"), ("group", "i8"), ("start", "i8"), ("end", "i8"), ("cost", "f8")])
"""A start for a job. One with `end == start` stands for all starts past the horizon, and takes no capacity."""

MOST_TRIES = 2_000_000


class Group(NamedTuple):
    """Machines of one pool whose capacity is counted together."""

    pool: int
    machines: list[int]
    windows: tuple[Ints, ...]


class _Scope(NamedTuple):
    number: int
    options: Records
    windows: Ints
    """The windows that lie inside no other, sorted."""

    stride: int
    horizon: int


def pool_groups(problem: Problem) -> list[Group]:
    """Count each pool's machines together. A head-count may then fit where no one machine is free for a whole job."""
    return [
        Group(number, list(range(first, first + len(pool.machines))), pool.machines)
        for number, (pool, first) in enumerate(zip(problem.pools, first_machines(problem), strict=False))
        if any(len(windows) for windows in pool.machines)
    ]


def kind_groups(problem: Problem) -> list[Group]:
    """Count only machines with the same windows together, which is exact."""
    return [Group(kind.pool, kind.machines, (kind.windows,) * len(kind.machines)) for kind in machine_kinds(problem)]


def list_columns(
    relaxation: Relaxation, groups: list[Group], horizons: Ints, ceilings: Floats, most: int
) -> Records | None:
    """List the starts whose value is within their job's ceiling, or return None if there are more than `most`."""
    columns, counts = np.zeros(most, COLUMN), np.zeros(2, np.int64)
    for number, group in enumerate(groups):
        windows, choices = np.concatenate(group.windows), pool_options(relaxation.shop, group.pool)
        # With no needless waiting, every start is a sum of these.
        stride = np.gcd.reduce(np.concatenate((choices["duration"], choices["release"], windows[:, 0])))
        scope = _Scope(number, choices, _outermost(windows), int(stride), int(horizons[group.pool]))
        if not _list_group(relaxation, scope, ceilings, columns, counts):
            return None
    return columns[: counts[0]]


def _outermost(windows: Ints) -> Ints:
    windows = windows[np.lexsort((-windows[:, 1], windows[:, 0]))]
    return windows[np.diff(np.maximum.accumulate(windows[:, 1]), prepend=0) > 0]


@lean_kernel
def _list_group(relaxation: Relaxation, scope: _Scope, ceilings: Floats, columns: Records, counts: Ints) -> bool:
    """`counts` holds the numbers of columns listed and of starts tried. Say whether both stayed in bounds."""
    for row in range(len(scope.options)):
        option = scope.options[row]
        if not _list_option(relaxation, scope, option, ceilings[option.job], columns, counts):
            return False
    return True


@lean_kernel
def _list_option(
    relaxation: Relaxation, scope: _Scope, option: Any, ceiling: float, columns: Records, counts: Ints
) -> bool:
    window, start = _next_start(scope, option, wide(0), max(wide(option.release), scope.horizon))
    if start < 0 or _cost(relaxation, option, start) > 0:  # Else the job is in no hurry, and needs no capacity.
        window, start = _next_start(scope, option, wide(0), wide(option.release))
    while start >= 0:
        cost = _cost(relaxation, option, start)
        if cost > ceiling:
            break
        if counts[0] == len(columns) or counts[1] > MOST_TRIES:
            return False
        end = start + option.duration if start < scope.horizon else start
        charge = _total(relaxation.tariff, option, end) - _total(relaxation.tariff, option, start)
        if cost + charge <= ceiling:
            column = columns[counts[0]]
            column.job, column.group, column.cost = option.job, scope.number, cost
            column.start, column.end = start, end
            counts[0] += 1
        counts[1] += 1
        if end == start:
            break
        window, start = _next_start(scope, option, window, start + 1)
    return True


@lean_kernel
def _next_start(scope: _Scope, option: Any, window: int, start: int) -> tuple[int, int]:
    """Find the first start from `start` on that a window holds, or -1."""
    start = -(-start // scope.stride) * scope.stride
    while window < len(scope.windows):
        start = max(start, scope.windows[window, 0])
        if start + option.duration <= scope.windows[window, 1]:
            return window, start
        window += 1
    return window, -1


@lean_kernel
def _cost(relaxation: Relaxation, option: Any, start: int) -> float:
    shop, end = relaxation.shop, start + option.duration
    stretches = shop.stretches[shop.first_stretch[option.pool] : shop.first_stretch[option.pool + 1]]
    finish = float(end + stretches[stretch_of(stretches, end)].shift)
    return tardiness_cost(shop.jobs[option.job], finish, shop.squared)


@lean_kernel
def _total(tariff: Tariff, option: Any, position: int) -> float:
    k = block_of(tariff, wide(option.pool), position)
    return float(tariff.totals[k] + tariff.prices[k] * (position - tariff.edges[k]))
