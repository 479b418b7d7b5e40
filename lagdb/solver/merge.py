"""Orders the jobs by their wishes, but lets those that will be late anyway give way to those that need not be.

In a plain list, a slight overload makes every job that wished to end just on time a little late.
"""

from typing import NamedTuple

import numpy as np

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Ints, Plan, Problem
from lagdb.solver.plans import place

MARGIN = 0.04
"""How early the punctual jobs aim to start, as a share of the mean duration."""


class _Queues(NamedTuple):
    punctual: Ints
    late: Ints
    wishes: Floats
    durations: Ints

    work: Ints
    clock: Ints
    """In a feasible plan, the work started so far, and when."""


def merged_ranks(problem: Problem, plan: Plan, wishes: Floats) -> Floats:
    """Rank the jobs, given their wished starts in clock slots. The plan only tells how fast work gets done."""
    placed, order = place(problem, plan), np.argsort(wishes, kind="stable")
    is_late = (wishes + placed.finish - placed.begin - problem.dues > 0.1 * placed.duration)[order]
    started, ranks = np.argsort(placed.begin, kind="stable"), np.zeros(len(order))
    work, clock = np.cumsum(placed.duration[started]), placed.begin[started]
    queues = _Queues(order[~is_late], order[is_late], wishes, placed.duration, work, clock)
    _merge(queues, MARGIN * float(placed.duration.mean()), ranks)
    return ranks


@lean_kernel
def _merge(queues: _Queues, margin: float, ranks: Floats) -> None:
    punctual = late = row = work = 0
    for rank in range(len(ranks)):
        while queues.work[row] <= work:
            row += 1
        is_turn_of_late = punctual == len(queues.punctual)
        if not is_turn_of_late and late < len(queues.late):
            now = queues.clock[row]
            can_wait = queues.wishes[queues.punctual[punctual]] > now + margin
            is_turn_of_late = can_wait and queues.wishes[queues.late[late]] <= now
        job = queues.late[late] if is_turn_of_late else queues.punctual[punctual]
        late, punctual = late + is_turn_of_late, punctual + (not is_turn_of_late)
        ranks[job], work = rank, work + queues.durations[job]
