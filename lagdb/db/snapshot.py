"""Reading a work center's inputs and its last run, all as of one moment."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from lagdb.db.connection import Connection
from lagdb.errors import LagdbError
from lagdb.planning import limits
from lagdb.planning.shop import (
    Calendar,
    ChangeoverRule,
    Duration,
    Job,
    LastRun,
    Machine,
    OldJob,
    OldPrice,
    Place,
    Settings,
    Shift,
    Shop,
)

_ALWAYS = 2**61
_INPUTS = (
    *("work_center", "machine", "job", "job_machine", "downtime", "overtime"),
    *("shift", "calendar_exception", "scenario", "scenario_change", "changeover"),
)


_shared_duration = lru_cache(maxsize=2**12)(Duration)
"""Few durations differ, and one object for each is far quicker to send to the solver's process."""


def _micros(value: str) -> str:
    return f"(extract(epoch FROM {value}) * 1000000)::bigint"


def _days(date: str) -> str:
    return f"{date} - date '1970-01-01'"


def _duration(column: str) -> str:
    return f"""date_part('day', {column})::integer, {_micros(f"{column} - date_trunc('day', {column})")}"""


_SETTINGS = f"""time_zone, {_micros("slot")}, objective = 'squared', {_micros("coalesce(cost_unit, slot)")},
                {_micros("workday")}"""
_HERE = "%(work_center)s, %(scenario)s"
_AS_OF = "timestamptz 'epoch' + %(as_of)s * interval '1 microsecond'"
_LAST_FINISHED = """SELECT machine, max(finished_at) AS finished_at FROM lagdb.job WHERE work_center = %(work_center)s
    AND duration > '0' AND EXISTS (SELECT FROM lagdb.changeover WHERE work_center = %(work_center)s) GROUP BY 1"""
_UNFINISHED_CHOICES = """lagdb.job_machine choice WHERE work_center = %(work_center)s AND EXISTS (
    SELECT FROM lagdb.job j WHERE (j.work_center, j.job) = (choice.work_center, choice.job) AND finished_at IS NULL)"""


@dataclass(frozen=True)
class Snapshot:
    shop: Shop
    time_limit: float
    target_gap: float
    input_keys: list[str]
    input_version: int
    last_renaming_id: int = 0


def read_snapshot(connection: Connection, work_center: str, scenario: str | None, as_of: int) -> Snapshot:
    """Raise LockNotAvailable while someone holds a whole input table."""
    with connection.transaction():
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        # Before the snapshot is taken: a table truncated and reloaded after it would look empty. Waiting for one table
        # while holding another could deadlock with the loader.
        connection.execute(f"LOCK {', '.join(f'lagdb.{table}' for table in _INPUTS)} IN ACCESS SHARE MODE NOWAIT")
        connection.execute("SET LOCAL jit = off")  # compiling these queries takes longer than running them
        connection.execute("SELECT lagdb_private.require_visible_inputs(%s)", [work_center])
        return _Reader(connection, work_center, scenario).snapshot(as_of)


class _Reader:
    def __init__(self, connection: Connection, work_center: str, scenario: str | None) -> None:
        self._connection = connection
        self._names = {"work_center": work_center, "scenario": scenario}

    def _rows(self, query: str, **more: object) -> list[tuple[Any, ...]]:
        return self._connection.execute(query.encode(), self._names | more, binary=True).fetchall()

    def snapshot(self, as_of: int) -> Snapshot:
        found = self._rows(f"""
            SELECT calendar, {_micros("frozen_for")}, resequence_cost, date_part('epoch', time_limit), target_gap,
                   keys, lagdb_private.input_version(keys), {_SETTINGS}
            FROM lagdb.work_center, lagdb_private.input_keys({_HERE}) AS keys WHERE work_center = %(work_center)s""")
        if not found:
            raise LagdbError("The work center was renamed or deleted as the run began. Solve again.")
        calendar, frozen_for, resequence_cost, time_limit, target_gap, keys, version, *settings = found[0]
        if self._names["scenario"] is not None:
            self._rows(f"SELECT lagdb_private.check_scenario({_HERE})")
        self._check_size()
        [(last_renaming,)] = self._rows("SELECT coalesce(max(renaming_id), 0) FROM lagdb_private.renamings")
        shop = Shop(
            Settings(*settings),
            as_of,
            frozen_for,
            job_machines=self._job_machines(),
            last_run=self._last_run(),
            server_clock=self._clock(settings[0], as_of),
            resequence_cost=resequence_cost,
            changeovers=self._changeovers(),
            **self._changeable(calendar, as_of),
        )
        if self._names["scenario"] is not None and shop.last_run:
            live = _Reader(self._connection, self._names["work_center"] or "", None)
            shop = replace(shop, live=replace(shop, **live._changeable(calendar, as_of)))
        return Snapshot(shop, time_limit, target_gap, keys, version, last_renaming)

    def _changeable(self, default_calendar: str | None, as_of: int) -> dict[str, Any]:
        """Read the parts of a shop that a scenario can change."""
        machines = self._machines(default_calendar, as_of)
        calendars = self._calendars({machine.calendar for machine in machines if machine.calendar is not None})
        return {"machines": machines, "calendars": calendars, "jobs": self._jobs()}

    def _clock(self, time_zone: str, as_of: int) -> list[tuple[int, int]]:
        """Read the local time once a week for two years."""
        return self._rows(
            f"""SELECT {_micros("moment")}, {_micros("moment AT TIME ZONE %(zone)s")}
                FROM generate_series(0, 104) AS week, to_timestamp(%(now)s + week * 604800) AS moment""",
            zone=time_zone,
            now=float(as_of // 1_000_000),
        )

    def _check_size(self) -> None:
        for limit, source in (
            (limits.JOBS, f"lagdb_private.scenario_jobs({_HERE})"),
            (limits.MACHINES, f"lagdb_private.scenario_machines({_HERE})"),
            (limits.JOB_MACHINES, _UNFINISHED_CHOICES),
            (limits.CHANGEOVER_RULES, "lagdb.changeover WHERE work_center = %(work_center)s"),
        ):
            limit.check(self._rows(f"SELECT count(*) FROM {source}")[0][0])

    def _machines(self, default_calendar: str | None, as_of: int) -> list[Machine]:
        downtime = f"lagdb_private.scenario_downtime({_HERE})"
        down, pauses = self._times(f"{downtime} WHERE NOT jobs_resume"), self._times(f"{downtime} WHERE jobs_resume")
        overtime = self._times(f"lagdb_private.scenario_overtime({_HERE})")
        finished = self._times("lagdb_private.finished_work(%(work_center)s)")
        return [
            Machine(
                name,
                calendar or default_calendar,
                down[name],
                [(start, end) for start, end in ((-_ALWAYS, arrives), (retires, _ALWAYS)) if None not in (start, end)],
                pauses[name],
                overtime[name],
                finished[name],
                *set_up,
            )
            for name, calendar, arrives, retires, *set_up in self._rows(
                f"""
                SELECT machine, calendar, {_micros("available_from")}, {_micros("available_until")},
                       coalesce(last.family, m.family), {_micros("done.finished_at")}
                FROM lagdb_private.scenario_machines({_HERE}) m
                LEFT JOIN lagdb_private.machine_families(%(work_center)s, {_AS_OF}) last USING (machine)
                LEFT JOIN ({_LAST_FINISHED}) done USING (machine) ORDER BY machine COLLATE "C" """,
                as_of=as_of,
            )
        ]

    def _times(self, source: str) -> dict[str, list[tuple[int, int]]]:
        times = defaultdict(list)
        query = f"SELECT machine, {_micros('starts_at')}, {_micros('ends_at')} FROM {source} ORDER BY 2, 3"
        for machine, start, end in self._rows(query):
            times[machine].append((start, _ALWAYS if end is None else end))
        return times

    def _calendars(self, names: set[str]) -> dict[str, Calendar]:
        calendars = {name: Calendar() for name in names}
        times, used = f"{_micros('starts')}, {_micros('ends')}", list(names)
        for name, *shift in self._rows(
            f"""SELECT calendar, weekday, {times}, {_days("valid_from")}, {_days("valid_to")}
                FROM lagdb.shift WHERE calendar = ANY (%(used)s)""",
            used=used,
        ):
            calendars[name].shifts.append(Shift(*shift))
        for name, is_open, start, end in self._rows(
            f"SELECT calendar, is_open, {times} FROM lagdb.calendar_exception WHERE calendar = ANY (%(used)s)",
            used=used,
        ):
            (calendars[name].overtime if is_open else calendars[name].closures).append((start, end))
        return calendars

    def _jobs(self) -> list[Job]:
        # In a fixed order, so that a seed repeats a plan.
        rows = self._rows(f"""
            SELECT job, {_duration("duration")}, weight, {_micros("release_at")}, {_micros("due_at")},
                   {_days("due_on")}, machine, {_micros("pinned_at")}, {_micros("started_at")},
                   {_duration("remaining")}, {_micros("reported_at")}, family
            FROM lagdb_private.scenario_jobs({_HERE}) ORDER BY job COLLATE "C" """)
        return [
            Job._make(
                (
                    name,
                    _shared_duration(days, micros),
                    *rest,
                    None if at is None else Duration(days_left, left),
                    at,
                    family,
                )
            )
            for name, days, micros, *rest, days_left, left, at, family in rows
        ]

    def _changeovers(self) -> list[ChangeoverRule]:
        rows = self._rows(f"""SELECT machine, from_family, to_family, {_duration("duration")} FROM lagdb.changeover
                              WHERE work_center = %(work_center)s ORDER BY changeover_id""")
        return [ChangeoverRule._make((*row[:3], _shared_duration(*row[3:]))) for row in rows]

    def _job_machines(self) -> dict[str, dict[str, Duration | None]]:
        choices: dict[str, dict[str, Duration | None]] = {}
        for job, machine, days, micros in self._rows(
            f"""SELECT job, machine, {_duration("duration")} FROM {_UNFINISHED_CHOICES} ORDER BY machine COLLATE "C" """
        ):
            choices.setdefault(job, {})[machine] = None if days is None else _shared_duration(days, micros)
        return choices

    def _last_run(self) -> LastRun | None:
        found = self._rows(f"""
            SELECT run_id, coalesce(last_renaming_id, 0), {_SETTINGS} FROM lagdb_private.run
            WHERE work_center = %(work_center)s AND scenario IS NULL AND is_latest""")
        if not found:
            return None
        run, seen, *settings = found[0]
        machine_names, job_names = self._new_names("machine", seen), self._new_names("job", seen)
        jobs = {
            job_names.get(job, job): OldJob(Place(machine_names.get(machine, machine), start_at), *rest)
            for job, machine, start_at, *rest in self._rows(
                f"""SELECT job, machine, {_micros("start_at")}, weight, {_micros("due_at")},
                           limited_by IS NOT DISTINCT FROM 'list', {_micros("changeover_start_at")}, from_family, family
                    FROM lagdb_private.run_job WHERE run_id = %(run)s AND state <> 'instant'""",
                run=run,
            )
        }
        prices = {machine_names.get(machine, machine): rows for machine, rows in self._last_prices(run).items()}
        former_names = ({new: old for old, new in names.items()} for names in (machine_names, job_names))
        return LastRun(run, Settings(*settings), jobs, prices, *former_names)

    def _new_names(self, kind: str, seen: int) -> dict[str, str]:
        """Follow each machine or job through the renamings since a plan: its name then, and its name now."""
        former: dict[str, str] = {}
        for old, new in self._rows(
            """SELECT old_name, new_name FROM lagdb_private.renamings
               WHERE work_center = %(work_center)s AND kind = %(kind)s AND renaming_id > %(seen)s
               ORDER BY renaming_id""",
            kind=kind,
            seen=seen,
        ):
            former[new] = former.pop(old, old)
        # Where a name was freed and used again, the plan knew its first bearer.
        return {old: new for new, old in reversed(former.items())}

    def _last_prices(self, run: int) -> dict[str, list[OldPrice]]:
        prices = defaultdict(list)
        for pool, *row in self._rows(
            f"""SELECT pool_no, {_micros("start_at")}, {_micros("end_at")}, price FROM lagdb_private.run_price
                WHERE run_id = %(run)s AND price > 0 ORDER BY pool_no, first_slot""",
            run=run,
        ):
            prices[pool].append(OldPrice(*row))
        pools = self._rows(
            "SELECT machine, pool_no FROM lagdb_private.run_machine WHERE run_id = %(run)s ORDER BY pool_no", run=run
        )
        return {machine: prices[pool] for machine, pool in pools}
