"""Rows of `problems` for the jobs that downtime, or rounding to slots, delays out of all proportion."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lagdb.planning.inputs import DAY, HOUR, MINUTE, WEEK
from lagdb.planning.model.center import CenterModel
from lagdb.planning.model.room import alone
from lagdb.planning.model.variants import empty_pools
from lagdb.planning.outcome import CenterOutcome, PlannedJob, Trouble
from lagdb.planning.shop.timelines import MachineTime, Timeline, with_downtime
from lagdb.planning.time import spans
from lagdb.solver.model import FOREVER, UNPLANNED, Ints, Pool, Problem

_FAR_MORE = 4
"""A delay is out of proportion at so many times the length of its cause."""

_HARMLESS_DELAY = WEEK
"""A shorter delay is not worth a row if the job is on time all the same."""

_MOST_CHOICES = 2_000_000
"""Jobs times pools in one call of the solver."""

_ALWAYS = spans.merge([(0, FOREVER)])


def delays(model: CenterModel, outcome: CenterOutcome) -> Iterator[Trouble]:
    """Each delay is that of a job alone, beside its end if it could resume after all downtime."""
    jobs, grid = outcome.jobs, model.grid
    if not any(job.tardiness_hours or job.end_at - job.ready_at > _HARMLESS_DELAY for job in jobs) or not model.waiting:
        return
    kinds = _MachineKinds(model)
    exact = kinds.exact_times(outcome.last_end)
    rounded = (grid.instants(spans.clip(lines[0].working, 0, outcome.last_end)) for lines in kinds.lines)
    is_rounded = not all(map(np.array_equal, exact, rounded))
    is_down = any(lines[0].machine.down for lines in kinds.lines)
    if is_rounded or is_down:
        resuming = kinds.ends([MachineTime(Pool(lines[0].working, ()), lines[0].there) for lines in kinds.lines])
    if is_down:
        ends = kinds.ends([with_downtime(lines[0]) for lines in kinds.lines])
        yield from _downtime_delays(model, jobs, resuming, ends)
    if is_rounded:
        yield from _slot_delays(model, jobs, resuming - kinds.exact_ends(exact))


class _MachineKinds:
    """A work center's machines, grouped by pool and downtime. In most pools, those that never stop speak for all."""

    def __init__(self, model: CenterModel) -> None:
        self._model, self._grid = model, model.grid
        kinds = defaultdict(list)
        for number, (lines, pool) in enumerate(zip(model.pools, model.problem.pools, strict=True)):
            steady = [line for line in lines if not pool.changeovers and not len(line.stops)]
            for line in steady or lines:
                kinds[number, line.scheduled, line.stops.tobytes()].append(line)
        self._pools = [number for number, *_ in kinds]
        self.lines: list[list[Timeline]] = list(kinds.values())

    def exact_times(self, until: int) -> list[Ints]:
        """Give the instants at which each kind can work, up to a slot."""
        grid, calendars = self._grid, {lines[0].scheduled: lines[0].calendar for lines in self.lines}
        open_times = {key: grid.worked(each, _ALWAYS[:0], grid.instant(0), until)[0] for key, each in calendars.items()}
        return [spans.subtract(open_times[lines[0].scheduled], lines[0].stops) for lines in self.lines]

    def ends(self, times: list[MachineTime]) -> Ints:
        """Give the instant at which each waiting job would end, with these times for the kinds."""
        ends = self._first_ends(self._model.problem, self._empty_pools(times))
        return self._grid.instants(np.minimum(ends, self._grid.last_slot))

    def exact_ends(self, exact: list[Ints]) -> Ints:
        """Give the same if slots took no time from machines. Time is then counted in minutes."""
        problem, origin, scale = self._model.problem, self._grid.instant(0), self._grid.slot // MINUTE
        minutes = [
            np.column_stack((-((origin - rows[:, 0]) // MINUTE), (rows[:, 1] - origin) // MINUTE)) for rows in exact
        ]
        pools = list(self._empty_pools([MachineTime(Pool(spans.merge(rows), ()), _ALWAYS) for rows in minutes]))
        tables = {id(pool.changeovers.times): pool.changeovers.times for pool in pools if pool.changeovers}
        tables = {key: np.minimum(times * scale, FOREVER) for key, times in tables.items()}
        for number, pool in enumerate(pools):
            if pool.changeovers:
                scaled = pool.changeovers._replace(times=tables[id(pool.changeovers.times)])
                pools[number] = replace(pool, changeovers=scaled)
        releases = (self._grid.instants(np.minimum(problem.releases, self._grid.last_slot)) - origin) // MINUTE
        problem = replace(problem, durations=problem.durations * scale, releases=releases)
        return origin + MINUTE * self._first_ends(problem, tuple(pools))

    def _empty_pools(self, times: list[MachineTime]) -> tuple[Pool, ...]:
        by_name = {line.machine.name: time for lines, time in zip(self.lines, times, strict=True) for line in lines}
        return empty_pools(self._model, self.lines, lambda line: by_name[line.machine.name])

    def _first_ends(self, problem: Problem, pools: tuple[Pool, ...]) -> Ints:
        ends, step = np.full(len(problem.weights), FOREVER), max(1, _MOST_CHOICES // len(problem.weights))
        for first in range(0, len(pools), step):
            some = slice(first, first + step)
            durations = problem.durations[:, self._pools[some]]
            found = alone(replace(problem, pools=pools[some], durations=durations, resources=(), needs=())).finishes
            ends = np.where(found == UNPLANNED, ends, np.minimum(ends, found))
        return ends


def _downtime_delays(model: CenterModel, jobs: list[PlannedJob], resuming: Ints, ends: Ints) -> Iterator[Trouble]:
    """Name the downtime that a job has to wait out for far longer than the downtime lasts."""
    grid = model.grid
    for number, job in _delayed(model, jobs, ends > resuming):
        since, delay = max(model.center.as_of, grid.instant(job.ready_slot)), int(ends[number] - resuming[number])
        down = spans.merge(model.lines[job.machine or ""].machine.down)
        crossed = down[(down[:, 1] > since) & (down[:, 0] < resuming[number])]
        if len(crossed) and _is_out_of_proportion(job, delay, max(grid.slot, spans.length(crossed))):
            yield Trouble(
                job.job,
                True,
                f"It may not be planned across downtime, such as that of {job.machine} from "
                f"{grid.zone.text(int(crossed[0, 0]))}. Waiting for a stretch without any delays it by "
                f"{_length(delay)}.",
                "If a job can pause over that downtime, set its jobs_resume.",
            )


def _slot_delays(model: CenterModel, jobs: list[PlannedJob], lost: Ints) -> Iterator[Trouble]:
    """Name the jobs that wait far longer than a slot, because shifts round inwards and downtime outwards."""
    for number, job in _delayed(model, jobs, lost > _FAR_MORE * model.grid.slot):
        if _is_out_of_proportion(job, int(lost[number]), model.grid.slot):
            problem = (
                "A slot that a shift does not fill, or that downtime touches, is lost whole. "
                f"That delays this job by {_length(int(lost[number]))}."
            )
            yield Trouble(job.job, True, problem, "Use a shorter slot, one that the shifts and downtime line up with.")


def _delayed(
    model: CenterModel, jobs: list[PlannedJob], is_delayed: NDArray[np.bool_]
) -> Iterator[tuple[int, PlannedJob]]:
    numbers = {model.waiting[number].job.name: number for number in np.flatnonzero(is_delayed).tolist()}
    return ((numbers[job.job], job) for job in jobs if job.job in numbers)


def _is_out_of_proportion(job: PlannedJob, delay: int, cause: int) -> bool:
    return delay > _FAR_MORE * cause and (job.tardiness_hours > 0 or delay > _HARMLESS_DELAY)


def _length(time: int) -> str:
    return f"{time / DAY:.0f} days" if time >= 2 * DAY else f"{time / HOUR:.3g} hours"
