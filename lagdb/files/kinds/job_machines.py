"""A file of the machines that may run each job. It replaces the list of each job that it names."""

from functools import cache, partial

from lagdb.files.fields import MACHINE_COLUMNS, PARTS_OF_WORK, WORK_CENTER, Field, FileKind, Form, gives_work
from lagdb.files.findings import Findings
from lagdb.files.headings.columns import Column, Fields
from lagdb.files.headings.layout import HeadingRow
from lagdb.files.headings.parts import settle_parts
from lagdb.files.kinds.handler import Handler
from lagdb.files.options import Kind
from lagdb.files.queries import HERE, ExportQuery, days_and_micros
from lagdb.files.records.cells import CellReader, Records, read_cell, spread
from lagdb.files.records.reader import read_ids
from lagdb.files.records.work import any_unit, read_work
from lagdb.files.storing.staging import Counts, Staging
from lagdb.files.values.cells import BadCell, Cell, is_blank, read_names, shown, simplified
from lagdb.files.values.durations import Durations
from lagdb.files.values.numbers import Numbers
from lagdb.files.values.words import is_yes_or_no, read_yes
from lagdb.planning.inputs import Duration

_FIELDS = (
    Field("job", is_needed=True),
    Field("machine", Form.machine, is_needed=True, stand_ins=("machines",)),
    Field("machines", Form.machines),
    WORK_CENTER,
    Field("speed", Form.number),
    Field("machine_duration", Form.work),
    Field("duration", Form.work),
    *PARTS_OF_WORK,
)
_KIND = FileKind(
    Kind.job_machines, "which machines may run each job", "job_machine", _FIELDS, ("job", "machine"), ("jobs",)
)
_EXPORT = ExportQuery(
    "job, machine, duration_on_machine",
    f"SELECT *, {days_and_micros('duration')} AS duration_on_machine FROM lagdb.job_machine WHERE {HERE}",
    "work_center, job, machine",
)
_FASTEST = 10
"""A bare speed above this is more likely a percentage, or a machine's own units."""

# Dividing an interval would take a day for 24 hours of work.
_AT_SPEED = """
    CASE WHEN coalesce(i.speed, 1) = 1 THEN i.duration ELSE make_interval(secs => round(
        (extract(day FROM base) * extract(epoch FROM coalesce(w.workday, '24 hours'))
         + extract(epoch FROM base - date_trunc('day', base))) / i.speed)) END
"""
_MERGE = f"""
    SELECT i.row_no, work_center, job, i.machine, j.job IS NULL AS is_unknown,
           CASE WHEN %(given)s && ARRAY['duration', 'speed'] THEN {_AT_SPEED} ELSE old.duration END AS duration
    FROM incoming i
    JOIN lagdb.work_center w USING (work_center)
    LEFT JOIN lagdb.job_machine old USING (work_center, job, machine)
    LEFT JOIN lagdb.job j USING (work_center, job),
    coalesce(i.duration, j.duration) AS base
"""
_DELETE = """
    DELETE FROM lagdb.job_machine o WHERE (work_center, job) IN (SELECT work_center, job FROM merged) AND NOT EXISTS (
        SELECT FROM {listed} AS i WHERE (i.work_center, i.job, i.machine) = (o.work_center, o.job, o.machine))
"""
_UPDATE = """
    UPDATE lagdb.job_machine o SET duration = i.duration FROM merged i
    WHERE (i.work_center, i.job, i.machine) = (o.work_center, o.job, o.machine)
      AND i.duration::text IS DISTINCT FROM o.duration::text
"""
_INSERT = """
    INSERT INTO lagdb.job_machine (work_center, job, machine, duration)
    SELECT * FROM {listed} AS i ON CONFLICT DO NOTHING
"""
_ROWS = "(SELECT work_center, job, machine, duration FROM merged)"


def machine_columns(row: HeadingRow) -> list[Column]:
    """Give the columns that would be machines in a table of jobs by machines."""
    if "job" not in (fields := row.fields_as(Kind.job_machines)) or gives_work(fields):
        return []
    return [column for column in row.unused(fields) if row.sample.cells(column)]


def _choose_columns(kind: FileKind, row: HeadingRow, fields: Fields, findings: Findings) -> None:
    if "machines" in fields:
        fields.pop("machine", None)
    settle_parts(kind, row, fields, findings)
    if kind.missing(fields):
        fields[MACHINE_COLUMNS] = machine_columns(row)


def _read(cells: CellReader, records: Records) -> Records:
    records |= {"job": read_ids(cells), **read_work(cells)}
    if "speed" in cells.fields:
        is_percent = "%" in cells.fields["speed"][0].title
        records["speed"] = cells.field("speed", partial(_read_speed, cells.numbers("speed"), is_percent))
    if MACHINE_COLUMNS in cells.fields:
        return _from_machine_columns(cells, records)
    if "machines" not in cells.fields:
        return records
    return spread(records | {"machine": cells.field("machines", read_names, is_needed=True)}, "machine")


def _read_speed(numbers: Numbers, is_percent: bool, cell: Cell) -> float:
    if isinstance(cell, str) and simplified(cell).endswith("%"):
        speed = numbers(simplified(cell)[:-1]) / 100
    elif (speed := numbers(cell)) > _FASTEST and is_percent:
        speed /= 100  # a smaller one is a spreadsheet's percent cell, which holds a fraction
    if not 1 / _FASTEST**2 <= speed <= _FASTEST:
        raise BadCell(f"is not a speed from 0.01 to {_FASTEST}. Twice the usual speed is 2, or 200%.")
    return speed


def _from_machine_columns(cells: CellReader, records: Records) -> Records:
    rows = _read_machine_columns(cells)
    for number, machines in zip(cells.table.row_numbers, rows, strict=True):
        if not machines and number not in cells.findings.faults and not cells.findings.questions:
            cells.findings.faults[number].append("It has no machine. Mark one, or delete the row.")
    records = spread(records | {"machine": rows}, "machine")
    pairs = records["machine"]
    records["machine"] = [machine for machine, _ in pairs]
    durations = [duration for _, duration in pairs]
    return records | ({"duration": durations} if any(durations) else {})


def _read_machine_columns(cells: CellReader) -> list[list[tuple[str, Duration | None]]]:
    """Give each job's machines from a column for each, in which a cell is yes, no, or the duration there."""
    columns = cells.fields[MACHINE_COLUMNS]
    filled = {cell for column in columns for cell in cells.table.cells(column) if not is_blank(cell)}
    are_ticks = all(map(is_yes_or_no, filled))
    durations = Durations(Numbers(filled, cells.options.decimal), cells.options.unit, any_unit(cells, columns[0]))

    def read(cell: Cell, workday: int | None) -> list[Duration | None]:
        if is_yes_or_no(cell) and (are_ticks or shown(cell) != "1"):
            return [None] * read_yes(cell)
        work = read_cell(durations, False, cell)
        return [work.duration(workday)] if work else []

    workdays = [center.workday for center in cells.work_centers]
    found = [cells.each(column, cache(read), cells.table.cells(column), workdays) for column in columns]
    return [
        [(column.title, duration) for column, cell in zip(columns, row, strict=True) for duration in cell or ()]
        for row in zip(*found, strict=True)
    ]


def _store(stage: Staging, records: Records) -> Counts:
    stage.load("job_machine", records, ", 1::float8 AS speed")
    stage.merge("job_machine", _MERGE)
    stage.refuse_unknown_machines()
    stage.refuse(
        "SELECT DISTINCT row_no, job FROM merged WHERE is_unknown",
        "The work center has no job {}. Correct it, or import the jobs first.",
    )
    good = stage.accept()
    updated = stage.run(_UPDATE).rowcount
    added, removed = replace_lists(stage, _ROWS)
    return Counts(added, updated, good - added - updated, removed)


def replace_lists(stage: Staging, listed: str) -> tuple[int, int]:
    """Give each job in `merged` just the machines in a subquery. Give the rows added and removed."""
    removed = stage.run(_DELETE.format(listed=listed)).rowcount
    return stage.run(_INSERT.format(listed=listed)).rowcount, removed


HANDLER = Handler(_KIND, {"job_machines": _EXPORT}, choose_columns=_choose_columns, read=_read, store=_store)
