"""Fits more jobs in where machines retire or close for good.

A job that is left out goes first, with all that it waits for, and any that this pushes out go first in their turn: an
ejection chain (Glover, 1996). Failing that, some of its rivals move to other machines. A change is kept if it leaves
fewer jobs out.
"""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from lagdb.solver.general.decoder import Schedule, each_alone, in_order
from lagdb.solver.general.graph import topological_order
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.lists import urgencies
from lagdb.solver.general.parameters import LISTS
from lagdb.solver.model import FOREVER, UNPLANNED, Ints


def fit_most(layout: Layout, schedule: Schedule) -> Schedule:
    """Give a schedule that leaves out no more jobs than this one. The most urgent are tried first."""
    alone, by_urgency = each_alone(layout.graph, layout.order), np.argsort(-urgencies(layout), kind="stable")
    tries = LISTS.fitting_steps // (len(layout.order) + LISTS.list_steps)
    while schedule.left_out > alone.left_out:
        is_missing = (schedule.finishes == UNPLANNED) & (alone.finishes != UNPLANNED)
        begins = np.where(is_missing, alone.jobs["begin"], schedule.jobs["begin"])
        changes = (
            change(layout, schedule, begins, job)
            for change in (_ejection_chains, _moves_away)
            for job in by_urgency[is_missing[by_urgency]]
        )
        for other in islice(chain.from_iterable(changes), tries):
            tries -= 1
            if other.left_out < schedule.left_out:
                schedule = other
                break
        else:
            break
    return schedule


def _ejection_chains(layout: Layout, schedule: Schedule, begins: Ints, job: int) -> Iterator[Schedule]:
    """A job that is pushed out goes ahead of the chain so far, or else beside it."""
    for step in (1, 0):
        ranks = np.where(np.arange(len(begins)) == job, -1.0, 0.0)
        for _ in range(LISTS.chain_length):
            places = layout.latest_starts(ranks, 0.0)
            machines = np.where(places < 0, UNPLANNED, schedule.jobs["machine"])
            other = in_order(layout.graph, topological_order(layout.graph, begins + 2.0 * FOREVER * places), machines)
            yield other
            is_pushed_out = (other.finishes == UNPLANNED) & (schedule.finishes != UNPLANNED)
            if not is_pushed_out.any():
                break
            ranks[is_pushed_out] = ranks.min() - step


def _moves_away(layout: Layout, schedule: Schedule, begins: Ints, job: int) -> Iterator[Schedule]:
    """Half of the jobs that share its pools draw new machines. It draws a new place, and so does one of them."""
    can_use, pools, random = (
        layout.problem.durations > 0,
        layout.graph.shop.machines["pool"],
        np.random.default_rng(job),
    )
    rivals = np.flatnonzero(can_use[:, can_use[job]].any(axis=1))
    for _ in range(LISTS.fitting_draws if len(rivals) > 1 else 0):
        machines, keys = schedule.jobs["machine"].copy(), begins.astype(float)
        movers = rivals[(random.random(len(rivals)) < 0.5) | (rivals == job)]
        machines[movers] = (can_use[movers][:, pools] * random.random((len(movers), len(pools)))).argmax(axis=1)
        for mover in (job, random.choice(rivals)):
            keys[mover] = keys[random.choice(rivals)] + random.uniform(-1, 1)
        yield in_order(layout.graph, topological_order(layout.graph, keys), machines)
