"""Chooses the latest finishes to give up, where not all can be met: those of the least weight in all.

It follows Moore and Hodgson (Moore, 1968). While some job misses its latest finish, the one with the most work on that
job's critical path, for its weight, is given up, and its work goes last. Then each is tried again, the heaviest first.
"""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.core.timing import running_order
from lagdb.solver.general.annealing import Cooling, NetworkAnnealer
from lagdb.solver.general.decoder import Schedule, decoded, in_order
from lagdb.solver.general.dispatching import Rule, dispatch
from lagdb.solver.general.graph import NOBODY, topological_order
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.parameters import SEARCH, SELECTION
from lagdb.solver.general.search import fixed_steps
from lagdb.solver.model import FOREVER, Floats, Ints
from lagdb.solver.run.budget import Budget
from lagdb.solver.run.stability import Baseline

_Marks = NDArray[np.bool_]
_LISTING_STEPS = 20
"""For each job, the effort of the lists that are tried before an anneal."""


def give_up_fewest(layout: Layout, schedule: Schedule, weights: Floats, budget: Budget) -> Schedule:
    """Take the chosen latest finishes out of the layout, and give a schedule that meets the rest."""
    kept, schedule = _Selection(layout, weights, budget).choose(schedule)
    layout.graph.nodes["latest"][~kept] = FOREVER
    return decoded(layout.graph, schedule.plan)


class _Selection:
    """Works on a copy of the layout in which nothing is due, so that only overruns count."""

    def __init__(self, layout: Layout, weights: Floats, budget: Budget) -> None:
        graph, jobs = layout.graph, layout.graph.shop.jobs.copy()
        jobs["due"], self._latest, self._weights = np.inf, graph.nodes["latest"].astype(np.int64), weights
        self._graph = graph._replace(nodes=graph.nodes.copy(), shop=graph.shop._replace(jobs=jobs))
        self._layout, self._budget = layout._replace(graph=self._graph), budget
        self._is_possible = graph.nodes["latest"] < FOREVER
        self._annealer = NetworkAnnealer(self._layout, Baseline(self._graph.shop, None))
        self._random, self._is_time_up = (
            np.random.default_rng(budget.settings.seed % 2**64),
            budget.share(SELECTION.share),
        )
        steps = fixed_steps(len(jobs), budget) if budget.has_fixed_effort else budget.seconds_left / SEARCH.step_seconds
        self._steps_left = SELECTION.share * steps

    def choose(self, schedule: Schedule) -> tuple[_Marks, Schedule]:
        schedule = self._least_overrun(self._is_possible, schedule, self._steps_left / 4)
        best = self._restored(*self._reduced(schedule, 0.0))
        for _ in range(SELECTION.restarts):
            if self._is_spent() or not self._lost(best[0]):
                break
            other = self._restored(*self._reduced(schedule, SELECTION.noise))
            best = min(best, other, key=lambda each: self._lost(each[0]))
        return best

    def _reduced(self, schedule: Schedule, noise: float) -> tuple[_Marks, Schedule]:
        """Give up latest finishes until the rest are met. The more have gone, the more go at once."""
        kept, weights = (
            self._is_possible.copy(),
            self._weights * np.exp(noise * self._random.normal(size=len(self._weights))),
        )
        while schedule.overrun:
            if self._budget.is_overdue():
                return kept & (schedule.jobs["overrun"] == 0), schedule
            kept[self._in_the_way(schedule, kept, weights, 1 + int(np.sum(kept != self._is_possible)) // 8)] = False
            schedule = self._least_overrun(kept, schedule, 0.0)
        return kept, schedule

    def _restored(self, kept: _Marks, schedule: Schedule) -> tuple[_Marks, Schedule]:
        """Try each that was given up again: by lists alone, and then with an anneal too."""
        for share in (0.0, 0.25):
            for job in sorted(np.flatnonzero(kept != self._is_possible).tolist(), key=lambda job: -self._weights[job]):
                if self._is_spent():
                    break
                kept[job] = True
                found = self._least_overrun(kept, schedule, share * self._steps_left)
                kept[job], schedule = not found.overrun, schedule if found.overrun else found
        return kept, schedule

    def _least_overrun(self, kept: _Marks, schedule: Schedule, most_steps: float) -> Schedule:
        """Try the schedule's order with all other work last, then lists by latest start, and then an anneal."""
        graph, jobs = self._graph, len(kept)
        graph.nodes["latest"] = np.where(kept, self._latest, FOREVER)
        deadlines, begins = np.where(kept, self._latest, 4.0 * FOREVER), schedule.jobs["begin"]
        can_wait = self._layout.latest_starts(deadlines, 0.0) > FOREVER
        best = in_order(graph, topological_order(graph, begins + 4.0 * FOREVER * can_wait), schedule.jobs["machine"])
        if best.left_out:
            best = decoded(graph, schedule.plan)
        for lead, look_ahead in ((0.01, 0.0), (1.0, 0.0), (1.0, FOREVER)):
            if best.overrun:
                priorities = np.where(can_wait, FOREVER + begins, self._layout.latest_starts(deadlines, lead))
                best = _better(best, dispatch(graph, priorities, Rule(look_ahead, 0.0, 0.0, 0.0)))
        self._steps_left -= _LISTING_STEPS * jobs
        if best.overrun and (steps := min(most_steps, SELECTION.steps_per_job * (jobs + 20))) > jobs:
            temperature = SELECTION.heat * self._annealer.overrun_price * self._annealer.duration
            cooling, seed = Cooling(temperature, steps, is_biased=False), int(self._random.integers(2**60))
            best = _better(best, decoded(graph, self._annealer.anneal(best, cooling, seed, self._is_time_up)))
            self._steps_left -= steps
        return best

    def _in_the_way(self, schedule: Schedule, kept: _Marks, weights: Floats, most: int) -> list[int]:
        """Choose up to so many, for the first jobs that miss. More work than the worst overrun counts no extra."""
        overruns, chosen = schedule.jobs["overrun"], list[int]()
        causes, served, work = (
            self._causes(schedule).tolist(),
            self._served(kept).tolist(),
            self._work(schedule).tolist(),
        )
        missed, worst = np.flatnonzero(overruns), int(overruns.max())
        for late in missed[np.argsort(self._latest[missed], kind="stable")][: 8 * most].tolist():
            on_path, job = Counter({late: 0}), late
            while job != NOBODY:
                on_path[served[job]] += work[job]
                job = causes[job]
            if late not in chosen and sum(on_path[each] for each in chosen) < overruns[late]:
                rivals = [each for each in on_path if each != NOBODY and each not in chosen]
                chosen.append(min(rivals, key=lambda each: weights[each] / max(min(on_path[each], worst), 0.5)))
            if len(chosen) == most:
                break
        return chosen

    def _work(self, schedule: Schedule) -> Ints:
        durations = np.append(self._graph.options["duration"], 0)[schedule.jobs["option"]]
        return np.where(self._layout.is_milestone, 0, durations + schedule.jobs["changeover"])

    def _served(self, kept: _Marks) -> Ints:
        """Give for each job the first latest finish that is kept among its own and those of the jobs after it."""
        jobs = np.flatnonzero(kept)
        jobs, ranks = jobs[np.argsort(self._latest[jobs], kind="stable")], np.full(len(kept), float(len(jobs)))
        ranks[jobs] = np.arange(len(jobs))
        return np.append(jobs, NOBODY)[self._layout.latest_starts(ranks, 0.0).astype(np.int64)]

    def _causes(self, schedule: Schedule) -> Ints:
        """Give the job that each waited for last: on its machine, or by a link."""
        assert self._layout.problem.links is not None
        (before, after, waits), finishes = self._layout.problem.links.T, schedule.jobs["finish"]
        causes, ready = np.full(len(finishes), NOBODY), self._graph.nodes["ready"].astype(np.int64)
        np.maximum.at(ready, after, finishes[before] + waits)
        is_last = finishes[before] + waits == ready[after]
        causes[after[is_last]], line = before[is_last], running_order(schedule.plan)
        is_held = (np.diff(schedule.jobs["machine"][line]) == 0) & (
            finishes[line[:-1]] + schedule.jobs["changeover"][line[1:]] > ready[line[1:]]
        )
        causes[line[1:][is_held]] = line[:-1][is_held]
        return causes

    def _lost(self, kept: _Marks) -> float:
        return float(self._weights[kept != self._is_possible].sum())

    def _is_spent(self) -> bool:
        return self._steps_left <= 0 or self._is_time_up()


def _better(best: Schedule, other: Schedule) -> Schedule:
    return other if not other.left_out and other.overrun < best.overrun else best
