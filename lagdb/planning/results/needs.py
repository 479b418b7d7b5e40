"""When the jobs that have needs work, and which crews and tools they use."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from lagdb.planning.model.plant import Section
from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.outcome import PlannedJob, PlannedNeed
from lagdb.planning.rules.resources.bookings import uses_of
from lagdb.planning.rules.resources.needs import NeedsRule
from lagdb.planning.shop.fixed import Fixed
from lagdb.planning.shop.roster import Rows, Want, joined
from lagdb.planning.time import spans
from lagdb.solver.model import FOREVER, UNPLANNED

_Parts = tuple[Rows, Rows, Rows]
"""The slots of a job's changeover, setup and run."""


def planned_needs(solved: SolvedPlant, centers: list[list[PlannedJob]]) -> list[list[PlannedNeed]]:
    """Give each work center's rows, and put the pauses for crews into the jobs in `centers`."""
    resources, staffing = solved.model.layout.resources, solved.solution.staffing
    work: dict[int, _Parts] = defaultdict(lambda: ([], [], []))
    for row, part, *slots in [] if staffing is None else staffing.work.tolist():
        work[row][part].append(slots)
    return [
        list(_CenterNeeds(solved, rule, jobs).rows(section, work)) if rule else []
        for section, jobs in zip(solved.model.sections(), centers, strict=True)
        for rule in [resources and resources.parts.get(section.part.center.name)]
    ]


class _CenterNeeds:
    def __init__(self, solved: SolvedPlant, rule: NeedsRule, jobs: list[PlannedJob]) -> None:
        self._solved, self._rule, self._grid, self._roster, self._jobs = solved, rule, rule.grid, rule.roster, jobs
        self._indices = {job.job: index for index, job in enumerate(jobs)}

    def rows(self, section: Section, work: dict[int, _Parts]) -> Iterator[PlannedNeed]:
        part, solved = section.part, self._solved
        for fixed in part.fixed:
            yield from self._fixed(fixed)
        listed = zip(part.waiting, self._rule.listed(part.waiting, part.pools), strict=True)
        for row, (demand, wants) in enumerate(listed, section.rows.start):
            if row not in work:
                continue
            name, (changeover, setup, run) = demand.job.name, work[row]
            own = self._times(joined(setup + run))
            self._revise(name, changeover, sum(end - start for start, end in setup), own)
            for need_no, ((want, pool), number) in enumerate(zip(wants, solved.model.needs_of[row], strict=True), 1):
                if (member := solved.members[number]) == UNPLANNED:
                    yield PlannedNeed(*self._facts(name, need_no, want, pool))
                else:
                    used = want.used(self._roster.is_tool[member], changeover + setup, run)
                    yield PlannedNeed(
                        *self._facts(name, need_no, want, pool), self._no(member), used, self._times(used)
                    )

    def _fixed(self, fixed: Fixed) -> Iterator[PlannedNeed]:
        if not (team := fixed.team):
            return
        grid, name = self._grid, fixed.demand.job.name
        count = self._jobs[self._indices[name]].changeover_slots * (fixed.changeover_under_way is None)
        setup_slots = spans.length(spans.clip(fixed.busy, 0, team.split))
        changeover = team.changeover_slots(fixed.start_slot, count).tolist()
        job = self._revise(name, changeover, setup_slots, fixed.segments.tolist())
        worked = spans.merge(np.array([*(job.changeover_segments or ()), *job.segments]))
        uses = zip(team.wants, uses_of(grid, self._roster, fixed, count), strict=True)
        for need_no, (want, (member, _, rows)) in enumerate(uses, 1):
            slots = spans.merge(np.array(rows))
            within = spans.merge([(job.changeover_start_at or job.start_at, job.end_at)])
            times = spans.intersect(grid.instants(slots), within if self._roster.is_tool[member] else worked)
            used = spans.clip(slots, 0, FOREVER).tolist()
            yield PlannedNeed(*self._facts(name, need_no, want, None), self._no(member), used, times.tolist())

    def _revise(self, name: str, changeover: Rows, setup_slots: int, segments: Rows) -> PlannedJob:
        index, times = self._indices[name], self._times(changeover)
        job = self._jobs[index]._replace(segments=segments, setup_slots=setup_slots or None)
        if times and times != job.changeover_segments:
            first = {"changeover_start_at": times[0][0], "changeover_start_slot": changeover[0][0]}
            job = job._replace(changeover_segments=times, **first)  # type: ignore[arg-type]
        self._jobs[index] = job
        return job

    def _facts(
        self, name: str, need_no: int, want: Want, pool: int | None
    ) -> tuple[str, int, str | None, float, str, int | None, list[int]]:
        row, numbers = want.row, [member + 1 for member in want.choices if member != self._roster.nobody]
        return name, need_no, row.skill, row.amount, row.during, None if pool is None else pool + 1, numbers

    def _no(self, member: int) -> int | None:
        return None if member == self._roster.nobody else member + 1

    def _times(self, slots: Rows) -> Rows:
        instant = self._grid.instant
        return [[instant(start), instant(end)] for start, end in slots]
