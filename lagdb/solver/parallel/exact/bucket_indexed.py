"""A bucket-indexed relaxation (after Boland, Clement and Waterer, 2016), for shops with shifts and few late jobs.

Prices let a tenth of a job be late at a tenth of the cost. But a job that misses the end of a shift by a minute is a
whole night late. Here each job decides in whole numbers in which stretch of open time it finishes, if it is late.
Capacity holds only over *buckets*, the spans between pauses and downtime, so the model is small whatever the slot.

Between the corners at which a job's start or end crosses an edge, its work in each bucket is linear in its start. So
any start is a mix of two corners, and only corners need columns.
"""

import numpy as np

from lagdb.solver.core.shop import Records, Shop, stretches_of
from lagdb.solver.core.timing import timing_at
from lagdb.solver.dual.newton import corner_starts
from lagdb.solver.model import Floats, Ints
from lagdb.solver.parallel.exact.columns import COLUMN, Group
from lagdb.solver.parallel.exact.highs import Entries, Program
from lagdb.solver.parallel.parameters import EXACT

_ON_TIME = -1


def bucket_model(shop: Shop, groups: list[Group], horizons: Ints, ceilings: Floats, most: int) -> Program | None:
    """Model the plans in which no job costs more than its ceiling, with no capacity limit past each pool's horizon.

    The groups' machines must be identical. Return None if no calendar pauses, or there are over `most` columns.
    """
    buckets = [_edges(shop, group, int(horizons[group.pool])) for group in groups]
    sizes = (
        len(edges) * np.count_nonzero(shop.options["duration"][:, group.pool])
        for group, edges in zip(groups, buckets, strict=True)
    )
    if not 2 < max(map(len, buckets)) <= EXACT.most_buckets or sum(sizes) > 10 * most:
        return None
    listed = [_columns(shop, group, edges, ceilings) for group, edges in zip(groups, buckets, strict=True)]
    columns, stretches = (np.concatenate(part) for part in zip(*listed, strict=True))
    late = np.flatnonzero(stretches != _ON_TIME)
    if len(columns) > most or not len(late):
        return None
    pairs, pair_of = np.unique(columns["job"][late] * len(shop.stretches) + stretches[late], return_inverse=True)
    jobs, decisions = len(shop.jobs), np.arange(len(pairs))
    entries: Entries = [(np.arange(len(columns)), columns["job"], 1.0), (late, jobs + pair_of, 1.0)]
    entries.append((len(columns) + decisions, jobs + decisions, -1.0))
    exact = np.append(np.ones(jobs), np.zeros(len(pairs)))
    upper, first = exact, 0
    for group, edges, (mine, _) in zip(groups, buckets, listed, strict=True):
        work = _overlaps(mine["start"], mine["end"], edges) / np.diff(edges)
        rows, row_buckets = np.nonzero(work)
        entries.append((first + rows, len(upper) + row_buckets, work[rows, row_buckets]))
        up = _overlaps(group.windows[0][:, 0], group.windows[0][:, 1], edges).sum(axis=0)
        upper, first = np.append(upper, len(group.machines) * up / np.diff(edges)), first + len(mine)
    lower = np.append(exact, np.zeros(len(upper) - len(exact)))
    return Program(entries, columns["cost"], np.ones(len(columns) + len(pairs)), lower, upper, len(columns))


def _edges(shop: Shop, group: Group, horizon: int) -> Ints:
    """Give the buckets' edges. The last is the horizon."""
    horizon = min(horizon, int(shop.pools["length"][group.pool]))
    edges = np.unique(np.concatenate(([0], stretches_of(shop, group.pool)["end"], group.windows[0].ravel())))
    return np.append(edges[edges < horizon], horizon)


def _overlaps(starts: Ints, ends: Ints, edges: Ints) -> Ints:
    return np.asarray(np.maximum(np.minimum(ends[:, None], edges[1:]) - np.maximum(starts[:, None], edges[:-1]), 0))


def _columns(shop: Shop, group: Group, edges: Ints, ceilings: Floats) -> tuple[Records, Ints]:
    """List a group's corners, each with the stretch in which the job then finishes late."""
    pool, windows, options = group.pool, group.windows[0], shop.options[:, group.pool]
    pauses = stretches_of(shop, pool)["end"]
    # A job that starts before the horizon may end at a pause or at downtime beyond it.
    ends = np.concatenate((edges, pauses, pauses + 1, windows[:, 1]))
    jobs, starts = corner_starts(shop, pool, edges, ends[ends <= edges[-1] + options["duration"].max()], (0, 1))
    durations, deadlines = options["duration"][jobs], options["deadline"][jobs]
    window = np.maximum(np.searchsorted(windows[:, 0], starts, side="right") - 1, 0)
    fits = ((windows[window, 0] <= starts) & (starts + durations <= windows[window, 1])) | (starts >= edges[-1])
    is_hurried = np.maximum(options["release"][jobs], edges[-1]) + durations > deadlines
    keep = fits & (is_hurried | (starts >= edges[-1]) | (edges[-1] + durations > shop.pools["length"][pool]))
    jobs, starts, ends = jobs[keep], starts[keep], (starts + durations)[keep]
    costs = timing_at(shop, jobs, pool, ends).costs
    stretches = np.where(costs > 0, shop.pools["first_stretch"][pool] + np.searchsorted(pauses, ends), _ON_TIME)
    follows = np.append(False, (jobs[1:] == jobs[:-1]) & (stretches[1:] == stretches[:-1]))
    # A mix of two corners must cost no more than the start between them. Squared cost needs a tangent for that.
    tangents = costs + (timing_at(shop, jobs, pool, ends + 1).costs - costs) * (np.roll(ends, -1) - ends)
    keep = np.where(follows, np.roll(costs, 1), costs) <= ceilings[jobs]
    columns = np.zeros(len(jobs), COLUMN)
    columns["job"], columns["start"], columns["end"] = jobs, starts, ends
    columns["cost"] = np.where(follows, np.minimum(costs, np.roll(tangents, 1)), costs)
    return columns[keep], stretches[keep]
