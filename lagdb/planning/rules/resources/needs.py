"""What the jobs of one work center need of crews and tools."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from lagdb.planning import limits
from lagdb.planning.inputs import DAY, Job, WorkCenter
from lagdb.planning.outcome import Trouble
from lagdb.planning.rules.base import CenterRule
from lagdb.planning.rules.resources.teams import TeamSearch
from lagdb.planning.shop.changeover_tables import ChangeoverTables
from lagdb.planning.shop.demands import Demand, Unplannable, machines_on_shifts
from lagdb.planning.shop.fixed import Fixed, Hold, WorkingTime, bad_pin
from lagdb.planning.shop.roster import Roster, Want
from lagdb.planning.shop.timelines import Timeline
from lagdb.planning.time import spans
from lagdb.planning.time.grid import Grid
from lagdb.solver.model import FOREVER, Ints, Need, Problem

_Key = tuple[str | None, str | None]
"""A job and a family."""


class NeedsRule(CenterRule):
    feature = "resources"

    def __init__(self, center: WorkCenter, grid: Grid, roster: Roster) -> None:
        super().__init__(center, grid)
        self.roster, self._on_shifts = roster, machines_on_shifts(center)
        self._wants: dict[str | None, dict[_Key, list[Want]]] = defaultdict(lambda: defaultdict(list))
        self._of_machines: dict[_Key, set[str]] = defaultdict(set)
        for row in sorted(center.needs, key=lambda row: str(row._replace(machine=None))):
            self._wants[row.machine][row.job, row.family].append(roster.want(row._replace(machine=None)))
            if row.machine is not None:
                self._of_machines[row.job, row.family].add(row.machine)

    @staticmethod
    def applies(center: WorkCenter) -> bool:
        return bool(center.needs)

    def wants(self, job: Job, machine: str | None) -> list[Want]:
        """Give those that name this machine, or with None those that name none."""
        own = self._wants.get(machine, {})
        return [want for key in _keys(job) for want in own.get(key, ())]

    def wants_of_any_machine(self, job: Job) -> set[Want]:
        return {want for machine in self._machines_named(job) for want in self.wants(job, machine)}

    def listed(self, jobs: list[Demand], pools: list[list[Timeline]]) -> Iterator[list[tuple[Want, int | None]]]:
        """Give each job's needs, each with the only pool in which it applies, if any."""
        pool_of = {line.machine.name: pool for pool, lines in enumerate(pools) for line in lines}
        for job, options, *_ in jobs:
            named = {pool_of[name]: name for name in self._machines_named(job) if not options or name in options}
            machines = [(None, None), *sorted(named.items())]
            yield [(want, pool) for pool, machine in machines for want in self.wants(job, machine)]

    def setup_slots(self, job: Job) -> int:
        return min(self.grid.slots(self.grid.work(job.setup)), FOREVER) if job.setup else 0

    def lifted(self, problem: Problem) -> Problem:
        return replace(problem, resources=(), needs=())

    def check_demand(self, demand: Demand) -> None:
        job, by_day = demand.job, self.grid.slot == DAY
        if not job.setup or self.center.settings.workday or job.started_at is not None:
            return
        on_shifts = self._on_shifts & demand.options.keys() if demand.options else self._on_shifts
        is_unclear = job.setup.micros if by_day else job.setup.days and on_shifts
        if is_unclear and (self.wants(job, None) or self._machines_named(job)):
            given, wanted = ("hours", "whole days") if by_day else ("days", "hours")
            raise Unplannable(
                f"Its setup is in {given}, and workday does not say how many hours make a day.",
                f"Set the work center's workday, or give the setup in {wanted}.",
            )

    def working_time(self, demand: Demand, time: WorkingTime, at: int) -> WorkingTime:
        search = self.search(demand, time, at)
        if not search.wants:
            return time
        last = self.center.last_run
        old = last.jobs.get(demand.job.name) if last else None
        return search.first_choice(old.place.resources if old else ())

    def search(self, demand: Demand, time: WorkingTime, at: int) -> TeamSearch:
        job, machine = demand.job, time.line.machine.name
        wants = self.wants(job, None) + self.wants(job, machine)
        limits.NEEDS_OF_A_JOB.check(len(wants))
        whole = self.center.job_machines.get(job.name, {}).get(machine) or job.duration
        changeover = self._longest_changeover(job, machine) if wants else 0
        return TeamSearch(self.grid, self.roster, wants, demand, time, (at, self.grid.work(whole), changeover))

    def breach(self, fixed: Fixed) -> Trouble | None:
        job, team, grid = fixed.demand.job, fixed.team, self.grid
        if team is None:
            return None
        if not team.is_there:
            cause, remedy = self._lack(job, team.wants)
            if fixed.state != "started":
                return bad_pin(grid, job, f"cannot be kept. {cause}", remedy)
            return Trouble(job.name, True, f"{cause} But it has started, and that is believed.", remedy)
        slot = grid.first_slot(fixed.start_at) if fixed.state == "started" else grid.floor(fixed.start_at)
        if not spans.covers(team.short, slot, slot + 1):
            return None
        short = self.roster.short(team.wants, team.members, "setup" if slot < team.split else "run")
        crew = next(self.roster.records[each].name for each in short if spans.covers(short[each], slot, slot + 1))
        if fixed.state != "started":
            remedy = "Move or clear pinned_at, or add a row to lagdb.resource_capacity."
            return bad_pin(grid, job, f"is in a slot in which crew {crew} is too small for it.", remedy)
        if job.remaining is not None or not grid.is_working(
            team.time.line.calendar, team.time.stops, grid.instant(slot)
        ):
            return None
        problem = (
            f"It started at {grid.zone.text(fixed.start_at)}, when crew {crew} was too small for it. That is believed, "
            "but its work counts only while the crew is there."
        )
        return Trouble(job.name, True, problem, "Report what is remaining, or add a row to lagdb.resource_capacity.")

    def fit_holds(self, line: Timeline, holds: list[Hold]) -> tuple[list[Hold], list[Trouble]]:
        return [self._with_changeover(line, hold) for hold in holds], []

    def pool_key(self, line: Timeline) -> Hashable:
        return tuple(want for wants in self._wants.get(line.machine.name, {}).values() for want in wants)

    def constrain_jobs(self, problem: Problem, jobs: list[Demand], pools: list[list[Timeline]]) -> Problem:
        """A started job that is timed again, to explain its lateness, is taken to be set up."""
        needs: list[Need] = []
        for number, wants in enumerate(self.listed(jobs, pools)):
            limits.NEEDS_OF_A_JOB.check(len(wants))
            limits.TEAMS.check(math.prod(len(want.choices) for want, _ in wants))
            needs += [Need(number, choices, row.amount, row.during, pool) for (row, choices, _), pool in wants]
            limits.NEEDS.check(len(needs))
        setups = np.array([self.setup_slots(job) * (job.started_at is None) for job, *_ in jobs], np.int64)
        return replace(problem, resources=self.roster.resources, needs=needs, setups=setups)

    def no_room(self, demand: Demand, free: Mapping[str, Ints]) -> Trouble | None:
        job = demand.job
        named = sorted(name for name in self._machines_named(job) if not demand.options or name in demand.options)
        wants = self.wants(job, None) + (self.wants(job, named[0]) if named else [])
        return Trouble(job.name, False, *self._lack(job, wants)) if wants else None

    def _machines_named(self, job: Job) -> set[str]:
        return {name for key in _keys(job) for name in self._of_machines.get(key, ())} if self._of_machines else set()

    @cached_property
    def _changeovers(self) -> tuple[ChangeoverTables, set[str | None]]:
        """The tables, and the families that jobs may leave a machine set for."""
        return ChangeoverTables(self.center, self.grid), {job.family for job in self.center.jobs} - {None}

    def _longest_changeover(self, job: Job, machine: str) -> int:
        if not self.center.changeovers or job.family is None or job.started_at is not None:
            return 0
        tables, families = self._changeovers
        set_for = next(each.family for each in self.center.machines if each.name == machine)
        return max(tables.of[machine].between(family, job.family)[1] for family in (set_for, *families))

    def _with_changeover(self, line: Timeline, hold: Hold) -> Hold:
        """Keep a pin's resources free for any changeover that fits before it. No job may lengthen a frozen job's."""
        fixed, team, ruling = hold.fixed, hold.fixed.team, hold.fixed.demand.ruling
        if team is None or hold.room == FOREVER or all(want.row.during == "run" for want in team.wants):
            return hold
        most = self._longest_changeover(fixed.demand.job, line.machine.name) if fixed.state == "pinned" else 0
        most = most if ruling is None or ruling.changeover is None else min(most, ruling.changeover)
        most = max(hold.changeover, min(most, hold.room))
        first = team.changeover_slots(hold.start, most)[0, 0] if most else hold.start
        pause = int(np.diff(line.axis.position(np.array([first, hold.start])))[0]) - most
        team = team._replace(changeover=hold.changeover, longest_changeover=most)
        return hold._replace(fixed=fixed._replace(team=team), room=most, pause=pause)

    def _lack(self, job: Job, wants: list[Want]) -> tuple[str, str]:
        """Say why some needs cannot be met, and what to do."""
        roster, amounts = self.roster, Counter[tuple[Want, str]]()
        for want in wants:
            if want.choices == (roster.nobody,):
                return _unknown(want, is_in_plant=self.center.is_in_plant)
            first = want if want.row.skill else next(w for w in wants if w.row.resource == want.row.resource)
            amounts.update(
                {(first, phase): want.amount for phase in ("setup", "run") if want.row.during in (phase, "all")}
            )
        for (want, _), amount in amounts.items():
            most = max(int(roster.supplies[each].steps(0)[1].max()) for each in want.choices)
            if most < amount:
                which = "and no one resource with it has" if want.row.skill else "which never has"
                problem = f"It needs {amount / 100:g} of {_name(want)}, {which} more than {most / 100:g}."
                return problem, "Raise the capacity in lagdb.resource, or lower the amount in lagdb.resource_need."
        is_unbroken = not (self.center.may_pause if job.may_pause is None else job.may_pause)
        problem = (
            f"It needs {' and '.join(dict.fromkeys(map(_name, wants)))}{', and may not pause' * is_unbroken}. "
            "While its machines work, enough of that is never there and free for long enough."
        )
        return problem, "Extend the resource's calendar, end its absence, or add a row to lagdb.resource_capacity."


def _keys(job: Job) -> tuple[_Key, ...]:
    keys = (None, None), (job.name, None)
    return keys if job.family is None else (*keys, (None, job.family), (job.name, job.family))


def _name(want: Want) -> str:
    return f"skill {want.row.skill}" if want.row.skill else f"resource {want.row.resource}"


def _unknown(want: Want, *, is_in_plant: bool) -> tuple[str, str]:
    if not is_in_plant:
        problem = f"It needs {_name(want)}, but its work center is in no plant, and only a plant has resources."
        return problem, "Set work_center.plant, or delete the row from lagdb.resource_need."
    cause, table = ("no resource has", "resource_skill") if want.row.skill else ("the plant does not have", "resource")
    return f"It needs {_name(want)}, which {cause}.", f"Insert it into lagdb.{table}, or correct lagdb.resource_need."
