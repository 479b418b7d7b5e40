"""Writing a run's results, all or nothing."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from hashlib import sha256
from itertools import repeat
from operator import attrgetter, is_
from typing import Any, NamedTuple

import psycopg
from psycopg.types.json import Jsonb

from lagdb.db.connection import Connection
from lagdb.db.runs import RunClaim
from lagdb.db.snapshot import Snapshot
from lagdb.planning.inputs import DAY, END_OF_TIME, WorkCenter
from lagdb.planning.outcome import BaselineJob, CenterOutcome, Outcome, Trouble

_Writers = dict[str, Callable[[Any], str]]
_Tables = dict[str, Sequence[NamedTuple]]

_NULL = "\\N"
_EPOCH = datetime(1970, 1, 1)
_START_OF_TIME = -700_000 * DAY
_NEEDS_ESCAPE = re.compile(r"[\\\t\n\r]")
_ESCAPES = str.maketrans({"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"})


class _Copy(NamedTuple):
    """Rows in COPY's text format."""

    table: str
    columns: list[str]
    lines: bytes

    def having(self, **keys: object) -> "_Copy":
        """Give every row these columns too."""
        prefix = "".join(f"{value}\t" for value in keys.values()).encode()
        return _Copy(self.table, [*keys, *self.columns], prefix + self.lines.replace(b"\n", b"\n" + prefix))

    def send(self, connection: Connection) -> None:
        statement = f"COPY lagdb_private.{self.table} ({', '.join(self.columns)}) FROM STDIN"
        with connection.cursor() as cursor, cursor.copy(statement.encode()) as copy:
            copy.write(self.lines + b"\n")


@dataclass(frozen=True)
class Publication:
    """An outcome ready to send, so that the transaction that sends it is short."""

    copies: list[_Copy]

    changeovers: dict[int, _Copy]
    """By work center's number. They are sent only if no stored run has the same."""

    summary: dict[str, Any]
    history: list[dict[str, Any]]


def prepare(run_id: int, snapshot: Snapshot, outcome: Outcome) -> Publication:
    plant = snapshot.plant
    tables: _Tables = {"run_order": outcome.orders, "run_link": plant.links, "run_node": outcome.nodes}
    tables |= {"run_resource": outcome.resources, "run_resource_price": outcome.resource_prices}
    copies = _copies(tables, _WRITERS, run_id=run_id)
    copies += _copies({"run_problem": outcome.problems}, _WRITERS, run_id=run_id, member_no=_NULL)
    changeovers, pools_before = {}, 0
    for member, (center, planned) in enumerate(zip(plant.centers, outcome.centers, strict=True)):
        tables = {
            "run_pool": planned.pools,
            "run_machine": planned.machines,
            "run_job": planned.jobs,
            "run_need": planned.needs,
            "run_problem": _with_orders(center, planned.problems),
        }
        if outcome.baseline and plant.live:
            tables["run_baseline"] = _baseline(plant.live.centers[member], outcome.baseline.centers[member])
        writers = _pool_writers(pools_before)
        copies += _copies(tables, writers, run_id=run_id, member_no=member + 1)
        copies += _copies({"run_price": planned.prices}, writers, run_id=run_id)
        if planned.rules:
            changeovers[member + 1] = _copy("changeover_rule", planned.rules, _WRITERS)
        pools_before += len(planned.pools)
    history = [point._asdict() for point in outcome.solution.history]
    return Publication(copies, changeovers, _summary(snapshot, outcome), history)


def publish(connection: Connection, claim: RunClaim, publication: Publication) -> bool:
    """Make the results the latest. Return False, having written nothing, if the run is no longer this worker's."""
    with connection.transaction(), connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
        # Should this worker freeze before it commits, the server frees the run's row for the next one.
        cursor.execute("SET LOCAL idle_in_transaction_session_timeout = '10s'")
        for copy in publication.copies:
            copy.send(connection)
        for member_no, rules in publication.changeovers.items():
            digest = sha256(",".join(rules.columns).encode() + rules.lines).digest()
            cursor.execute("SELECT lagdb_private.use_changeover_set(%s, %s, %s)", [claim.run_id, member_no, digest])
            [(new_set,)] = cursor
            if new_set is not None:
                rules.having(set_id=new_set).send(connection)
        cursor.execute(
            "SELECT lagdb_private.finish_run(%s, %s, %s, %s)",
            [claim.run_id, claim.task_id, Jsonb(publication.summary), Jsonb(publication.history)],
        )
        if cursor.fetchone() == (True,):
            return True
        raise psycopg.Rollback
    return False


def _summary(snapshot: Snapshot, outcome: Outcome) -> dict[str, Any]:
    plant, solution = snapshot.plant, outcome.solution
    members, settings = list(map(_member, plant.centers)), plant.settings
    return {
        "as_of": _timestamp(plant.as_of),
        "members": members,
        "input_keys": snapshot.input_keys,
        "input_version": snapshot.input_version,
        "previous_run_id": snapshot.previous_run_id if plant.name else members[0]["previous_run_id"],
        "time_zone": settings.time_zone,
        "slot": "1 day" if settings.slot == DAY else _interval((0, settings.slot)),
        "objective": "squared" if settings.squared else "linear",
        "cost_unit": _interval((0, settings.cost_unit)),
        "workday": None if plant.name else members[0]["workday"],
        "origin": _timestamp(outcome.origin),
        "jobs_planned": sum(len(center.jobs) for center in outcome.centers),
        "cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "dual_bound": solution.dual_bound,
        "iterations": solution.iterations,
        "solve_seconds": outcome.solve_seconds,
        "rounding_added": outcome.rounding_added,
        "shift_time_lost": outcome.shift_time_lost,
        "is_optimal": bool(solution.is_optimal),
        "jobs_resequenced": sum(job.is_resequenced for center in outcome.centers for job in center.jobs),
        "features": list(outcome.features),
        "last_renaming_id": snapshot.last_renaming_id,
        "baseline_cost": outcome.baseline and outcome.baseline.solution.cost,
    }


def _member(center: WorkCenter) -> dict[str, Any]:
    workday = center.settings.workday and _interval((0, center.settings.workday))
    return {
        "work_center": center.name,
        "workday": workday,
        "previous_run_id": center.last_run and center.last_run.run_id,
    }


def _with_orders(center: WorkCenter, problems: list[Trouble]) -> list[Trouble]:
    orders = {job.name: job.work_order for job in center.jobs if job.work_order} if problems else {}
    return [row._replace(work_order=orders[row.job]) if row.job in orders else row for row in problems]


def _baseline(center: WorkCenter, planned: CenterOutcome) -> list[BaselineJob]:
    place = attrgetter(*BaselineJob._fields[2:])
    left_out = (row for row in _with_orders(center, planned.problems) if row.is_planned is False)
    return [
        *(BaselineJob(job.job, True, *place(job)) for job in planned.jobs),
        *(BaselineJob(row.job or "", False, work_order=row.work_order) for row in left_out),
    ]


def _pool_writers(pools_before: int) -> _Writers:
    """Pools are numbered through the whole run. A job's arrays are indexed by the numbers of its work center's."""

    def by_pool(numbers: list[int]) -> str:
        return f"[{pools_before + 1}:{pools_before + len(numbers)}]={_array(numbers)}"

    return _WRITERS | {
        "pool_no": lambda number: str(pools_before + number),
        "slots_by_pool": by_pool,
        "ways_in": by_pool,
    }


def _copies(tables: _Tables, writers: _Writers, **keys: object) -> list[_Copy]:
    return [_copy(table, rows, writers).having(**keys) for table, rows in tables.items() if rows]


def _copy(table: str, rows: Sequence[NamedTuple], writers: _Writers) -> _Copy:
    """Write rows a column at a time. Their fields are named as the table's columns."""
    columns: dict[str, Sequence[object]] = {}
    for name, values in zip(rows[0]._fields, zip(*rows, strict=True), strict=True):
        if column := _column(values, _timestamp if name.endswith("_at") else writers.get(name)):
            columns[name] = column
    line = "\t".join(["%s"] * len(columns))
    return _Copy(table, list(columns), "\n".join(map(line.__mod__, zip(*columns.values(), strict=True))).encode())


def _column(values: Sequence[Any], write: Callable[[Any], str] | None) -> Sequence[object]:
    """Give nothing if all are NULL. Numbers and plain text are left as they are."""
    nulls = sum(map(is_, values, repeat(None)))
    if nulls == len(values):
        return ()
    is_text = isinstance(next(value for value in values if value is not None), str)
    if is_text and _NEEDS_ESCAPE.search("".join(filter(None, values))):
        write = _escaped
    if nulls:
        return [_NULL if value is None else (write or str)(value) for value in values]
    return list(map(write, values)) if write else values


@lru_cache(maxsize=2**16)
def _timestamp(instant: int) -> str:
    return f"{(_EPOCH + timedelta(microseconds=min(max(instant, _START_OF_TIME), END_OF_TIME))).isoformat()}Z"


@lru_cache(maxsize=2**12)
def _interval(duration: tuple[int, int]) -> str:
    return "{} days {} microseconds".format(*duration)


def _escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def _times(rows: Sequence[Sequence[int]]) -> str:
    return "{" + ",".join([f"[{_timestamp(start)},{_timestamp(end)})" for start, end in rows]) + "}"


def _slots(rows: Sequence[Sequence[int]]) -> str:
    return "{" + ",".join([f"[{start},{end})" for start, end in rows]) + "}"


def _array(numbers: Sequence[float]) -> str:
    return "{" + str(numbers)[1:-1].replace(" ", "") + "}"


_WRITERS: _Writers = {
    "wait_after": lambda wait: _interval((0, wait)),
    **dict.fromkeys(("duration", "changeover_duration", "setup"), _interval),
    **dict.fromkeys(("segments", "changeover_segments"), _times),
    **dict.fromkeys(("down_times", "pause_times", "interruptions"), lambda rows: _times(rows.tolist())),
    **dict.fromkeys(("open_slots", "up_slots", "idle_slots"), lambda rows: _slots(rows.tolist())),
    "used_slots": _slots,
    **dict.fromkeys(
        ("stretch_slots", "stretch_positions", "edges", "prices", "paid", "slack_starts", "slack_ends"),
        lambda numbers: _array(numbers.tolist()),
    ),
    **dict.fromkeys(("next_nos", "next_waits", "resource_nos", "capacity_slots", "capacities"), _array),
}
