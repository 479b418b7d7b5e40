"""Exporting the plan, dispatch lists, prices and inputs of a work center or a plant, all from one snapshot."""

import os
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from lagdb.db.connection import Connection
from lagdb.db.work_centers import Facility, choose_facility, find_facilities, may_read_inputs
from lagdb.errors import LagdbError
from lagdb.files.exporting.results import RESULTS
from lagdb.files.formats.writers import Listing, write_text_file, write_workbook
from lagdb.files.kinds import HANDLERS, KINDS

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_INPUTS = {name: query for handler in HANDLERS.values() for name, query in handler.exports.items()}
_INPUT_TABLES = ", ".join(
    dict.fromkeys([*(f"lagdb.{kind.table}" for kind in KINDS.values()), "lagdb.order_link", "lagdb.overtime"])
)
_USUAL = (*RESULTS, "jobs")
_OF_PLANTS = ("order_plan", *(name for name, kind in KINDS.items() if kind.needs_plant))
_STORED_ZONE = """
    SELECT time_zone FROM lagdb.plant WHERE plant = %(scope)s
    UNION ALL SELECT time_zone FROM lagdb.work_center WHERE work_center = %(scope)s
"""
_PLANNED_ZONE = """
    SELECT time_zone FROM lagdb_report.runs WHERE coalesce(plant, work_center) = %(scope)s ORDER BY run_id DESC LIMIT 1
"""
_PLAN = """
    SELECT is_stale, (SELECT count(*) FROM (
        SELECT work_center, job FROM lagdb_report.problems
        WHERE run_id = r.run_id AND job IS NOT NULL AND work_center = ANY (%s)
        EXCEPT SELECT work_center, job FROM lagdb_report.schedule WHERE run_id = r.run_id) AS left_out)
    FROM lagdb_report.runs r WHERE coalesce(plant, work_center) = %s AND is_current
"""


class NoPlan(LagdbError):
    def __init__(self, place: Facility) -> None:
        super().__init__(f"{place} has no plan yet.")
        self.name = place.name


class Exported(NamedTuple):
    name: str
    contents: list[str]
    is_stale: bool
    jobs_left_out: int
    """The jobs that the plan could not take."""


def export_file(connection: Connection, path: Path, name: str | None, wanted: Sequence[str]) -> Exported:
    """Write the file whole or not at all. With nothing wanted, a text file gets the plan, and a workbook more."""
    suffix = path.suffix.lower()
    if suffix != ".xlsx" and suffix not in _SEPARATORS:
        raise LagdbError(f"Cannot tell a format from the name {path.name!r}. End it in .xlsx, .csv or .tsv.")
    if len(set(wanted)) > 1 and suffix != ".xlsx":
        raise LagdbError("A text file holds one table. Give --what once, or export to .xlsx.")
    sees_inputs = may_read_inputs(connection)
    with connection.transaction():
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        if sees_inputs:  # a table truncated and reloaded after the snapshot would look empty
            connection.execute(f"LOCK {_INPUT_TABLES} IN ACCESS SHARE MODE")
        place = choose_facility(find_facilities(connection), name)
        zone = _use_local_time(connection, place, _STORED_ZONE if sees_inputs else _PLANNED_ZONE)
        contents = _contents(place, wanted or (_usual(place, sees_inputs) if suffix == ".xlsx" else ["plan"]))
        state = (False, 0) if set(contents) <= _INPUTS.keys() else _plan(connection, place)
        listings = [part for content in contents for part in _listings(connection, place, content, suffix == ".xlsx")]
        _write(path, listings, zone)
    return Exported(place.name, contents, *state)


def _usual(place: Facility, sees_inputs: bool) -> list[str]:
    return [
        each for each in _USUAL if (sees_inputs or each not in _INPUTS) and (place.is_plant or each not in _OF_PLANTS)
    ]


def _contents(place: Facility, wanted: Sequence[str]) -> list[str]:
    """A plant's jobs are written as operations, with their orders."""
    if place.plant is None and (unfit := [content for content in wanted if content in _OF_PLANTS]):
        raise LagdbError(f"{place} is in no plant, so it has no {unfit[0]}. Export --what jobs, or the plan.")
    return list(dict.fromkeys("operations" if place.is_plant and each == "jobs" else each for each in wanted))


def _use_local_time(connection: Connection, place: Facility, query: str) -> ZoneInfo:
    [(zone,)] = connection.execute(query.encode(), {"scope": place.scope})
    connection.execute("SELECT set_config('TimeZone', %s, true), set_config('DateStyle', 'ISO', true)", [zone])
    return ZoneInfo(zone)


def _plan(connection: Connection, place: Facility) -> tuple[bool, int]:
    if (found := connection.execute(_PLAN, [place.work_centers, place.scope]).fetchone()) is None:
        raise NoPlan(place)
    return found


def _listings(connection: Connection, place: Facility, content: str, is_workbook: bool) -> list[Listing]:
    query, title = (_INPUTS | RESULTS)[content], content.capitalize()
    rows = query.rows(connection, place, headings := query.headings(connection, place))
    if content in _INPUTS:
        return [Listing(title, *query.rewrite(headings, rows))]
    if content != "dispatch" or not is_workbook:
        return [Listing(title, headings, rows)]
    machines = groupby(rows, key=lambda row: row[: headings.index("machine") + 1])
    return [Listing(" ".join(names), headings, list(jobs)) for names, jobs in machines] or [
        Listing(title, headings, [])
    ]


def _write(path: Path, listings: list[Listing], zone: ZoneInfo) -> None:
    draft = path.with_name(f".lagdb-{os.getpid()}.tmp")
    try:
        if separator := _SEPARATORS.get(path.suffix.lower()):
            write_text_file(draft, listings[0], separator)
        else:
            write_workbook(draft, listings, zone)
        draft.replace(path)
    except OSError as error:
        raise LagdbError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)
