"""How far a plan is from the previous one: the fewest old jobs to take out so that the rest keep machine and order.

The jobs that stay form a longest increasing subsequence of their old ranks.
"""

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.jit import kernel
from lagdb.solver.core.shop import Shop, machine_kinds
from lagdb.solver.core.timing import running_order
from lagdb.solver.model import UNPLANNED, Ints, Plan

_HOME = np.dtype([("machine", "i8"), ("rank", "i8")])


class Baseline:
    """The previous plan, if there is one."""

    def __init__(self, shop: Shop, previous: Plan | None) -> None:
        self._shop, self.homes = shop, np.full(len(shop.jobs), UNPLANNED, _HOME)
        if previous is not None:
            order = running_order(previous)
            self.homes["machine"], self.homes["rank"][order] = previous.machine, np.arange(len(order))
        self.old_jobs = int(np.count_nonzero(self.homes["machine"] != UNPLANNED))

    def keeps_place(self, plan: Plan, order: Ints) -> NDArray[np.bool_]:
        """Tell for each job of the plan's running order whether it is among those that stay."""
        homes, stays = self.homes[order], np.zeros(len(order), bool)
        if self.old_jobs:
            ranks = np.where(homes["machine"] == plan.machine[order], homes["rank"], UNPLANNED)
            mark_longest_increasing(ranks, stays, np.empty_like(ranks), np.empty_like(ranks))
        return stays

    def resequenced(self, plan: Plan) -> int:
        return self.old_jobs and self.old_jobs - int(np.count_nonzero(self.keeps_place(plan, running_order(plan))))

    def relabelled(self, plan: Plan) -> Plan:
        """Swap the whole work of identical machines, matching first the pairs that have most jobs in common."""
        count, is_old = len(self._shop.machines), self.homes["machine"] != UNPLANNED
        kind_of, label = np.arange(count), np.full(count, UNPLANNED)
        for kind in machine_kinds(self._shop):
            kind_of[kind] = kind[0]
        is_old &= kind_of[np.maximum(plan.machine, 0)] == kind_of[self.homes["machine"]]
        pairs, votes = np.unique(plan.machine[is_old] * count + self.homes["machine"][is_old], return_counts=True)
        is_taken = np.zeros(count, bool)
        for pair in pairs[np.argsort(-votes, kind="stable")][: 8 * count].tolist():
            machine, home = divmod(pair, count)
            if label[machine] == UNPLANNED and not is_taken[home]:
                label[machine], is_taken[home] = home, True
        by_kind = np.argsort(kind_of, kind="stable")
        label[by_kind[label[by_kind] == UNPLANNED]] = by_kind[~is_taken[by_kind]]
        return Plan(
            np.where(plan.machine < 0, plan.machine, label[np.maximum(plan.machine, 0)]), plan.start, plan.resources
        )


@kernel
def mark_longest_increasing(values: Ints, marks: NDArray[np.bool_], ends: Ints, before: Ints) -> None:
    """Mark a longest increasing subsequence of the values that are not negative, by patience sorting."""
    length = 0
    for index in range(len(values)):
        if values[index] >= 0:
            low, high = 0, length
            while low < high:
                middle = (low + high) >> 1
                low, high = (middle + 1, high) if values[ends[middle]] < values[index] else (low, middle)
            ends[low], before[index], length = index, ends[low - 1] if low else -1, max(length, low + 1)
    index = ends[length - 1] if length else -1
    while index >= 0:
        marks[index], index = True, before[index]
