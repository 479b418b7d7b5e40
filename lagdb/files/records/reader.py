"""Reading all the records of a table."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lagdb.files.options import Kind
from lagdb.files.reading.fields import FAMILIES, needed
from lagdb.files.records.cells import CellReader, Records, without_rows
from lagdb.files.records.changeovers import read_changeovers, read_families
from lagdb.files.records.exceptions import read_exceptions
from lagdb.files.records.jobs import read_job_machines, read_jobs
from lagdb.files.records.machines import read_downtime, read_machines
from lagdb.files.records.names import Spellings, note_spellings
from lagdb.files.records.orders import read_operations, read_orders
from lagdb.files.records.repeats import without_repeats
from lagdb.files.records.shifts import read_shifts
from lagdb.files.values.cells import read_name

_READERS = {
    Kind.jobs: read_jobs,
    Kind.machines: read_machines,
    Kind.shifts: read_shifts,
    Kind.downtime: read_downtime,
    Kind.holidays: read_exceptions,
    Kind.overtime: read_exceptions,
    Kind.job_machines: read_job_machines,
    Kind.changeovers: read_changeovers,
    Kind.operations: read_operations,
    Kind.orders: read_orders,
}


class Stored(NamedTuple):
    """The names that are there already. Those of machines and families are by work center."""

    calendars: Iterable[str]
    machines: Mapping[str, Iterable[str]]
    families: Mapping[str, Iterable[str]]
    has_changeovers: bool


def read_records(cells: CellReader, stored: Stored) -> Records:
    """Give the good rows, each read by the zone and the workday of its work center."""
    kind = cells.table.layout.kind
    records: Records = {"row_no": cells.table.row_numbers, "work_center": [place.name for place in cells.work_centers]}
    if "family" in cells.fields and kind != Kind.changeovers:
        records["family"] = read_families(cells, stored.has_changeovers)
    if "machine" in cells.fields and kind != Kind.changeovers:
        records["machine"] = cells.field("machine", read_name, is_needed="machine" in needed(kind))
    if "calendar" in cells.fields:
        spellings = Spellings(stored.calendars)
        records["calendar"] = cells.field("calendar", lambda cell: spellings(read_name(cell)), kind == Kind.shifts)
        note_spellings(spellings.changed, cells.findings)
    records = _READERS[kind](cells, records)
    _respell(cells, records, ("machine", "machines"), stored.machines)
    _respell(cells, records, FAMILIES, stored.families)
    records = without_repeats(cells, records)
    cells.findings.require_answers()
    return without_rows(records, set(cells.findings.faults))


def _respell(cells: CellReader, records: Records, fields: Iterable[str], stored: Mapping[str, Iterable[str]]) -> None:
    spellings = defaultdict(lambda: Spellings(()), {center: Spellings(names) for center, names in stored.items()})
    for field in (field for field in fields if field in records):
        rows = zip(records["work_center"], records[field], strict=True)
        if field == "machines":
            records[field] = [list(dict.fromkeys(map(spellings[center], names or ()))) for center, names in rows]
        else:
            records[field] = [name and spellings[center](name) for center, name in rows]
    note_spellings({old: new for each in spellings.values() for old, new in each.changed.items()}, cells.findings)
