"""Pointing out what a file of jobs, operations or orders says and the import does not read."""

from collections import Counter

from lagdb.files.fields import DURATIONS, PARTS, Form, gives_work
from lagdb.files.findings import some
from lagdb.files.kinds.jobs.statuses import remark_on_statuses
from lagdb.files.records.cells import Records
from lagdb.files.storing.staging import Staging
from lagdb.files.values.cells import shown


def remark_on_jobs(stage: Staging, records: Records) -> None:
    _remark_on_work(stage)
    remark_on_statuses(stage, records)
    durations = {duration for field in DURATIONS for duration in records.get(field, ()) if duration}
    if durations and not any(map(any, durations)):
        stage.findings.notes.append(
            "Every duration is 0, so no job takes any time. Check which column is read as that."
        )
    is_mixed = any(days for days, _ in durations) and any(micros for _, micros in durations)
    if is_mixed and any(center.name and center.workday is None for center in stage.centers):
        stage.findings.notes.append(
            "Durations mix days and hours. A day counts as 24 hours, unless you add --workday 8."
        )


def remark_on_routings(stage: Staging, records: Records) -> None:
    """Warn of jobs in several work centers that look like the steps of one order."""
    if len(set(records["work_center"])) < 2:
        return
    table, centers = stage.table, dict(zip(records["row_no"], records["work_center"], strict=True))
    others = [
        each for each in stage.layout.ignored if each.field_in(stage.kind) == "job" and each.heading.key != "name"
    ]
    for column in (stage.layout.fields["job"][0], *others):
        rows = zip(table.row_numbers, map(shown, table.cells(column)), strict=True)
        visits = dict.fromkeys((order, centers[row]) for row, order in rows if order and row in centers)
        if spanning := [order for order, count in Counter(order for order, _ in visits).items() if count > 1]:
            remedy = "give each a step, and use --kind operations" if stage.options.plant else "add --plant NAME"
            stage.findings.notes.append(
                f"Warning: {column.title!r} has {some(spanning, 4)} in several work centers, where the jobs are "
                f"planned independently, and may run at the same time. If they are the steps of an order, {remedy}."
            )
            return


def remark_on_dues(stage: Staging, noun: str) -> None:
    """Call this while `merged` holds the rows that would have the due dates: the jobs, or their orders."""
    sample, layout = stage.table.sample, stage.layout
    near = [column for column in layout.ignored if sample.looks_like(column, stage.kind, "due_at")]
    for column in near:
        text = f"Column {column.title!r} is not read as the due date. If it is, add {column.map_flag('due_at')}."
        stage.findings.note_column(column.title, text)
    has_dues = not layout.fields.keys().isdisjoint({"due_at", "due_on"})
    may_add = gives_work(layout.fields) or not stage.kind.is_of_jobs
    if not has_dues and may_add and stage.run("SELECT FROM merged WHERE is_new LIMIT 1").rowcount:
        dated = [] if near else [each.map_flag("due_at") for each in layout.ignored if sample.holds(each, Form.due)]
        remedy = f" If one is, add {' or '.join(dated[:4])}." if dated else ""
        if (
            text := f"No column is read as the due date, so new {noun} are never late.{remedy}"
        ) not in stage.findings.notes:
            stage.findings.notes.append(text)


def _remark_on_work(stage: Staging) -> None:
    sample, kind = stage.table.sample, stage.kind
    for column in stage.layout.ignored:
        field = column.field_in(kind)
        if field in kind.durations or column.heading.unit:
            is_work = sample.holds(column, Form.work)
        else:
            is_work = field is None and sample.looks_like(column, kind, "duration")
        if is_work:
            remedy = f"To add it, use {column.map_flag(field if field and field in PARTS else 'setup')}"
            remedy += "" if field in PARTS else f"; if it is the duration, {column.map_flag('duration')}"
            if "wait_after" in kind.fields and field not in PARTS:
                remedy += f"; if it is a wait after the step, {column.map_flag('wait_after')}"
            cause = f"The time in column {column.title!r} is not counted in any job's duration."
            stage.findings.note_column(column.title, f"{cause} {remedy}.")
