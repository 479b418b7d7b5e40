"""Reading work centers' machines, calendars, jobs and changeovers."""

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache

from lagdb.db.snapshot.last_runs import read_last_runs
from lagdb.db.snapshot.queries import Source, days, duration, micros
from lagdb.planning import limits
from lagdb.planning.inputs import (
    Calendar,
    ChangeoverRule,
    Duration,
    Job,
    Machine,
    ResourceNeed,
    Settings,
    Shift,
    WorkCenter,
)

_ALWAYS = 2**61
_HERE = "%(work_center)s, %(scenario)s"
_AS_OF = "timestamptz 'epoch' + %(as_of)s * interval '1 microsecond'"
_LAST_FINISHED = f"""SELECT machine, max(finished_at) AS finished_at FROM lagdb_private.finished_jobs({_HERE})
    WHERE duration > '0' AND EXISTS (SELECT FROM lagdb_private.scenario_changeover({_HERE})) GROUP BY 1"""

_shared_duration = lru_cache(maxsize=2**12)(Duration)
"""Few durations differ, and one object for each is far quicker to send to the solver's process."""


def check_size(source: Source) -> None:
    members = "lagdb_private.members(%(scope)s) w"
    limits.WORK_CENTERS.check(source.count(members))
    for limit, table in (
        (limits.JOBS, "job"),
        (limits.MACHINES, "machine"),
        (limits.JOB_MACHINES, "job_machine"),
        (limits.CHANGEOVER_RULES, "changeover"),
        (limits.NEEDS, "resource_need"),
    ):
        rows = f"lagdb_private.scenario_{table}(w.work_center, %(scenario)s)"
        limit.check(source.count(f"{members}, LATERAL (SELECT FROM {rows} OFFSET 0) AS counted"))


def bare_centers(
    source: Source, settings: Settings, as_of: int, frozen_for: int, *, is_in_plant: bool
) -> list[WorkCenter]:
    """Give the work centers with their settings and last plans, which no scenario changes."""
    last_runs = read_last_runs(source)
    return [
        WorkCenter(
            settings._replace(workday=workday),
            as_of,
            frozen_for,
            last_run=last_runs.get(name),
            name=name,
            is_in_plant=is_in_plant,
            may_pause=may_pause,
        )
        for name, workday, may_pause in source.rows(f"""
            SELECT work_center, {micros("workday")}, may_pause FROM lagdb_private.members(%(scope)s)
            ORDER BY work_center COLLATE "C" """)
    ]


def with_work(source: Source, centers: list[WorkCenter]) -> list[WorkCenter]:
    calendars: dict[str, Calendar] = {}
    filled = []
    for center in centers:
        here = source.given(work_center=center.name)
        machines = _machines(here)
        used = {machine.calendar for machine in machines if machine.calendar is not None}
        if unread := used - calendars.keys():
            calendars |= read_calendars(source, unread)
        filled.append(
            replace(
                center,
                machines=machines,
                calendars={name: calendars[name] for name in used},
                jobs=_jobs(here),
                job_machines=_job_machines(here),
                changeovers=_changeovers(here),
                needs=_needs(here),
            )
        )
    return filled


def _machines(here: Source) -> list[Machine]:
    downtime = f"lagdb_private.scenario_downtime({_HERE})"
    down, pauses = _times(here, f"{downtime} WHERE NOT jobs_resume"), _times(here, f"{downtime} WHERE jobs_resume")
    overtime = _times(here, f"lagdb_private.scenario_overtime({_HERE})")
    finished = _times(here, f"lagdb_private.finished_work({_HERE})")
    return [
        Machine(
            name,
            calendar,
            down[name],
            [(start, end) for start, end in ((-_ALWAYS, arrives), (retires, _ALWAYS)) if None not in (start, end)],
            pauses[name],
            overtime[name],
            finished[name],
            *set_up,
        )
        for name, calendar, arrives, retires, *set_up in here.rows(f"""
            SELECT machine, coalesce(m.calendar, w.calendar), {micros("available_from")}, {micros("available_until")},
                   coalesce(last.family, m.family), {micros("done.finished_at")}
            FROM lagdb.work_center w, lagdb_private.scenario_machine({_HERE}) m
            LEFT JOIN lagdb_private.machine_families({_HERE}, {_AS_OF}) last USING (machine)
            LEFT JOIN ({_LAST_FINISHED}) done USING (machine)
            WHERE w.work_center = %(work_center)s ORDER BY machine COLLATE "C" """)
    ]


def _times(here: Source, relation: str) -> dict[str, list[tuple[int, int]]]:
    times = defaultdict(list)
    query = f"SELECT machine, {micros('starts_at')}, {micros('ends_at')} FROM {relation} ORDER BY 2, 3"
    for machine, start, end in here.rows(query):
        times[machine].append((start, _ALWAYS if end is None else end))
    return times


def read_calendars(source: Source, names: set[str]) -> dict[str, Calendar]:
    calendars = {name: Calendar() for name in names}
    source, times = source.given(used=list(names)), f"{micros('starts')}, {micros('ends')}"
    for name, *shift in source.rows(f"""
        SELECT calendar, weekday, {times}, {days("valid_from")}, {days("valid_to")}
        FROM lagdb.shift WHERE calendar = ANY (%(used)s) ORDER BY shift_id"""):
        calendars[name].shifts.append(Shift(*shift))
    for name, is_open, start, end in source.rows(f"""
        SELECT calendar, is_open, {times} FROM lagdb.calendar_exception
        WHERE calendar = ANY (%(used)s) ORDER BY exception_id"""):
        (calendars[name].overtime if is_open else calendars[name].closures).append((start, end))
    return calendars


def _jobs(here: Source) -> list[Job]:
    # In a fixed order, so that a seed repeats a plan.
    rows = here.rows(f"""
        SELECT job, {duration("duration")}, weight, {micros("release_at")}, {micros("due_at")}, {days("due_on")},
               machine, {micros("pinned_at")}, {micros("started_at")}, {duration("remaining")},
               {micros("reported_at")}, family, work_order, step, {micros("wait_after")}, may_pause,
               {duration("setup")}
        FROM lagdb_private.scenario_job({_HERE}) ORDER BY job COLLATE "C" """)
    return [
        Job._make(
            (
                row[0],
                _shared_duration(*row[1:3]),
                *row[3:10],
                None if row[10] is None else Duration(*row[10:12]),
                *row[12:-2],
                None if row[-1] is None else _shared_duration(*row[-2:]),
            )
        )
        for row in rows
    ]


def _job_machines(here: Source) -> dict[str, dict[str, Duration | None]]:
    choices: dict[str, dict[str, Duration | None]] = {}
    for job, machine, whole_days, rest in here.rows(f"""
        SELECT job, machine, {duration("duration")} FROM lagdb_private.scenario_job_machine({_HERE})
        ORDER BY machine COLLATE "C" """):
        choices.setdefault(job, {})[machine] = None if whole_days is None else _shared_duration(whole_days, rest)
    return choices


def _changeovers(here: Source) -> list[ChangeoverRule]:
    rows = here.rows(f"""
        SELECT machine, from_family, to_family, {duration("duration")} FROM lagdb_private.scenario_changeover({_HERE})
        ORDER BY machine COLLATE "C", from_family COLLATE "C", to_family COLLATE "C" """)
    return [ChangeoverRule._make((*row[:3], _shared_duration(*row[3:]))) for row in rows]


def _needs(here: Source) -> list[ResourceNeed]:
    columns = ", ".join(ResourceNeed._fields)
    query = f"SELECT {columns} FROM lagdb_private.scenario_resource_need({_HERE}) ORDER BY {columns}"
    return list(map(ResourceNeed._make, here.rows(query)))
