"""Reading a work center's inputs and its last run, all as of one moment."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from lagdb.db.connection import Connection
from lagdb.errors import LagdbError
from lagdb.planning import limits
from lagdb.planning.shop import Calendar, Duration, Job, LastRun, Machine, OldPrice, Settings, Shift, Shop

_ALWAYS = 2**61
_INPUTS = (
    *("work_center", "machine", "job", "job_machine", "downtime"),
    *("shift", "calendar_exception", "scenario", "scenario_change"),
)


def _micros(value: str) -> str:
    return f"(extract(epoch FROM {value}) * 1000000)::bigint"


def _days(date: str) -> str:
    return f"{date} - date '1970-01-01'"


_DURATION = f"""date_part('day', duration)::integer, {_micros("duration - date_trunc('day', duration)")}"""
_SETTINGS = f"""time_zone, {_micros("slot")}, objective = 'squared', {_micros("coalesce(cost_unit, slot)")},
                {_micros("workday")}"""
_HERE = "%(work_center)s, %(scenario)s"
_UNFINISHED_CHOICES = """lagdb.job_machine choice WHERE work_center = %(work_center)s AND EXISTS (
    SELECT FROM lagdb.job j WHERE (j.work_center, j.job) = (choice.work_center, choice.job) AND finished_at IS NULL)"""


@dataclass(frozen=True)
class Snapshot:
    shop: Shop
    time_limit: float
    target_gap: float
    input_keys: list[str]
    input_version: int


def read_snapshot(connection: Connection, work_center: str, scenario: str | None, as_of: int) -> Snapshot:
    """Raise LockNotAvailable while someone holds a whole input table."""
    with connection.transaction():
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        # Before the snapshot is taken: a table truncated and reloaded after it would look empty. Waiting for one table
        # while holding another could deadlock with the loader.
        connection.execute(f"LOCK {', '.join(f'lagdb.{table}' for table in _INPUTS)} IN ACCESS SHARE MODE NOWAIT")
        return _Reader(connection, work_center, scenario).snapshot(as_of)


class _Reader:
    def __init__(self, connection: Connection, work_center: str, scenario: str | None) -> None:
        self._connection = connection
        self._names = {"work_center": work_center, "scenario": scenario}

    def _rows(self, query: str, **more: object) -> list[tuple[Any, ...]]:
        return self._connection.execute(query.encode(), self._names | more, binary=True).fetchall()

    def snapshot(self, as_of: int) -> Snapshot:
        found = self._rows(f"""
            SELECT calendar, {_micros("frozen_for")}, date_part('epoch', time_limit), target_gap,
                   keys, lagdb_private.input_version(keys), {_SETTINGS}
            FROM lagdb.work_center, lagdb_private.input_keys({_HERE}) AS keys WHERE work_center = %(work_center)s""")
        if not found:
            raise LagdbError("The work center was renamed or deleted as the run began. Solve again.")
        calendar, frozen_for, time_limit, target_gap, keys, version, *settings = found[0]
        if self._names["scenario"] is not None:
            self._rows(f"SELECT lagdb_private.check_scenario({_HERE})")
        self._check_size()
        machines = self._machines(calendar)
        calendars = self._calendars({machine.calendar for machine in machines if machine.calendar is not None})
        jobs, choices, last_run = self._jobs(), self._job_machines(), self._last_run()
        clock = self._clock(settings[0], as_of)
        shop = Shop(Settings(*settings), as_of, frozen_for, machines, calendars, jobs, choices, last_run, clock)
        return Snapshot(shop, time_limit, target_gap, keys, version)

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
        ):
            limit.check(self._rows(f"SELECT count(*) FROM {source}")[0][0])

    def _machines(self, default_calendar: str | None) -> list[Machine]:
        machines = {}
        for name, calendar, arrives, retires in self._rows(f"""
            SELECT machine, calendar, {_micros("available_from")}, {_micros("available_until")}
            FROM lagdb_private.scenario_machines({_HERE})"""):
            away = [
                (start, end) for start, end in ((-_ALWAYS, arrives), (retires, _ALWAYS)) if None not in (start, end)
            ]
            machines[name] = Machine(name, calendar or default_calendar, away)
        for name, start, end in self._rows(f"""
            SELECT machine, {_micros("starts_at")}, {_micros("ends_at")}
            FROM lagdb_private.scenario_downtime({_HERE})"""):
            machines[name].down.append((start, _ALWAYS if end is None else end))
        return list(machines.values())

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
            SELECT job, {_DURATION}, weight, {_micros("release_at")}, {_micros("due_at")}, {_days("due_on")},
                   machine, {_micros("pinned_at")}, {_micros("started_at")}
            FROM lagdb_private.scenario_jobs({_HERE}) ORDER BY job COLLATE "C" """)
        return [Job(name, Duration(days, micros), *rest) for name, days, micros, *rest in rows]

    def _job_machines(self) -> dict[str, dict[str, Duration | None]]:
        choices: dict[str, dict[str, Duration | None]] = {}
        for job, machine, days, micros in self._rows(
            f'SELECT job, machine, {_DURATION} FROM {_UNFINISHED_CHOICES} ORDER BY machine COLLATE "C"'
        ):
            choices.setdefault(job, {})[machine] = None if days is None else Duration(days, micros)
        return choices

    def _last_run(self) -> LastRun | None:
        found = self._rows(f"""
            SELECT run_id, {_SETTINGS} FROM lagdb_private.run
            WHERE work_center = %(work_center)s AND scenario IS NULL AND is_latest""")
        if not found:
            return None
        run, *settings = found[0]
        places = self._rows(
            f"""SELECT job, machine, {_micros("start_at")} FROM lagdb_private.run_job
                WHERE run_id = %(run)s AND state <> 'instant'""",
            run=run,
        )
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
        return LastRun(
            run,
            Settings(*settings),
            {job: (machine, start_at) for job, machine, start_at in places},
            {machine: prices[pool] for machine, pool in pools},
        )
