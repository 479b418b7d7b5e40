"""The arc-time-indexed network (Pessoa, Uchoa, Poggi de Aragão and Rodrigues, 2010).

The sequences that one machine may run are paths through the starts that a better plan could use.
Some optimal plan has no needless waiting, and no two neighbours that would do better in the other order. So a
start needs an *arc* from a start that ends just then, unless it is *anchored*: at a release or a window's opening.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import timing_at
from lagdb.solver.model import FOREVER, Floats, Ints
from lagdb.solver.parallel.exact.columns import Group

NONE = -1


class ArcNetwork(NamedTuple):
    """Columns sorted by group and start, and the arcs that lead into each."""

    columns: Records
    is_anchored: NDArray[np.bool_]
    first_arc: Ints
    sources: NDArray[np.int32]

    first_after: Ints
    """The first column that starts at or after each one's end."""

    first_column: Ints
    machines: Ints
    """By group, its first column and its number of machines, which must all have the same windows."""


class Labels(NamedTuple):
    """By column: the least cost of a path up to and including it, and the best path that ends in time for it."""

    costs: Floats
    before: Ints
    shortest: Floats
    """By group."""


def network_of(shop: Shop, groups: list[Group], columns: Records, most_arcs: int) -> ArcNetwork | None:
    columns = columns[np.lexsort((columns["start"], columns["group"]))]
    pools = np.array([group.pool for group in groups])[columns["group"]]
    releases = shop.options["release"][columns["job"], pools]
    is_anchored = columns["start"] == releases
    for number, group in enumerate(groups):
        is_anchored |= (columns["group"] == number) & np.isin(columns["start"], group.windows[0][:, 0])
    starts, ends = _keys(columns, "start"), _keys(columns, "end")
    by_end = np.argsort(ends, kind="stable")
    first = np.searchsorted(ends[by_end], starts)
    counts = (np.searchsorted(ends[by_end], starts, side="right") - first) * ~is_anchored
    if counts.sum() > most_arcs:
        return None
    targets = np.repeat(np.arange(len(columns)), counts)
    sources = by_end[np.arange(len(targets)) + (first - np.cumsum(counts) + counts)[targets]]
    keep = _is_undominated(shop, pools[targets], columns, sources, targets, releases[targets])
    machines = np.array([min(len(group.machines), len(shop.jobs)) for group in groups])
    return _network(columns, is_anchored, sources[keep], targets[keep], machines)


def _is_undominated(
    shop: Shop, pools: Ints, columns: Records, sources: Ints, targets: Ints, releases: Ints
) -> NDArray[np.bool_]:
    """Whether two neighbours would do no better swapped. If they would do just as well, the lower job goes first."""
    first, second = columns["job"][sources], columns["job"][targets]
    start, end, cost = (
        columns["start"][sources],
        columns["end"][targets],
        columns["cost"][sources] + columns["cost"][targets],
    )
    swapped = timing_at(shop, second, pools, start + end - columns["start"][targets]).costs
    swapped += timing_at(shop, first, pools, end).costs
    is_beaten = (swapped < cost * (1 - 1e-12)) | ((swapped == cost) & (first > second))
    return np.asarray((first != second) & ~(is_beaten & (releases <= start)))


def _keys(columns: Records, time: str) -> Ints:
    return np.asarray(columns["group"] * 2 * FOREVER + columns[time])


def _network(
    columns: Records, is_anchored: NDArray[np.bool_], sources: Ints, targets: Ints, machines: Ints
) -> ArcNetwork:
    return ArcNetwork(
        columns,
        is_anchored,
        np.searchsorted(targets, np.arange(len(columns) + 1)),
        sources.astype(np.int32),
        np.searchsorted(_keys(columns, "start"), _keys(columns, "end")),
        np.searchsorted(columns["group"], np.arange(len(machines) + 1)),
        machines,
    )


def labels_for(network: ArcNetwork) -> Labels:
    size = len(network.columns) + 1
    return Labels(np.zeros(size), np.zeros(size, np.int64), np.zeros(len(network.machines)))


def onward_costs(network: ArcNetwork, multipliers: Floats) -> tuple[Floats, Floats]:
    """By column, the least cost of a path after it; and of a path that waits for it or for a later anchored one."""
    onward, anchored = np.zeros(len(network.columns)), np.zeros(len(network.columns) + 1)
    _label_backwards(network, multipliers, onward, anchored)
    return onward, anchored[:-1]


def pruned(network: ArcNetwork, multipliers: Floats, ceiling: float) -> ArcNetwork:
    """Keep the columns and arcs whose use does not lift the bound above `ceiling`."""
    labels, onward = labels_for(network), onward_costs(network, multipliers)[0]
    room = ceiling - shortest_paths(network, multipliers, labels, np.zeros(len(multipliers)))
    columns, costs = network.columns, labels.costs[:-1]
    limits = labels.shortest[columns["group"]] + room - onward
    targets = np.repeat(np.arange(len(columns)), np.diff(network.first_arc))
    keep = costs <= limits
    arcs = costs[network.sources] <= (limits - columns["cost"] + multipliers[columns["job"]])[targets]
    arcs &= keep[network.sources] & keep[targets]
    renumbered = np.cumsum(keep) - 1
    sources, targets = renumbered[network.sources[arcs]], renumbered[targets[arcs]]
    return _network(columns[keep], network.is_anchored[keep], sources, targets, network.machines)


@kernel
def shortest_paths(network: ArcNetwork, multipliers: Floats, labels: Labels, missing: Floats) -> float:
    """Return the bound that the jobs' multipliers give, and set by how much each job is run too rarely."""
    bound = 0.0
    for job in range(len(multipliers)):
        bound += multipliers[job]
        missing[job] = 1.0
    for group in range(len(network.machines)):
        column = _label_forwards(
            network, multipliers, labels, network.first_column[group], network.first_column[group + 1]
        )
        labels.shortest[group] = labels.costs[column]
        bound += network.machines[group] * labels.costs[column]
        while column != NONE:
            missing[network.columns[column].job] -= network.machines[group]
            column = _predecessor(network, labels, column)
    return bound


@inner
def _label_forwards(network: ArcNetwork, multipliers: Floats, labels: Labels, first: int, last: int) -> int:
    """Label one group's columns, and return the end of its shortest path. `costs[NONE]` stays 0: an empty path."""
    costs, before, best = labels.costs, labels.before, NONE
    for column in range(first, last + 1):
        before[column] = NONE
    for column in range(first, last):
        best = before[column] = before[column] if costs[before[column]] < costs[best] else best
        least = costs[best] if network.is_anchored[column] else np.inf
        for arc in range(network.first_arc[column], network.first_arc[column + 1]):
            least = min(least, costs[np.uint32(network.sources[np.uint64(arc)])])
        costs[column] = least + network.columns[column].cost - multipliers[network.columns[column].job]
        if costs[column] < costs[before[network.first_after[column]]]:
            before[network.first_after[column]] = column
    return int(before[last] if costs[before[last]] < costs[best] else best)


@inner
def _predecessor(network: ArcNetwork, labels: Labels, column: int) -> int:
    if network.is_anchored[column]:
        return int(labels.before[column])
    best = network.sources[network.first_arc[column]]
    for arc in range(network.first_arc[column], network.first_arc[column + 1]):
        best = network.sources[arc] if labels.costs[network.sources[arc]] < labels.costs[best] else best
    return int(best)


@kernel
def _label_backwards(network: ArcNetwork, multipliers: Floats, onward: Floats, anchored: Floats) -> None:
    """Set the least cost of going on after each column, or of stopping. `anchored` is that of waiting first."""
    for group in range(len(network.machines)):
        last = network.first_column[group + 1]
        for column in range(last - 1, network.first_column[group] - 1, -1):
            onward[column] = min(onward[column], anchored[network.first_after[column]])
            cost = onward[column] + network.columns[column].cost - multipliers[network.columns[column].job]
            anchored[column] = min(anchored[column + 1], cost if network.is_anchored[column] else 0.0)
            for arc in range(network.first_arc[column], network.first_arc[column + 1]):
                onward[network.sources[arc]] = min(onward[network.sources[arc]], cost)
