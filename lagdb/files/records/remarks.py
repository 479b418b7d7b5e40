"""Telling the user how each column was read, and which of those left unread may matter."""

from collections import Counter
from collections.abc import Iterable

from lagdb.files.findings import Findings, some
from lagdb.files.options import Kind, Options
from lagdb.files.questions import choice
from lagdb.files.reading.columns import Column
from lagdb.files.reading.fields import (
    DATES,
    DURATIONS,
    FAMILY_COLUMNS,
    PARTS,
    SIDES,
    TIMED,
    WITH_ATTRIBUTES,
    gives_work,
)
from lagdb.files.reading.layout import Layout
from lagdb.files.reading.tables import Table
from lagdb.files.records.cells import Records, WorkCenter
from lagdb.files.values.cells import shown
from lagdb.files.values.words import finished_words, has_status, is_held

_WITH_TIMES = ", with its times"
_MEANINGS = {"due_at": "due_at, or due_on for a date alone", "weekday": "weekday; 1 is Monday"}


def mapping(layout: Layout, options: Options) -> list[tuple[str, str]]:
    unused = "kept in attributes" if layout.kind in WITH_ATTRIBUTES else "not used"
    meanings = {column.position: (column.title, unused) for column in layout.extras}
    for field, columns in layout.fields.items():
        if field == FAMILY_COLUMNS:
            titles = some((column.title for column in columns), 3)
            meanings[columns[0].position] = (titles, _meaning(_other_side(layout), columns[0], options))
            continue
        kept = f"; {unused}" if columns[0].position in meanings else ""
        meanings |= {column.position: (column.title, _meaning(field, column, options) + kept) for column in columns}
    return [meanings[position] for position in sorted(meanings)]


def _other_side(layout: Layout) -> str:
    return next((other for side, other in (SIDES, SIDES[::-1]) if side in layout.fields), "family") + _WITH_TIMES


def _meaning(field: str, column: Column, options: Options) -> str:
    unit = column.heading.unit or options.unit
    if field == "rate":
        return f"rate, per {str(unit).removesuffix('s')}" if unit else field
    if (field in TIMED or field.endswith(_WITH_TIMES)) and unit:
        return f"{field}, in {unit}"
    if field in DATES and column.heading.zone:
        return f"{field}, in {column.heading.zone}"
    return _MEANINGS.get(field, field)


def remark_on_jobs(
    table: Table, records: Records, centers: Iterable[WorkCenter], options: Options, findings: Findings
) -> None:
    _remark_on_dues(table, not records.keys().isdisjoint({"due_at", "order_due_at"}), findings)
    if table.layout.kind == Kind.jobs:
        _remark_on_routings(table, records, options, findings)
    else:
        _remark_on_links(table, records, findings)
    _remark_on_work(table, findings)
    _remark_on_statuses(table, options, findings)
    durations = {duration for field in DURATIONS for duration in records.get(field, ()) if duration}
    if durations and not any(map(any, durations)):
        findings.notes.append("Every duration is 0, so no job takes any time. Check which column is read as that.")
    is_mixed = any(days for days, _ in durations) and any(micros for _, micros in durations)
    if is_mixed and any(center.workday is None for center in centers):
        findings.notes.append("Durations mix days and hours. A day counts as 24 hours, unless you add --workday 8.")


def _remark_on_routings(table: Table, records: Records, options: Options, findings: Findings) -> None:
    if len(set(records["work_center"])) < 2:
        return
    layout, centers = table.layout, dict(zip(records["row_no"], records["work_center"], strict=True))
    others = [column for column in layout.ignored if _named_field(column) == "job" and column.heading.key != "name"]
    for column in (layout.fields["job"][0], *others):
        rows = zip(table.row_numbers, map(shown, table.cells(column)), strict=True)
        visits = dict.fromkeys((order, centers[row]) for row, order in rows if order and row in centers)
        if spanning := [order for order, count in Counter(order for order, _ in visits).items() if count > 1]:
            remedy = "add --plant NAME" if options.plant is None else "give each a step, and use --kind operations"
            findings.notes.append(
                f"Warning: {column.title!r} has {some(spanning, 4)} in several work centers, where the jobs are "
                f"planned independently, and may run at the same time. If they are the steps of an order, {remedy}."
            )
            return


def _remark_on_links(table: Table, records: Records, findings: Findings) -> None:
    """Point out a column whose cells are other orders of the file."""
    layout, orders = table.layout, set(records["work_order"])
    own = list(map(shown, table.cells(layout.fields["work_order"][0])))
    for column in layout.ignored:
        named = {text for order, text in zip(own, map(shown, table.cells(column)), strict=True) if text != order} - {""}
        if 2 * len(named & orders) > len(named) and not all(len(text) < 4 and text.isdigit() for text in named):
            findings.notes.append(
                f"Column {column.title!r} names other orders, and is not read. If they are assemblies, add "
                f"{column.map_flag('parent_order')}; if their parts, {column.map_flag('needs_order')}."
            )


def _remark_on_dues(table: Table, has_dues: bool, findings: Findings) -> None:
    sample, ignored = table.sample, table.layout.ignored
    near = [column for column in ignored if sample.looks_like(column, Kind.jobs, "due_at")]
    for column in near:
        findings.notes.append(
            f"Column {column.title!r} is not read as the due date. If it is, add {column.map_flag('due_at')}."
        )
    if not has_dues and gives_work(table.layout.fields):
        dated = [] if near else [column.map_flag("due_at") for column in ignored if sample.holds(column, "due_at")]
        remedy = f" If one is, add {' or '.join(dated[:4])}." if dated else ""
        rows = "jobs" if table.layout.kind == Kind.jobs else "orders"
        findings.notes.append(f"No column is read as the due date, so new {rows} are never late.{remedy}")


def _remark_on_work(table: Table, findings: Findings) -> None:
    sample, layout = table.sample, table.layout
    for column in layout.ignored:
        field = _named_field(column)
        if field in TIMED or column.heading.unit:
            is_work = sample.holds(column, "duration")
        else:
            is_work = field is None and sample.looks_like(column, Kind.jobs, "duration")
        if is_work:
            remedy = f"To add it, use {column.map_flag(field if field and field in PARTS else 'setup')}"
            remedy += "" if field in PARTS else f"; if it is the duration, {column.map_flag('duration')}"
            if table.layout.kind == Kind.operations and field not in PARTS:
                remedy += f"; if it is a wait after the step, {column.map_flag('wait_after')}"
            cause = f"The time in column {column.title!r} is not counted in any job's duration."
            findings.notes.append(f"{cause} {remedy}.")


def _named_field(column: Column) -> str | None:
    match = column.heading.match(Kind.jobs)
    return match.field if match else None


def _remark_on_statuses(table: Table, options: Options, findings: Findings) -> None:
    layout = table.layout
    named = [column for column in layout.ignored if _named_field(column) == "status"]
    others = [column for column in layout.ignored if column.heading.key.endswith("status") and column not in named]
    for column in layout.fields.get("status") or (*named, *others):
        states = sorted(
            state for state in set(map(shown, table.cells(column))) if not has_status(state, options.finished or "")
        )
        if held := list(filter(is_held, states)):
            findings.notes.append(f"Jobs whose {column.title!r} is {some(held)} are planned like the others.")
        if closed := list(dict.fromkeys(word for state in states for word in finished_words(state))):
            changes: dict[str, object] = {"finished": ",".join(filter(None, (options.finished, *closed)))}
            if named != [column] and "status" not in layout.fields:
                changes["map"] = (f"{column.title}=status",)
            text = f"Jobs whose {column.title!r} is {some(closed)} stay in the plan, unless you finish them with:"
            findings.offer(text, choice(**changes))
