"""Writing a run's results, all or nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache, partial
from operator import is_not
from typing import Any, NamedTuple

import psycopg
from psycopg.types.json import Jsonb

from lagdb.db.connection import Connection
from lagdb.db.runs import Claim
from lagdb.db.snapshot import Snapshot
from lagdb.planning.outcome import BaselineJob, Outcome
from lagdb.planning.shop import DAY, END_OF_TIME
from lagdb.solver.model import Ints

_EPOCH = datetime(1970, 1, 1)
_START_OF_TIME = -700_000 * DAY
_ESCAPES = str.maketrans({"\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r"})


@dataclass(frozen=True)
class Publication:
    """An outcome ready to send, so that the transaction that sends it is short."""

    copies: list[tuple[str, bytes]]
    summary: dict[str, Any]
    history: list[dict[str, Any]]


def prepare(run_id: int, snapshot: Snapshot, outcome: Outcome) -> Publication:
    tables: dict[str, Sequence[NamedTuple]] = {
        "run_pool": outcome.pools,
        "run_machine": outcome.machines,
        "run_job": outcome.jobs,
        "run_price": outcome.prices,
        "run_changeover": outcome.rules,
        "run_problem": outcome.problems,
        "run_baseline": _baseline(outcome.baseline) if outcome.baseline else [],
    }
    return Publication(
        [_copy(run_id, table, rows) for table, rows in tables.items() if rows],
        _summary(snapshot, outcome),
        [point._asdict() for point in outcome.solution.history],
    )


def publish(connection: Connection, claim: Claim, publication: Publication) -> bool:
    """Make the results the latest. Return False, having written nothing, if the run is no longer this worker's."""
    with connection.transaction(), connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
        # Should this worker freeze before it commits, the server frees the run's row for the next one.
        cursor.execute("SET LOCAL idle_in_transaction_session_timeout = '10s'")
        for statement, data in publication.copies:
            with cursor.copy(statement.encode()) as copy:
                copy.write(data)
        cursor.execute(
            "SELECT lagdb_private.finish_run(%s, %s, %s, %s)",
            [claim.run_id, claim.task_id, Jsonb(publication.summary), Jsonb(publication.history)],
        )
        if cursor.fetchone() == (True,):
            return True
        raise psycopg.Rollback
    return False


def _summary(snapshot: Snapshot, outcome: Outcome) -> dict[str, Any]:
    shop, solution = snapshot.shop, outcome.solution
    return {
        "as_of": _timestamp(shop.as_of),
        "input_keys": snapshot.input_keys,
        "input_version": snapshot.input_version,
        "previous_run_id": shop.last_run and shop.last_run.run_id,
        "time_zone": shop.settings.time_zone,
        "slot": "1 day" if shop.settings.slot == DAY else _interval((0, shop.settings.slot)),
        "objective": "squared" if shop.settings.squared else "linear",
        "cost_unit": _interval((0, shop.settings.cost_unit)),
        "workday": shop.settings.workday and _interval((0, shop.settings.workday)),
        "origin": _timestamp(outcome.origin),
        "jobs_planned": len(outcome.jobs),
        "cost": solution.cost,
        "lower_bound": solution.lower_bound,
        "dual_bound": solution.dual_bound,
        "iterations": solution.iterations,
        "solve_seconds": outcome.solve_seconds,
        "rounding_added": outcome.rounding_added,
        "shift_time_lost": outcome.shift_time_lost,
        "is_optimal": bool(solution.is_optimal),
        "jobs_resequenced": sum(job.is_resequenced for job in outcome.jobs),
        "last_renaming_id": snapshot.last_renaming_id,
        "baseline_cost": outcome.baseline and outcome.baseline.solution.cost,
    }


def _baseline(outcome: Outcome) -> list[BaselineJob]:
    return [
        *(BaselineJob(j.job, True, j.machine, j.start_at, j.end_at, j.tardiness_hours, j.cost) for j in outcome.jobs),
        *(BaselineJob(trouble.job or "", False) for trouble in outcome.problems if trouble.is_planned is False),
    ]


def _copy(run_id: int, table: str, rows: Sequence[NamedTuple]) -> tuple[str, bytes]:
    """Write rows in COPY's text format, a column at a time. Their fields are named as the table's columns."""
    columns = {"run_id": [str(run_id)] * len(rows)}
    for name, values in zip(rows[0]._fields, zip(*rows, strict=True), strict=True):
        write = _timestamp if name.endswith("_at") else _WRITERS.get(name, str)
        if any(map(partial(is_not, None), values)):
            columns[name] = ["\\N" if value is None else write(value) for value in values]
    data = "".join("\t".join(row) + "\n" for row in zip(*columns.values(), strict=True))
    return f"COPY lagdb_private.{table} ({', '.join(columns)}) FROM STDIN", data.encode()


@lru_cache(maxsize=2**16)
def _timestamp(instant: int) -> str:
    return f"{(_EPOCH + timedelta(microseconds=min(max(instant, _START_OF_TIME), END_OF_TIME))).isoformat()}Z"


@lru_cache(maxsize=2**12)
def _interval(duration: tuple[int, int]) -> str:
    return "{} days {} microseconds".format(*duration)


def _times(rows: Sequence[Sequence[int]]) -> str:
    return "{" + ",".join([f"[{_timestamp(start)},{_timestamp(end)})" for start, end in rows]) + "}"


def _slots(rows: Ints) -> str:
    return "{" + ",".join([f"[{start},{end})" for start, end in rows.tolist()]) + "}"


def _array(numbers: list[float]) -> str:
    return "{" + str(numbers)[1:-1].replace(" ", "") + "}"


_WRITERS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(
        (
            "job",
            "machine",
            "former_name",
            "pool",
            "calendar",
            "problem",
            "remedy",
            "family",
            "from_family",
            "to_family",
        ),
        lambda text: text.translate(_ESCAPES),
    ),
    **dict.fromkeys(("duration", "changeover_duration"), _interval),
    **dict.fromkeys(("segments", "changeover_segments"), _times),
    **dict.fromkeys(("down_times", "pause_times", "interruptions"), lambda rows: _times(rows.tolist())),
    **dict.fromkeys(("open_slots", "up_slots", "idle_slots"), _slots),
    **dict.fromkeys(
        ("stretch_slots", "stretch_positions", "edges", "prices", "paid", "slack_starts", "slack_ends"),
        lambda numbers: _array(numbers.tolist()),
    ),
    **dict.fromkeys(("slots_by_pool", "ways_in"), _array),
}
