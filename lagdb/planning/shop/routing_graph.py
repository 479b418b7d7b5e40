"""What waits for what in a plant: a graph of its unfinished jobs and of milestones, which take no time."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from lagdb.planning import limits
from lagdb.planning.inputs import END_OF_TIME, FinishedStep, Job, Link, Plant
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import Ints

LONG_AGO = -END_OF_TIME


class Node(NamedTuple):
    """A job; or else an order's end, or a point at which steps that run side by side meet."""

    order: str | None
    step: int | None
    before: list[int]

    held_until: int = LONG_AGO
    """The instant to which its order's release, and the waits after finished steps, hold it back."""

    member: int = -1
    job: Job | None = None


class _RankedStep(NamedTuple):
    rank: int
    member: int
    job: Job | FinishedStep


class RoutingGraph:
    """It is empty for a lone work center with no orders."""

    def __init__(self, plant: Plant, grid: Grid) -> None:
        self.nodes: list[Node] = []
        self.jobs: list[dict[str, int]] = [{} for _ in plant.centers]
        """The node of each job, by work center."""

        self.out_of_order: list[tuple[int, Job | FinishedStep, int]] = []
        """Jobs that have begun, each with its work center and a node that it should have waited for."""

        self.idle_links: list[Link] = []
        self._plant, self._steps, self._links = plant, _steps(plant), defaultdict(list)
        for link in plant.links:
            self._links[link.work_order].append(link)
        self.ends = {order: self._add(Node(order, None, [])) for order in self._open_orders()}
        for order in self.ends:
            self._route(order)
        if plant.name is not None or self.ends:
            self._add_single_jobs()
        limits.PRECEDENCES.check(sum(len(node.before) for node in self.nodes))

        self.releases = [grid.release_slot(_release_at(node)) for node in self.nodes]
        self.waits = [self._wait(grid, node.member, node.job) if node.job else 0 for node in self.nodes]
        """The slots of waiting that follow each node's end."""

        self.after: list[list[int]] = [[] for _ in self.nodes]
        for number, node in enumerate(self.nodes):
            for earlier in node.before:
                self.after[earlier].append(number)
        self.topological = self._topological_order()
        """The nodes, each after all that it waits for. Those in a circle, or behind one, are missing."""

    def is_end(self, number: int) -> bool:
        return number < len(self.ends)

    def has_jobs(self, order: str) -> bool:
        return order in self._steps

    def describe(self, number: int) -> str:
        node = self.nodes[number]
        if node.job:
            return f"job {node.job.name} in {self._plant.centers[node.member].name}"
        return f"order {node.order}" if self.is_end(number) else "earlier work"

    @cached_property
    def arcs(self) -> Ints:
        """Rows of [earlier node, later node, wait], in the topological order of the later."""
        nodes, waits = self.nodes, self.waits
        rows = [(earlier, later, waits[earlier]) for later in self.topological for earlier in nodes[later].before]
        return np.array(rows, dtype=np.int64).reshape(-1, 3)

    def descendants(self, number: int, seen: set[int]) -> list[int]:
        """Give the nodes that wait for one, directly or not, as `reach` does."""
        return reach(number, self.after.__getitem__, seen)

    def ancestors(self, number: int, seen: set[int]) -> list[int]:
        """Give the nodes that one waits for, in the same way."""
        return reach(number, lambda later: self.nodes[later].before, seen)

    def circles(self) -> Iterator[list[int]]:
        """Give enough circles to account for every node that is missing from `topological`."""
        seen = set(self.topological)
        for number in range(len(self.nodes)):
            if number in seen:
                continue
            path: dict[int, int] = {}
            at = number
            while at not in path:
                path[at] = len(path)
                at = next(earlier for earlier in self.nodes[at].before if earlier not in seen)
            yield list(path)[path[at] :]
            self.descendants(at, seen)

    def _wait(self, grid: Grid, member: int, job: Job) -> int:
        """A step of no duration, such as outside processing, is all wait. Once started, it has had a part of it."""
        if job.started_at is None or not job.wait_after or job.remaining is not None:
            return grid.wait_slots(job.wait_after)
        if any(self._plant.centers[member].job_machines.get(job.name, {}).get(job.machine or "") or job.duration):
            return grid.wait_slots(job.wait_after)
        return grid.release_slot(job.started_at + job.wait_after) - grid.release_slot(job.started_at)

    def _add(self, node: Node) -> int:
        if node.job:
            self.jobs[node.member][node.job.name] = len(self.nodes)
        self.nodes.append(node)
        return len(self.nodes) - 1

    def _open_orders(self) -> list[str]:
        """An order with no jobs passes on the wait for the orders that it needs."""
        unfinished = [order for order, steps in self._steps.items() if any(isinstance(s.job, Job) for s in steps)]
        return sorted([*unfinished, *(self._links.keys() - self._steps.keys())])

    def _add_single_jobs(self) -> None:
        for member, center in enumerate(self._plant.centers):
            for job in center.jobs:
                if job.work_order is None:
                    self._add(Node(None, None, [], member=member, job=job))

    def _route(self, order: str) -> None:
        """`own` and `needed` hold the jobs and the orders that nothing waits for yet."""
        links = deque(sorted(self._links.get(order, ()), key=lambda link: _rank(link.step)))
        own: list[int] = []
        needed: list[int] = []
        held_until = self._release_at(order)
        for rank, group in groupby(sorted(self._steps.get(order, ()), key=lambda s: s.rank), key=lambda s: s.rank):
            while links and _rank(links[0].step) <= rank:
                held_until = max(held_until, self._need(links.popleft(), needed))
            steps = list(group)
            own, needed = self._add_steps(order, steps, own, needed, held_until)
            held_until = max(held_until, _done_at(steps))
        if self.has_jobs(order):
            self.idle_links += links
            self.nodes[self.ends[order]] = Node(order, None, own, _done_at(self._steps[order]))
        else:
            held_until = max([held_until, *(self._need(link, needed) for link in links)])
            self.nodes[self.ends[order]] = Node(order, None, needed, held_until)

    def _release_at(self, order: str) -> int:
        known = self._plant.orders.get(order)
        return LONG_AGO if known is None or known.release_at is None else known.release_at

    def _need(self, link: Link, needed: list[int]) -> int:
        """Wait for an order that is open; for any other, give the instant at which it is done."""
        if link.needs_order in self.ends:
            needed.append(self.ends[link.needs_order])
            return LONG_AGO
        steps = self._steps.get(link.needs_order)
        return _done_at(steps) if steps else self._release_at(link.needs_order)

    def _add_steps(
        self, order: str, steps: list[_RankedStep], own: list[int], needed: list[int], held_until: int
    ) -> tuple[list[int], list[int]]:
        """Add equal steps. One that has begun is believed, and waits for nothing."""
        to_start, started = [], []
        for _, member, job in steps:
            if isinstance(job, Job) and job.started_at is None:
                to_start.append((member, job))
                continue
            if isinstance(job, Job):
                started.append(self._add(Node(order, job.step, [], LONG_AGO, member, job)))
            if awaited := own[:1] or [end for end in needed if self.has_jobs(self.nodes[end].order or "")]:
                self.out_of_order.append((member, job, awaited[0]))
        if not to_start:
            return own + started, needed
        before = own + needed
        if len(before) > 1 and len(to_start) > 1:
            before = [self._add(Node(order, self.nodes[own[-1]].step if own else None, before))]
        return started + [self._add(Node(order, j.step, before, held_until, member, j)) for member, j in to_start], []

    def _topological_order(self) -> list[int]:
        """Depth first, which keeps an order's steps together, and so in the processor's cache."""
        blocked = [len(node.before) for node in self.nodes]
        topological, free = [], [number for number, count in enumerate(blocked) if not count][::-1]
        while free:
            topological.append(number := free.pop())
            for later in self.after[number]:
                blocked[later] -= 1
                if not blocked[later]:
                    free.append(later)
        return topological


def reach(start: int, neighbours: Callable[[int], Iterable[int]], seen: set[int]) -> list[int]:
    """Give the nodes that can be reached from one without passing any in `seen`, and add them to it."""
    found = [start]
    for known in found:
        for number in neighbours(known):
            if number not in seen:
                seen.add(number)
                found.append(number)
    return found[1:]


def _steps(plant: Plant) -> dict[str, list[_RankedStep]]:
    steps = defaultdict(list)
    for member, center in enumerate(plant.centers):
        jobs: list[Job | FinishedStep] = [*center.jobs, *center.finished_steps]
        for job in jobs:
            if job.work_order is not None:
                steps[job.work_order].append(_RankedStep(_rank(job.step), member, job))
    return dict(steps)


def _rank(step: int | None) -> int:
    return -1 if step is None else step


def _done_at(steps: list[_RankedStep]) -> int:
    finished = (job.finished_at + (job.wait_after or 0) for _, _, job in steps if isinstance(job, FinishedStep))
    return max(finished, default=LONG_AGO)


def _release_at(node: Node) -> int | None:
    own = node.job.release_at if node.job else None
    return own if node.held_until == LONG_AGO else max(node.held_until, LONG_AGO if own is None else own)
