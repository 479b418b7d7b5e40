"""A column of statuses: what --finished and --cancelled make of it, and offering those flags."""

from collections import defaultdict
from functools import partial

from lagdb.files.findings import counted, some
from lagdb.files.headings.columns import Column
from lagdb.files.options import ImportOptions
from lagdb.files.questions import choice
from lagdb.files.records.cells import CellReader, Records
from lagdb.files.records.work import with_work
from lagdb.files.storing.staging import Staging
from lagdb.files.values.cells import Cell, shown
from lagdb.files.values.words import finished_words, has_status, is_cancelled, is_held

_VERBS = {"finished": "finish", "cancelled": "remove"}


def read_states(cells: CellReader) -> Records:
    """Give `is_closed`, `is_cancelled` and `is_open`. All are None for an empty status."""
    options = cells.options
    if not options.finished and not options.cancelled:
        return {}
    if "status" not in cells.fields:
        flag = "--finished" if options.finished else "--cancelled"
        choices = cells.table.sample.choices(cells.table.layout.ignored, cells.kind, "status")
        cells.findings.ask(f"{flag} needs a column of statuses, and no heading is recognised as one.", *choices)
    states = cells.field("status", partial(_read_state, options))
    names = ("is_closed", "is_cancelled", "is_open")
    return {name: [state and state[place] for state in states] for place, name in enumerate(names)}


def _read_state(options: ImportOptions, cell: Cell) -> tuple[bool, bool, bool]:
    cancels = has_status(cell, options.cancelled)
    closes = cancels or has_status(cell, options.finished)
    # A word such as Closed does not reopen a job just because --finished lacks it.
    may_be_over = closes or not options.finished or bool(finished_words(shown(cell))) or is_cancelled(shown(cell))
    return closes, cancels, not may_be_over


def remark_on_statuses(stage: Staging, records: Records) -> None:
    layout, findings = stage.layout, stage.findings
    named = [column for column in layout.ignored if column.field_in(stage.kind) == "status"]
    others = [column for column in layout.ignored if column.heading.key.endswith("status") and column not in named]
    finishes = zip(records["row_no"], records.get("finished_at", ()), strict=False)
    ended = {number for number, finish in finishes if finish}
    subject = "Jobs" if stage.kind.is_of_jobs else "Orders"
    for column in layout.fields.get("status") or (*named, *others):
        rows = _rows_by_status(stage, column)
        if held := list(filter(is_held, rows)):
            findings.notes.append(f"{subject} whose {column.title!r} is {some(held)} are planned like the others.")
        over = {status: numbers for status, numbers in rows.items() if is_cancelled(status)}
        over |= {status: rows[status] - ended for status in rows if finished_words(status) and rows[status] - ended}
        if over and stage.kind.is_of_jobs:
            _offer_flags(stage, records, column, over, must_map=named != [column] and "status" not in layout.fields)
        elif over:
            findings.notes.append(
                f"Orders whose {column.title!r} is {some(over)} stay in the plan. Give their steps that status in a "
                "file of operations, or leave those out of one with --complete."
            )


def _rows_by_status(stage: Staging, column: Column) -> dict[str, set[int]]:
    """Give the rows of each status that no flag has settled."""
    rows, options = defaultdict(set), stage.options
    for number, status in zip(stage.table.row_numbers, map(shown, stage.table.cells(column)), strict=True):
        rows[status].add(number)

    def is_settled(status: str) -> bool:
        # A cancelled step that is only finished still has its wait.
        is_enough = not (is_cancelled(status) and "wait_after" in stage.layout.fields)
        return has_status(status, options.cancelled) or (is_enough and has_status(status, options.finished))

    return {status: rows[status] for status in sorted(rows) if not is_settled(status)}


def _offer_flags(stage: Staging, records: Records, column: Column, rows: dict[str, set[int]], must_map: bool) -> None:
    changes: dict[str, object] = {"map": (f"{column.title}=status",)} if must_map else {}
    statuses, deeds = [], []
    for option, verb in _VERBS.items():
        if found := [status for status in rows if is_cancelled(status) == (option == "cancelled")]:
            words = list(dict.fromkeys(word for status in found for word in finished_words(status) or [status]))
            changes[option] = ",".join(filter(None, (getattr(stage.options, option), *words)))
            numbers = set[int]().union(*(rows[status] for status in found))
            places = [place for place, number in enumerate(records["row_no"]) if number in numbers]
            statuses += words
            deeds.append(f"{verb} {counted(len(numbers), 'job')}{with_work(records, places)}")
    text = f"Jobs whose {column.title!r} is {some(statuses)} stay in the plan. To {', and '.join(deeds)}:"
    stage.findings.offer(text, choice(**changes))
