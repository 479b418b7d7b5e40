"""Fits jobs into windows that end, which is a multiple knapsack problem (Martello and Toth, 1990).

Cost plays no part here: the aim is to leave out as little as possible.
"""

from typing import NamedTuple

import numpy as np

from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.core.shop import Shop, window_owners
from lagdb.solver.core.timing import NEVER, copy_plan, empty_plan, left_shifted, timing_at
from lagdb.solver.model import FOREVER, UNPLANNED, Floats, Ints, Plan
from lagdb.solver.parallel.construction.list_scheduling import list_schedule

_LISTED_JOBS = 200_000
"""How many jobs the reordered lists may place in all."""

_MOST_LISTS = 40
_MOST_REPACKS = 200
_EXACT_JOBS = 24
_EXACT_STEPS = 5_000_000
_REPACK_STEPS = 30_000


class _Bins(NamedTuple):
    """Some jobs in order of release, some windows, and room for a depth-first search of which goes where."""

    jobs: Ints
    worth: Floats
    machine: Ints
    free: Ints
    closes: Ints
    choice: Ints
    """The window of each job on the current branch; one past the last window leaves the job out."""
    free_before: Ints
    lost: Floats


def pack(shop: Shop, weights: Floats, plan: Plan, previous: Plan | None) -> Plan:
    """Fit more jobs, or worthier ones, than `plan` does."""
    latest = latest_finishes(shop)
    # A job that fits a window without end can always wait, so only the others compete.
    scarce = np.flatnonzero((latest > 0) & (latest < FOREVER // 2))
    patient = np.flatnonzero(latest >= FOREVER // 2)
    if (plan.machine[latest > 0] != UNPLANNED).all():
        return plan
    worth = _worth(weights, scarce, previous)
    packed = _best_list(shop, scarce, latest, worth)
    if previous is not None:
        kept = left_shifted(shop, previous)
        kept.machine[patient] = UNPLANNED
        packed = max(_fill(shop, kept, scarce, worth), packed, key=lambda plan: _value(plan, worth))
    if not shop.setups:  # Repacking takes a window's jobs in any order.
        packed = _fill(shop, _repack(shop, packed, scarce, worth), scarce, worth)
    return list_schedule(shop, patient[np.argsort(shop.jobs["priority"][patient], kind="stable")], packed)


def latest_finishes(shop: Shop) -> Ints:
    """Give the last clock slot at which each job could finish if it had the shop to itself, or 0."""
    latest, pool_of_window = np.zeros(len(shop.jobs), np.int64), shop.machines["pool"][window_owners(shop)]
    for pool in np.unique(pool_of_window):
        windows, options = shop.windows[pool_of_window == pool], shop.options[:, pool]
        windows = windows[np.argsort(-windows[:, 1])]
        longest = np.maximum.accumulate(windows[:, 1] - windows[:, 0])
        closes = np.append(windows[:, 1], 0)[np.searchsorted(longest, options["duration"])]
        jobs = np.flatnonzero((options["duration"] > 0) & (options["release"] <= closes - options["duration"]))
        latest[jobs] = np.maximum(latest[jobs], timing_at(shop, jobs, pool, closes[jobs]).finishes)
    return latest


def _lengths(shop: Shop, jobs: Ints) -> Ints:
    return np.asarray(shop.options["duration"][jobs].max(axis=1, initial=1))


def _release_order(shop: Shop, jobs: Ints) -> Ints:
    """Give a key that sorts jobs by release in every pool at once."""
    return np.asarray(shop.options["release"][jobs].sum(axis=1))


def _worth(weights: Floats, scarce: Ints, previous: Plan | None) -> Floats:
    """Rate the competing jobs: having been planned outranks all weight, and weight outranks mere number."""
    worth = np.zeros(len(weights))
    worth[scarce] = weights[scarce] / (weights[scarce].sum() or 1.0) + 1e-7 / max(len(scarce), 1)
    if previous is not None:
        worth[scarce] += 2.0 * (previous.machine[scarce] != UNPLANNED)
    return worth


def _value(plan: Plan, worth: Floats) -> float:
    return -float(worth[plan.machine == UNPLANNED].sum())


def _fill(shop: Shop, plan: Plan, scarce: Ints, worth: Floats) -> Plan:
    missing = scarce[plan.machine[scarce] == UNPLANNED]
    return list_schedule(shop, missing[np.argsort(-worth[missing], kind="stable")], plan)


def _best_list(shop: Shop, scarce: Ints, latest: Ints, worth: Floats) -> Plan:
    """Try the classic packing orders, then let the jobs that were left out move up the list."""
    lengths, releases = _lengths(shop, scarce), _release_order(shop, scarce)
    keys = (
        latest[scarce],
        -worth[scarce],
        -worth[scarce] / lengths,
        releases,
        *([shop.setups.families[scarce]] if shop.setups else []),
    )
    orders = [scarce[np.lexsort((-lengths, latest[scarce], key))] for key in keys]
    order, best = orders[0], empty_plan(len(worth))
    random = np.random.default_rng(0)
    for attempt in range(int(np.clip(_LISTED_JOBS // max(shop.options.size, 1), len(orders), _MOST_LISTS))):
        plan = list_schedule(shop, orders[attempt] if attempt < len(orders) else order)
        best = max(best, plan, key=lambda plan: _value(plan, worth))
        if (plan.machine[scarce] != UNPLANNED).all():
            break
        if attempt >= len(orders):
            promotion = np.where(plan.machine[order] == UNPLANNED, random.random(len(order)), 1.0)
            order = order[np.argsort(promotion * np.arange(len(order)), kind="stable")]
    return best


def _repack(shop: Shop, plan: Plan, scarce: Ints, worth: Floats) -> Plan:
    """Search all packings of a tiny shop. In a larger one, do so for a few windows and missing jobs at a time."""
    plan, windows = copy_plan(plan), np.arange(len(shop.windows))
    if len(scarce) <= _EXACT_JOBS and _repack_windows(shop, plan, scarce, windows, worth, _EXACT_STEPS):
        return plan
    # Trading long missing jobs for short ones is the way to fit them all, though it may lose worth on the way.
    lengths = np.zeros(len(worth))
    lengths[scarce] = _lengths(shop, scarce)
    plan = max(plan, _repack_in_parts(shop, plan, scarce, lengths, 0.5), key=lambda plan: _value(plan, worth))
    return _repack_in_parts(shop, plan, scarce, worth, 0.0)


def _repack_in_parts(shop: Shop, plan: Plan, scarce: Ints, worth: Floats, bonus: float) -> Plan:
    """Up to `bonus` is added to the worth of a missing job, so that equally good packings replace one another."""
    plan, random = copy_plan(plan), np.random.default_rng(0)
    opens = window_owners(shop) * NEVER + shop.windows[:, 0]
    for _ in range(min(_MOST_REPACKS, 10 * _LISTED_JOBS // len(worth))):
        is_missing = plan.machine[scarce] == UNPLANNED
        if not is_missing.any():
            break
        chosen = random.choice(len(opens), min(len(opens), 3), replace=False)
        window_of = np.searchsorted(opens, plan.machine[scarce] * NEVER + plan.start[scarce], side="right") - 1
        inside = scarce[np.isin(window_of, chosen)]
        if len(inside) <= 2 * _EXACT_JOBS:
            jobs = np.union1d(inside, random.choice(scarce[is_missing], 2))
            raised = worth + bonus * (plan.machine == UNPLANNED)
            _repack_windows(shop, plan, jobs, chosen, raised, _REPACK_STEPS)
    return plan


def _repack_windows(shop: Shop, plan: Plan, jobs: Ints, windows: Ints, worth: Floats, steps: int) -> bool:
    jobs = jobs[np.lexsort((-_lengths(shop, jobs), _release_order(shop, jobs)))]
    choice, free_before = np.full((2, len(jobs) + 1), -1, np.int64)
    free, closes = shop.windows[windows].T.copy()
    bins = _Bins(
        jobs, worth[jobs], window_owners(shop)[windows], free, closes, choice, free_before, np.zeros(len(jobs) + 1)
    )
    return _branch(shop, plan, bins, float(worth[jobs][plan.machine[jobs] == UNPLANNED].sum()), steps)


@kernel
def _branch(shop: Shop, plan: Plan, bins: _Bins, least_lost: float, steps: int) -> bool:
    """Write into `plan` each packing that loses less worth. Say whether the search was complete.

    Within one window, order of release is as good as any, so only the choice of window is open.
    """
    depth, left_out = 0, len(bins.machine)
    while depth >= 0 and steps > 0 and least_lost > 0:
        steps -= 1
        if depth == len(bins.jobs):
            least_lost = bins.lost[depth]
            _write_branch(shop, plan, bins)
            depth -= 1
            continue
        window = bins.choice[depth]
        if 0 <= window < left_out:
            bins.free[window] = bins.free_before[depth]
        window = bins.choice[depth] = window + 1
        lost = bins.lost[depth] + (bins.worth[depth] if window == left_out else 0.0)
        if window < left_out:
            bins.free_before[depth] = bins.free[window]
        if window > left_out or lost >= least_lost * (1 - 1e-14):
            bins.choice[depth] = -1
            depth -= 1
        elif window == left_out or _append(shop, bins, bins.jobs[depth], window):
            depth += 1
            bins.lost[depth] = lost
    return steps > 0


@inner
def _append(shop: Shop, bins: _Bins, job: int, window: int) -> bool:
    pool = shop.machines[bins.machine[window]].pool
    option = shop.options[job, pool]
    end = max(bins.free[window], option.release) + option.duration
    if option.duration == 0 or end > bins.closes[window]:
        return False
    for other in range(window):  # A window just like an earlier one would only repeat its branches.
        is_alike = bins.free[other] == bins.free[window] and bins.closes[other] == bins.closes[window]
        if is_alike and shop.machines[bins.machine[other]].pool == pool:
            return False
    bins.free[window] = end
    return True


@inner
def _write_branch(shop: Shop, plan: Plan, bins: _Bins) -> None:
    for depth in range(len(bins.jobs)):
        job, window = bins.jobs[depth], bins.choice[depth]
        if window == len(bins.machine):
            plan.machine[job], plan.start[job] = UNPLANNED, 0
        else:
            plan.machine[job] = bins.machine[window]
            release = shop.options[job, shop.machines[bins.machine[window]].pool].release
            plan.start[job] = max(bins.free_before[depth], release)
