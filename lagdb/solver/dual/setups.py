"""Relaxations of a shop with changeovers to shops without, whose bounds therefore hold for it.

In the first, each job carries its minimum setup. The second also counts that each family is set up at least once.
"""

from typing import NamedTuple

import numpy as np

from lagdb.solver.core.shop import Shop, window_owners, without_setups
from lagdb.solver.core.timing import timing_of
from lagdb.solver.model import FOREVER, NO_FAMILY, Ints, Plan, Pool, Problem


class MinSetups(NamedTuple):
    """The shortest changeover before a job, and the shortest before it if it is its family's first on a machine."""

    least: Ints
    first: Ints


def min_setups(problem: Problem) -> MinSetups:
    """Give them by job and pool."""
    assert problem.families is not None
    setups = MinSetups(*np.zeros((2, *problem.durations.shape), np.int64))
    for number, pool in enumerate(problem.pools):
        jobs = np.flatnonzero(problem.durations[:, number])
        setups.least[jobs, number], setups.first[jobs, number] = min_setups_into(pool, problem.families[jobs])
    return setups


def min_setups_into(pool: Pool, jobs_families: Ints) -> MinSetups:
    """Give them for the jobs that may run in one pool of a checked problem."""
    if pool.changeovers is None or not pool.machines:
        return MinSetups(*np.zeros((2, len(jobs_families)), np.int64))
    (table, set_for, fixed), rest = pool.changeovers, len(pool.changeovers.times) - 1
    assert set_for is not None and fixed is not None
    families, family_of, counts = np.unique(jobs_families, return_inverse=True, return_counts=True)
    given = np.concatenate((set_for, *(rows[:, 1] for rows in fixed)))
    columns, has_family = np.minimum(families, rest), families != NO_FAMILY
    entry = _from_others(table, np.union1d(families[has_family], given))[columns] * has_family
    repeat = np.minimum(entry, np.where(families < rest, table[columns, columns], 0))
    first = np.where(np.isin(families, given), repeat, entry)
    return MinSetups(np.where(counts > 1, repeat, first)[family_of], first[family_of])


def _from_others(table: Ints, families: Ints) -> Ints:
    """For each column, give the shortest changeover from another of some distinct families."""
    rows, counts = np.unique(np.minimum(families, len(table) - 1), return_counts=True)
    times, alone = table[rows], np.flatnonzero(counts == 1)
    times[alone, rows[alone]] = FOREVER
    return np.asarray(times.min(axis=0, initial=FOREVER))


def lengthened(shop: Shop, extra: Ints, advance: Ints | int = 0) -> Shop:
    """Drop the changeovers, and let each job begin with so much more work, which needs no release.

    Releases come forward by `advance` besides.
    """
    options, extra = shop.options.copy(), extra * (shop.options["duration"] > 0)
    releases, durations = np.maximum(options["release"] - extra - advance, 0), options["duration"] + extra
    options["release"], options["duration"] = releases, durations * (releases + durations <= shop.pools["length"])
    return without_setups(shop)._replace(options=options)


def with_first_setups(shop: Shop, setups: MinSetups) -> Shop | None:
    """Share what a family's first setup adds among its jobs. Give None if that is nothing.

    A machine that runs some of them pays for the whole setup before the first. Moving each share back to its job
    delays no job, but brings some forward, by less than all the setups together. Releases and the ends of downtime must
    come forward as much. A job may then span two windows, so only the dual of this shop gives a bound.
    """
    assert shop.setups is not None
    _, family_of, counts = np.unique(shop.setups.families, return_inverse=True, return_counts=True)
    ranks = np.empty_like(family_of)
    ranks[np.argsort(family_of, kind="stable")] = np.arange(len(ranks)) - np.repeat(np.cumsum(counts) - counts, counts)
    excess = setups.first - setups.least
    shares = (excess + (counts[family_of] - 1 - ranks)[:, None]) // counts[family_of, None]
    if not shares.any():
        return None
    by_family = np.zeros((len(counts), len(shop.pools)), np.int64)
    np.maximum.at(by_family, family_of, excess)
    advance = by_family.sum(axis=0)
    return _opened_earlier(lengthened(shop, setups.least + shares, advance), advance)


def _opened_earlier(shop: Shop, advance: Ints) -> Shop:
    """Open each window but a machine's first so much earlier, though not before the one before it closes."""
    machines, windows = shop.machines.copy(), shop.windows.copy()
    counts = machines["last_window"] - machines["first_window"]
    later = np.setdiff1d(np.arange(len(windows)), machines["first_window"])
    advances = advance[machines["pool"][window_owners(shop)[later]]]
    windows[later, 0] = np.maximum(windows[later, 0] - advances, windows[later - 1, 1])
    machines["opens"][counts > 0] = windows[machines["last_window"][counts > 0] - 1, 0]
    return shop._replace(machines=machines, windows=windows)


def carried_into(relaxed: Shop, shop: Shop, plan: Plan) -> Plan:
    """Give the plan of a relaxed shop in which the jobs end as they do in a plan of the real one."""
    if relaxed is shop:
        return plan
    timing = timing_of(shop, plan)
    return Plan(plan.machine, timing.ends - relaxed.options["duration"][np.arange(len(plan.start)), timing.pools])
