"""Rows that repeat an id."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from lagdb.files.fields import FileKind
from lagdb.files.findings import counted, some
from lagdb.files.options import Duplicates
from lagdb.files.questions import Choice, choice
from lagdb.files.records.cells import CellReader, Records
from lagdb.files.records.work import with_work

OtherReadings = Callable[[CellReader, Records, list[list[int]]], list[Choice]]
"""Suggests what would make every row count, given the places of the records that share each key."""


def without_repeats(cells: CellReader, records: Records, other_readings: OtherReadings | None) -> Records:
    names, findings = cells.kind.key, cells.findings
    keys = list(zip(records["work_center"], *(records[name] for name in names), strict=True))
    places = defaultdict(list)
    for place, key in enumerate(keys if names and len(set(keys)) < len(keys) else ()):
        if None not in key:
            places[key].append(place)
    if not (repeats := {key: found for key, found in places.items() if len(found) > 1}):
        return records
    rows = records["row_no"]

    def work(places: set[int]) -> str:
        return with_work(records, places) if cells.kind.is_of_jobs else ""

    losers = {
        Duplicates.first: {place for found in repeats.values() for place in found[1:]},
        Duplicates.last: {place for found in repeats.values() for place in found[:-1]},
    }
    if cells.options.duplicates is None:
        titles = " with ".join(repr(cells.fields[name][0].title) for name in _titled(cells, names))
        examples = [
            f"{_shown(key, cells.kind)} is in rows {some(rows[place] for place in repeats[key])}"
            for key in list(repeats)[:5]
        ]
        subject = f"Column {titles}" if titles else "The file"
        findings.stop(
            f"{subject} repeats {len(repeats):,} of its values: {'; '.join(examples)}. Which row counts?",
            *(other_readings(cells, records, list(repeats.values())) if other_readings else ()),
            *(
                choice(f"leaves out {counted(len(lost), 'row')}{work(lost)}", duplicates=which)
                for which, lost in losers.items()
            ),
        )
    dropped = losers[cells.options.duplicates]
    numbers = some(sorted({rows[place] for place in dropped}))
    findings.notes.append(f"Left out as repeats: row {numbers}{work(dropped)}.")
    kept = [place for place in range(len(rows)) if place not in dropped]
    for row in set(rows) - {rows[place] for place in kept}:
        findings.faults.pop(row, None)
    return {field: [values[place] for place in kept] for field, values in records.items()}


def _titled(cells: CellReader, names: tuple[str, ...]) -> list[str]:
    is_made_up = names == ("job",) and "job" not in cells.fields
    return [name for name in (("work_order", "step") if is_made_up else names) if name in cells.fields]


def _shown(key: tuple[object, ...], kind: FileKind) -> str:
    """Name a key by its first field, or by both ends of a changeover."""
    forms = [kind.fields[name].form for name in kind.key]
    return " to ".join(repr(name or "any") for name, form in zip(key[1:], forms, strict=True) if form == forms[0])


def tells_apart(values: list[Any], repeats: list[list[int]]) -> bool:
    """Tell whether the records that share a key each have another of these values."""
    return all(len({values[place] for place in found} - {None, ""}) == len(found) for found in repeats)
