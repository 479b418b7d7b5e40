"""Finding a sheet's headings, the kind of file that they make it, and the field in each column."""

from itertools import islice
from typing import NamedTuple

from lagdb.errors import LagdbError
from lagdb.files.findings import Findings, some
from lagdb.files.options import Kind, Options
from lagdb.files.reading.columns import Column, Fields, Headings
from lagdb.files.reading.fields import (
    ALSO_KEPT,
    DATES,
    EXCEPTIONS,
    EXTRA,
    FIELDS,
    JOBS,
    MACHINE_COLUMNS,
    OF_PLANTS,
    WEEKDAYS,
    missing,
    needed,
)
from lagdb.files.reading.headings import Rank
from lagdb.files.reading.kinds import Kinds
from lagdb.files.reading.likeness import Sample, is_value
from lagdb.files.reading.matrix import Matrix, find_matrix
from lagdb.files.reading.parts import settle_parts
from lagdb.files.reading.routings import settle_ids
from lagdb.files.values.cells import Row, folded, shown


class Layout(NamedTuple):
    kind: Kind
    heading_row: int
    fields: Fields
    """One column each, but for a date followed by its time, a weekday's start and end, an id in parts, or waits."""

    extras: list[Column]
    """The columns that a job keeps in `attributes`. Other kinds have no use for them."""

    ignored: list[Column]
    """The extras that are no field either, and that --map does not mention."""


def kind_of(rows: list[Row], headings: Headings) -> Kind | None:
    if not rows:
        return None
    index = headings.heading_row(rows)
    kind = Kinds(headings, headings.columns(rows[index]), Sample(islice(rows, index + 1, None))).plain()
    return Kind.changeovers if _matrix(kind, rows, headings) else kind


def _matrix(kind: Kind | None, rows: list[Row], headings: Headings) -> Matrix | None:
    """Look for one only where the headings make nothing else, but for a list of machines."""
    return find_matrix(rows, headings) if kind in (None, Kind.machines) else None


def find_layout(rows: list[Row], options: Options, findings: Findings) -> Layout:
    if not any(shown(cell) for row in rows for cell in row):
        raise LagdbError("The file is empty. It needs a row of headings, then a row for each job.")
    headings = Headings(options)
    index = headings.heading_row(rows)
    columns, sample = headings.columns(rows[index], max(map(len, rows))), Sample(islice(rows, index + 1, None))
    kind = (kinds := Kinds(headings, columns, sample)).plain()
    if matrix := _matrix(kind, rows, headings):
        _check_map(headings, matrix.columns, rows[matrix.heading_row], matrix.heading_row + 1)
        return _layout(Kind.changeovers, *matrix, headings)
    _check_map(headings, columns, rows[index], index + 1)
    if kind is None:
        if not headings.most_known(rows) and any(map(is_value, rows[index])):
            raise LagdbError(f"Row {index + 1} holds values, and no row has headings. Add them, such as Job,Hours.")
        kinds.ask(index + 1, findings)
    _check_kind(kind, headings)
    fields = _wanted(kind, columns, headings, options, sample)
    if "job" in FIELDS[kind]:
        settle_parts(fields, headings, columns, sample, findings)
    for field, rivals in fields.items():
        if len(rivals) > 1:
            fields[field] = _joined(field, rivals, headings) or _ask_which(field, rivals, sample, findings)
    findings.require_answers()
    if kind == Kind.job_machines and missing(kind, fields):
        fields[MACHINE_COLUMNS] = kinds.machine_columns()
    return _layout(kind, index, columns, fields, headings)


def _layout(kind: Kind, index: int, columns: list[Column], fields: Fields, headings: Headings) -> Layout:
    used = {column.position: field for field, parts in fields.items() for column in parts}
    # A file that lagdb wrote has all the attributes in one column, and each field under its own name.
    own = {column.position for column in columns if "attributes" in fields and column.title == "family"}
    kept = {place for place, field in used.items() if kind in JOBS and field in ALSO_KEPT} - own
    extras = [column for column in columns if column.position not in used or column.position in kept]
    ignored = [column for column in columns if column.position not in used and not headings.is_mapped(column)]
    return Layout(kind, index, fields, extras, ignored)


def _check_kind(kind: Kind, headings: Headings) -> None:
    if kind in OF_PLANTS and not headings.has_plant:
        raise LagdbError(f"A file of {kind} goes into a plant. Add --plant NAME.")
    if unfit := {flag.field for flag in headings.mapped.values()} - {EXTRA, *FIELDS[kind]}:
        flag = (
            "--plant"
            if unfit <= set(FIELDS[Kind.operations]) - set(FIELDS[Kind.jobs]) and not headings.has_plant
            else "--kind"
        )
        raise LagdbError(f"A file of {kind} has no field {some(sorted(unfit))}. Check --map, or add {flag}.")


def _check_map(headings: Headings, columns: list[Column], row: Row, number: int) -> None:
    if absent := headings.mapped.keys() - {folded(column.title) for column in columns}:
        raise LagdbError(
            f"--map names {some(sorted(absent))}, but row {number} has {some(filter(None, map(shown, row)), 30)}. "
            f"The fields of jobs are {', '.join(FIELDS[Kind.jobs])}."
        )


def _wanted(kind: Kind, columns: list[Column], headings: Headings, options: Options, sample: Sample) -> Fields:
    """Give the fields, but for those that mean something only beside a flag or another field, or with certain cells."""
    fields = headings.fields(columns, kind)
    if kind in OF_PLANTS:
        settle_ids(fields, headings, sample)
    unwanted = set() if options.finished else {"status"}
    unsure = {field for field, rivals in fields.items() if headings.match(rivals[0], kind) == (Rank.loose, field)}
    if kind == Kind.orders and "needs_order" not in fields:
        unwanted.add("step")
    if len(fields.get("family", ())) > 1:
        unwanted.add("family")
    for field in unsure & {"is_open", "duration_unit"}:
        if len(fields[field]) > 1 or not sample.holds(fields[field][0], field) or (options.unit and field != "is_open"):
            unwanted.add(field)
    if kind == Kind.shifts and not fields.keys() >= set(needed(kind)):
        unwanted.add("weekday")
    elif kind == Kind.shifts:
        unwanted |= {*WEEKDAYS, "is_open", *unsure}
    elif kind in JOBS and "remaining" not in fields:
        unwanted.add("reported_at")
    elif kind == Kind.job_machines and "machines" in fields:
        unwanted.add("machine")
    elif kind in EXCEPTIONS and len(dates := fields.get("date", [])) > 1:
        # Beside a date, "Day" is its weekday.
        fields["date"] = [column for column in dates if len(column.heading.key) > 3 and column.heading.key != "jour"]
    return {field: rivals for field, rivals in fields.items() if field not in unwanted and rivals}


def _joined(field: str, rivals: list[Column], headings: Headings) -> list[Column] | None:
    """Give the columns to read, if several headings for one field leave no doubt."""
    if field == "wait_after" or (field == "job" and headings.is_mapped(rivals[0])):
        return rivals
    if field == "note":
        return rivals[:1]
    if field in WEEKDAYS:
        is_span = len(rivals) == 2 and all(len(column.heading.words) > 1 for column in rivals)
        return sorted(rivals, key=lambda column: column.heading.hints_at("ends")) if is_span else None
    # Beside a machine's or an order's number, its name is only a description.
    if len(ids := [column for column in rivals if column.heading.words[-1:] != ("name",)]) == 1:
        return ids
    day, clock, *more = sorted(rivals, key=lambda column: column.heading.key.endswith("time"))
    stems = {day.heading.key.removesuffix("date"), clock.heading.key.removesuffix("time")}
    is_pair = (len(stems) == 1 or headings.is_mapped(day)) and not more and clock.heading.words[-1:] == ("time",)
    return [day, clock] if is_pair and field in (*DATES, "starts", "ends") else None


def _ask_which(field: str, rivals: list[Column], sample: Sample, findings: Findings) -> list[Column]:
    ranked = sorted(
        rivals, key=lambda column: (not sample.holds(column, field), field == "job" and sample.repeats(column))
    )
    choices = [sample.mapped(column, field) for column in ranked]
    findings.ask(f"Columns {some(column.title for column in rivals)} each look like {field}. Which is?", *choices)
    return ranked[:1]
