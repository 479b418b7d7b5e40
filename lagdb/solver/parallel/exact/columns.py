"""Lists the starts that a better plan could still use (reduced-cost fixing; Crowder, Johnson and Padberg, 1983).

A plan costs at least the dual value plus, for each job, the amount by which its start is dearer than the job's
cheapest at the same prices. So a plan under a ceiling uses no start that is dearer by more than the room left.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.core.shop import Records, Shop, machine_kinds, machines_of, windows_of
from lagdb.solver.core.timing import cost_at
from lagdb.solver.dual.charges import Tariff, step_at, total_before
from lagdb.solver.model import Floats, Ints

COLUMN = np.dtype([("job", "i8"), ("group", "i8"), ("start", "i8"), ("end", "i8"), ("cost", "f8")])
"""A start for a job. One with `end == start` stands for all starts past the horizon, and takes no capacity."""

_MOST_TRIES = 2_000_000


class Group(NamedTuple):
    """Machines of one pool whose capacity is counted together."""

    pool: int
    machines: list[int]
    windows: tuple[Ints, ...]


class _Scope(NamedTuple):
    number: int
    pool: int
    windows: Ints
    """The windows that lie inside no other, sorted."""

    stride: int
    horizon: int


def pool_groups(shop: Shop) -> list[Group]:
    """Count each pool's machines together. A head-count may then fit where no one machine is free for a whole job."""
    groups = (_group(shop, pool, list(machines_of(shop, pool))) for pool in range(len(shop.pools)))
    return [group for group in groups if any(map(len, group.windows))]


def kind_groups(shop: Shop) -> list[Group]:
    """Count only machines with the same windows together, which is exact."""
    return [_group(shop, int(shop.machines["pool"][kind[0]]), kind) for kind in machine_kinds(shop)]


def _group(shop: Shop, pool: int, machines: list[int]) -> Group:
    return Group(pool, machines, tuple(windows_of(shop, machine) for machine in machines))


def list_columns(
    shop: Shop, tariff: Tariff, groups: list[Group], horizons: Ints, ceilings: Floats, most: int
) -> Records | None:
    """List the starts whose value is within their job's ceiling, or return None if there are more than `most`."""
    columns, counts = np.zeros(most, COLUMN), np.zeros(2, np.int64)
    for number, group in enumerate(groups):
        windows, options = np.concatenate(group.windows), shop.options[:, group.pool]
        options = options[options["duration"] > 0]
        # With no needless waiting, every start is a sum of these.
        stride = np.gcd.reduce(np.concatenate((options["duration"], options["release"], windows[:, 0])))
        scope = _Scope(number, group.pool, _outermost(windows), int(stride), int(horizons[group.pool]))
        if not _list_group(shop, tariff, scope, ceilings, columns, counts):
            return None
    return columns[: counts[0]]


def _outermost(windows: Ints) -> Ints:
    windows = windows[np.lexsort((-windows[:, 1], windows[:, 0]))]
    return windows[np.diff(np.maximum.accumulate(windows[:, 1]), prepend=0) > 0]


@kernel
def _list_group(shop: Shop, tariff: Tariff, scope: _Scope, ceilings: Floats, columns: Records, counts: Ints) -> bool:
    """`counts` holds the numbers of columns listed and of starts tried. Say whether both stayed in bounds."""
    for job in range(len(ceilings)):
        option = shop.options[job, scope.pool]
        if option.duration == 0:
            continue
        window, start = _next_start(scope, option, 0, max(option.release, scope.horizon))
        if start < 0 or start + option.duration > option.deadline:  # Else it is in no hurry, and needs no capacity.
            window, start = _next_start(scope, option, 0, option.release)
        while start >= 0:
            cost, end = cost_at(shop, job, scope.pool, option, start + option.duration), start + option.duration
            if cost > ceilings[job]:
                break
            if counts[0] == len(columns) or counts[1] > _MOST_TRIES:
                return False
            end = end if start < scope.horizon else start
            if cost + (_total(tariff, scope.pool, end) - _total(tariff, scope.pool, start)) <= ceilings[job]:
                column = columns[counts[0]]
                column.job, column.group, column.cost, column.start, column.end = job, scope.number, cost, start, end
                counts[0] += 1
            counts[1] += 1
            window, start = _next_start(scope, option, window, start + 1) if end > start else (window, -1)
    return True


@inner
def _next_start(scope: _Scope, option: Any, window: int, start: int) -> tuple[int, int]:
    """Find the first start from `start` on that a window holds, or -1."""
    start = -(-start // scope.stride) * scope.stride
    while window < len(scope.windows):
        start = max(start, scope.windows[window, 0])
        if start + option.duration <= scope.windows[window, 1]:
            return window, start
        window += 1
    return window, -1


@inner
def _total(tariff: Tariff, pool: int, position: int) -> float:
    return total_before(tariff.steps[step_at(tariff, pool, position)], position)
