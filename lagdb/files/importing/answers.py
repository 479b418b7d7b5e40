"""Remembering the flags that settled a file, for the next one with the same headings."""

import hashlib
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from psycopg.types.json import Jsonb

from lagdb.db.connection import Connection
from lagdb.errors import LagdbError
from lagdb.files.fields import EXTRA
from lagdb.files.findings import Findings
from lagdb.files.headings.columns import TITLE_ROWS, Headings, read_map_flag
from lagdb.files.importing.source import SourceFile
from lagdb.files.kinds import KINDS
from lagdb.files.options import ClockChange, DateOrder, DecimalMark, Duplicates, ImportOptions, Kind, Unit
from lagdb.files.questions import Unanswered
from lagdb.files.values.cells import Row, Sheet, folded, shown

# These say how a file is written. Those that say what to do with it, such as --complete, are never assumed.
_ANSWERS: dict[str, Any] = {
    "plant": str,
    "kind": Kind,
    "sheet": str,
    "map": tuple,
    "unit": Unit,
    "dates": DateOrder,
    "decimal": DecimalMark,
    "encoding": str,
    "priority": str,
    "duplicates": Duplicates,
    "clock_change": ClockChange,
    "finished": str,
    "cancelled": str,
    "day_starts": str,
    "jobs_resume": bool,
}
_DATE_IN_NAME = re.compile(r"\d[\d._ T-]{6,}\d| \(\d+\)")
# A plant may have been renamed since, or its work centers may have left it.
_MEMORIES = """
    SELECT headings,
           answers - 'plant' || jsonb_strip_nulls(
               jsonb_build_object('plant', CASE WHEN answers ? 'plant' THEN plant END)),
           array_agg(work_center), array_agg(file_name)
    FROM lagdb_private.import_answers JOIN lagdb.work_center USING (work_center)
    WHERE work_center = coalesce(%s, work_center)
    GROUP BY 1, 2 ORDER BY max(imported_at) DESC
"""
_REMEMBER = """
    INSERT INTO lagdb_private.import_answers (work_center, headings, answers, file_name)
    SELECT unnest(%s::text[]), %s, %s, %s
    ON CONFLICT (work_center, headings) DO UPDATE
    SET (answers, file_name, imported_at) = (excluded.answers, excluded.file_name, excluded.imported_at)
"""


class _Memory(NamedTuple):
    headings: str
    answers: dict[str, Any]
    work_centers: list[str]
    file_names: list[str]


def recall(connection: Connection, source: SourceFile, options: ImportOptions) -> tuple[ImportOptions, dict[str, Any]]:
    """Give the options with the remembered answers that no flag overrides, and those answers."""
    if options.forget or source.path is None:
        return options, {}
    [(has_several,)] = connection.execute("SELECT count(*) > 1 FROM lagdb.work_center")
    found = []
    for memory in map(_Memory._make, connection.execute(_MEMORIES, [options.work_center]).fetchall()):
        if not _may_apply(memory.answers, options):
            continue
        answers = _not_overridden(memory.answers, options)
        with suppress(LagdbError, Unanswered):
            sheet = _sheet(source, options, answers)
            place = _place(sheet, memory, _with(options, answers), _file_name(source), has_several)
            found += [] if place is None else [(memory.headings, place | answers)]
    # One workbook may hold several known tables, and one file's name may have served several work centers.
    if len({(headings, answers.get("work_center")) for headings, answers in found}) != 1:
        return options, {}
    return _with(options, found[0][1]), found[0][1]


def remember(
    connection: Connection, source: SourceFile, headings: Row, work_centers: Collection[str], options: ImportOptions
) -> None:
    answers = {name: value for name in _ANSWERS if (value := getattr(options, name)) not in (None, ())}
    if source.path is not None:
        connection.execute(_REMEMBER, [list(work_centers), _digest(headings), Jsonb(answers), _file_name(source)])


def _may_apply(stored: dict[str, Any], options: ImportOptions) -> bool:
    """How a file went in without a plant says little of how it goes into one."""
    return options.plant in (None, stored.get("plant")) or stored.keys().isdisjoint(
        {"plant", "kind", "map", "duplicates"}
    )


def _not_overridden(stored: dict[str, Any], options: ImportOptions) -> dict[str, Any]:
    answers = {name: _ANSWERS[name](value) for name, value in stored.items() if getattr(options, name) in (None, ())}
    stated = [read_map_flag(flag, KINDS.values()) for flag in options.map]
    free = {field for kind in Kind if options.kind in (None, kind) for field in KINDS[kind].fields}
    free -= {flag.field for flag in stated}
    answers["map"] = tuple(
        text
        for text in stored.get("map", ())
        if (flag := read_map_flag(text, KINDS.values())).field in (*free, EXTRA)
        and all(flag.title != other.title for other in stated)
    )
    return {name: value for name, value in answers.items() if value != ()}


def _with(options: ImportOptions, answers: dict[str, Any]) -> ImportOptions:
    mapped = (*answers.get("map", ()), *options.map)
    return replace(options, **{**answers, "map": mapped}, remembered=frozenset(answers))


def _sheet(source: SourceFile, options: ImportOptions, answers: dict[str, Any]) -> Sheet:
    """Read the sheet that the answers lead to. A sheet's name that the file no longer has is dropped from them."""
    if "sheet" in answers:
        with suppress(LagdbError):
            if (sheet := source.sheet(_with(options, answers), Findings())).name is not None:
                return sheet
        del answers["sheet"]
    return source.sheet(_with(options, answers), Findings())


def _place(
    sheet: Sheet, memory: _Memory, options: ImportOptions, file_name: str, has_several: bool
) -> dict[str, str] | None:
    """Give None unless the memory is of this file; then the work center, if the file needs to be given one."""
    index = next((index for index, row in enumerate(sheet.rows[:TITLE_ROWS]) if _digest(row) == memory.headings), None)
    if index is None or options.work_center is not None:
        return None if index is None else {}
    headings = Headings(options, KINDS)
    if columns := headings.fields(headings.columns(sheet.rows[index]), KINDS[Kind.jobs]).get("work_center"):
        place = columns[0].position
        named = {folded(shown(cell)) for cell in {row[place] for row in sheet.rows[index + 1 :] if place < len(row)}}
        return {} if named & set(map(folded, memory.work_centers)) else None
    if not has_several or (options.plant is not None and "plant" not in options.remembered):
        return {} if options.plant in (None, memory.answers.get("plant")) else None
    # Every work center's export may have these headings, so only the file's name can tell whose this is.
    owners = [name for name, known in zip(memory.work_centers, memory.file_names, strict=True) if known == file_name]
    if len(owners) > 1 and "plant" in memory.answers:
        return {}
    return {"work_center": owners[0]} if len(owners) == 1 else None


def _digest(headings: Row) -> str:
    titles = sorted(filter(None, (folded(shown(cell)) for cell in headings)))
    return hashlib.sha256(ascii(titles).encode()).hexdigest()


def _file_name(source: SourceFile) -> str:
    return ascii(_DATE_IN_NAME.sub("", source.path.stem if source.path else ""))
