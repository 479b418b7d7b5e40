"""Orders in which list scheduling may take the jobs, given a clock time for each."""

from collections.abc import Iterator

import numpy as np

from lagdb.solver.core.shop import Shop
from lagdb.solver.core.timing import timing_at, timing_of
from lagdb.solver.model import FOREVER, Floats, Ints, Plan
from lagdb.solver.parallel.parameters import SEARCH


def batched_lists(shop: Shop, times: Floats) -> Iterator[Ints]:
    """Keep each family together within a period, with one list for each length of period.

    A batch takes its place from its first job.
    """
    assert shop.setups is not None
    durations, order = shop.options["duration"], np.argsort(times, kind="stable")
    times, families = np.minimum(times[order], FOREVER), shop.setups.families[order]
    for width in SEARCH.batch_widths:
        periods = (times // (width * durations[durations > 0].mean())).astype(np.int64)
        _, firsts, batches = np.unique(periods * 2 * FOREVER + families, return_index=True, return_inverse=True)
        yield order[np.argsort(firsts[batches], kind="stable")]


def punctual_first(shop: Shop, starts: Floats, plan: Plan) -> Ints:
    """Let the jobs that will be late anyway give way to those that need not be.

    In a plain list, a slight overload makes every job that chose to end just on time a little late. The plan only
    tells how fast work gets done.
    """
    timing, order = timing_of(shop, plan), np.argsort(starts, kind="stable")
    begins = timing_at(shop, np.arange(len(starts)), timing.pools, plan.start + 1).finishes - 1
    durations, by_begin = timing.ends - plan.start, np.argsort(begins, kind="stable")
    is_late = (starts + timing.finishes - begins - shop.jobs["due"] > 0.1 * durations)[order]
    work_done = np.cumsum(durations[by_begin])
    # By each job's chosen start, or a little before it, so much work is done.
    early = starts - SEARCH.punctual_margin * durations.mean()
    needed, allowed = (np.interp(times, begins[by_begin], work_done).tolist() for times in (early, starts))
    punctual, late, lengths = order[~is_late][::-1].tolist(), order[is_late][::-1].tolist(), durations.tolist()
    merged, work = [], 0
    while punctual and late:
        merged.append((late if allowed[late[-1]] <= work < needed[punctual[-1]] else punctual).pop())
        work += lengths[merged[-1]]
    return np.array(merged + punctual[::-1] + late[::-1])
