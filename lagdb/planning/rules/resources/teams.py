"""Choosing the resources for a started, pinned or frozen job, and timing it with them."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, cast

from lagdb.planning.shop.demands import Demand
from lagdb.planning.shop.fixed import Fixed, FixedTeam, WorkingTime, run_from
from lagdb.planning.shop.roster import Roster, Want
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import FOREVER, Ints

_Members = tuple[int | None, ...]
"""None for a need that has yet to choose."""

_MOST_TRIALS = 5_000


class _TeamTrial(NamedTuple):
    fixed: Fixed

    hindrance: tuple[bool, int, int]
    """Whether a crew is away at the start, and for how many slots its own work and its changeover pause for crews."""


class TeamSearch:
    """`lengths` has the instant at which the job starts, all its work, and the slots of its longest changeover."""

    def __init__(
        self,
        grid: Grid,
        roster: Roster,
        wants: list[Want],
        demand: Demand,
        time: WorkingTime,
        lengths: tuple[int, int, int],
    ) -> None:
        self._grid, self._roster, self.wants, self._demand, self._time = grid, roster, wants, demand, time
        self._at, self._work, self._changeover = lengths
        self._named = tuple(want.choices[0] if len(want.choices) == 1 else None for want in wants)
        self._trials = 0
        self._known: dict[object, _TeamTrial | None] = {}

    def first_choice(self, former: Sequence[str]) -> WorkingTime:
        """Keep the resources that the last plan gave it, unless one is absent. Otherwise let it end soonest."""
        ruling, roster = self._demand.ruling, self._roster
        members = ruling.members if ruling else self._named
        if None in members:
            kept = roster.kept([want.choices for want in self.wants], former)
            members = tuple(old if named is None else named for named, old in zip(members, kept, strict=True))
            if None in members or not (trial := self._trial(members)) or self._has_absence(trial):
                found = next(self.teams(lambda _: True), None)
                members = found.team.members if found and found.team else tuple(w.choices[0] for w in self.wants)
        time = self._timed(members)
        assert time.team
        if self._run(time):
            return time
        team = FixedTeam(self.wants, time.team.members, self._time, self._split(self._time), is_there=False)
        return self._time._replace(team=team)

    def teams(self, accepts: Callable[[Fixed], bool], members: _Members | None = None) -> Iterator[Fixed]:
        """Let the needs choose in turn, and give the job with each team that will do. The least hindered go first."""
        members = self._named if members is None else members
        if None not in members:
            return
        for chosen, fixed in self._choices(members):
            if accepts(fixed):
                yield from self.teams(accepts, chosen) if None in chosen else (fixed,)

    def _choices(self, members: _Members) -> Iterator[tuple[_Members, Fixed]]:
        turn, hindered = members.index(None), []
        for choice in self.wants[turn].choices:
            chosen = (*members[:turn], choice, *members[turn + 1 :])
            if not (trial := self._trial(chosen)):
                continue
            if any(trial.hindrance):
                hindered.append((trial.hindrance, chosen, trial.fixed))
            else:
                yield chosen, trial.fixed
        yield from (row[1:] for row in sorted(hindered, key=lambda row: row[0]))

    def _trial(self, members: _Members) -> _TeamTrial | None:
        """Resources that have the same supply give the same times."""
        self._trials += 1
        if self._trials > _MOST_TRIALS:
            return None
        roster = self._roster
        key = tuple(m is not None and (roster.supplies[m], roster.is_tool[m], members.index(m)) for m in members)
        if key not in self._known:
            fixed = self._run(self._timed(members))
            self._known[key] = fixed and _TeamTrial(fixed, self._hindrance(fixed))
        if not (trial := self._known[key]) or (trial.hindrance[0] and trial.fixed.state != "started"):
            return None
        assert trial.fixed.team
        team = trial.fixed.team._replace(members=cast("tuple[int, ...]", members))
        return trial._replace(fixed=trial.fixed._replace(team=team))

    def _run(self, time: WorkingTime) -> Fixed | None:
        job = self._demand.job
        since = self._at if job.remaining is None or job.reported_at is None else max(self._at, job.reported_at)
        is_started = job.started_at is not None
        return run_from(self._grid, self._demand, time, since, "started" if is_started else "pinned", int(is_started))

    def _hindrance(self, fixed: Fixed) -> tuple[bool, int, int]:
        assert fixed.team
        own = spans.clip(self._time.slots, fixed.start_slot, fixed.end_slot)
        before = spans.last_part(spans.clip(self._time.slots, 0, fixed.start_slot), self._changeover)
        short = spans.clip(fixed.team.setup_short, 0, fixed.start_slot)
        slot = self._grid.floor(fixed.start_at)
        is_away = spans.covers(fixed.team.short, slot, slot + 1)
        return is_away, spans.length(own) - spans.length(fixed.busy), spans.length(spans.intersect(before, short))

    def _has_absence(self, trial: _TeamTrial) -> bool:
        fixed = trial.fixed
        assert fixed.team
        absences = spans.union(*(self._roster.supplies[member].absences for member in fixed.team.members))
        hindered = spans.clip(absences, fixed.start_slot - self._changeover, fixed.end_slot)
        return len(hindered) > 0 and any(trial.hindrance)

    def _timed(self, members: _Members) -> WorkingTime:
        setup, run = (
            spans.union(spans.merge([]), *self._roster.short(self.wants, members, phase).values())
            for phase in ("setup", "run")
        )
        split = self._split(self._without(setup)) if self._demand.job.setup else -FOREVER
        short = spans.union(spans.clip(setup, -FOREVER, split), spans.clip(run, split, FOREVER))
        team = FixedTeam(self.wants, cast("tuple[int, ...]", members), self._time, split, short, setup)
        return self._without(short)._replace(team=team)

    def _without(self, short: Ints) -> WorkingTime:
        """Only work before the first whole slot is counted in instants."""
        grid, time = self._grid, self._time
        early = grid.instants(spans.clip(short, grid.floor(self._at), max(0, grid.first_slot(self._at))))
        return WorkingTime(time.line, spans.union(time.stops, early), spans.subtract(time.slots, short))

    def _split(self, time: WorkingTime) -> int:
        """Give the slot by which its setup is done. A report says how much of that is left, if any."""
        grid, job = self._grid, self._demand.job
        setup = min(grid.work(job.setup), self._work) if job.setup else 0
        if not setup:
            return -FOREVER
        if job.remaining is None or job.reported_at is None:
            return self._done_by(time, self._at, setup)
        left = grid.work(job.remaining) - (self._work - setup)
        if left > 0:
            return self._done_by(time, max(self._at, job.reported_at), min(left, setup))
        return min(self._done_by(time, self._at, setup), grid.floor(job.reported_at))

    def _done_by(self, time: WorkingTime, since: int, work: int) -> int:
        grid, boundary = self._grid, max(0, self._grid.first_slot(since))

        def done(slot: int) -> int:
            return grid.worked(time.line.calendar, time.stops, since, slot)[1]

        if (left := work - done(boundary)) <= 0:
            slots = range(grid.floor(since), boundary + 1)
            return slots[bisect_left(slots, work, key=done)]
        ahead = spans.first_part(spans.clip(time.slots, boundary, FOREVER), grid.slots(left))
        return FOREVER if ahead is None else int(ahead[-1, 1])
