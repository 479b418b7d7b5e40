"""One attempt to import a file: all of it in one transaction, or none."""

import shlex
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from lagdb.db.connection import Connection
from lagdb.db.work_centers import Facility, find_facilities, scopes
from lagdb.files.fields import DURATIONS, MATRIX_COLUMNS, Form
from lagdb.files.findings import Findings, counted, some
from lagdb.files.headings.tables import DataTable, read_table
from lagdb.files.importing.answers import recall, remember
from lagdb.files.importing.recognition import find_layout
from lagdb.files.importing.remarks import mapping, note_unmodelled_columns, note_unread_fields
from lagdb.files.importing.source import SourceFile
from lagdb.files.kinds import HANDLERS
from lagdb.files.options import ImportOptions, Kind, flags
from lagdb.files.records.cells import CellReader, Records, StoredNames, TargetWorkCenter
from lagdb.files.records.reader import read_records
from lagdb.files.storing.absent import check_complete
from lagdb.files.storing.families import stored_families
from lagdb.files.storing.plannable import require_plannable
from lagdb.files.storing.plants import TargetPlant
from lagdb.files.storing.slots import SlotChooser, slot_text
from lagdb.files.storing.staging import Counts, Staging
from lagdb.files.storing.work_centers import place_rows, settle_work_centers, stored_machines
from lagdb.files.values.cells import Sheet

_NEW_SHOWN = 5
_HAS_OLD_PLAN = (
    "SELECT FROM lagdb_report.runs WHERE coalesce(plant, work_center) = ANY (%s) AND is_current AND is_stale"
)


class Imported(NamedTuple):
    kind: Kind
    places: list[str]
    """The work centers that it bears on, or the plant that was named."""

    counts: Counts
    scopes: list[str]
    """The plants and lone work centers that it bears on."""

    is_only_scope: bool
    has_old_plan: bool


def attempt_import(connection: Connection, source: SourceFile, options: ImportOptions, findings: Findings) -> Imported:
    """Store the file's rows. `findings` is filled whether that succeeds, or raises Unanswered or LagdbError."""
    options, recalled = recall(connection, source, options)
    if recalled:
        findings.notes.append(
            f"Remembered for these headings: {shlex.join(flags(recalled))}. A flag overrides one; --forget drops all."
        )
    sheet = source.sheet(options, findings)
    table = _find_table(sheet, options, findings)
    with connection.transaction(force_rollback=options.dry_run):
        # One import at a time: two would each find the same shift or downtime missing, and both add it.
        connection.execute("SELECT pg_advisory_xact_lock(hashtext('lagdb import'))")
        # Statistics know nothing of these rows yet, and a nested loop over a large file would take hours.
        connection.execute("SET LOCAL enable_nestloop = off; SET LOCAL jit = off; SET LOCAL work_mem = '64MB'")
        stage, counts, touched = _store(connection, source, CellReader(table, options, findings))
        remember(connection, source, sheet.rows[table.layout.heading_row], stage.work_centers, options)
        places = find_facilities(connection)
        planned = _scopes(places, touched, options.plant)
        has_old_plan = bool(connection.execute(_HAS_OLD_PLAN, [planned]).rowcount)
    shown = planned if options.plant and not options.work_center else touched
    return Imported(table.layout.kind.name, shown, counts, planned, len(scopes(places)) == 1, has_old_plan)


def _find_table(sheet: Sheet, options: ImportOptions, findings: Findings) -> DataTable:
    findings.notes += sheet.notes
    if sheet.hidden_rows:
        findings.notes.append(f"The sheet has {counted(sheet.hidden_rows, 'hidden row')}. Hidden rows are read too.")
    layout = find_layout(sheet.rows, options, findings)
    table = read_table(sheet, layout, findings)
    findings.mapping = mapping(table.layout, options)
    note_unmodelled_columns(table, findings)
    fill_in = HANDLERS[layout.kind.name].fill_in
    return fill_in(table, findings) if fill_in else table


def _scopes(places: Mapping[str, Facility], work_centers: list[str], plant: str | None) -> list[str]:
    return sorted({places[name].scope for name in (*work_centers, *filter(None, [plant]))})


def _store(connection: Connection, source: SourceFile, cells: CellReader) -> tuple[Staging, Counts, list[str]]:
    """Read and store one table, inside the caller's transaction. Give the work centers that it bears on."""
    table, options, findings = cells.table, cells.options, cells.findings
    kind, (centers, plant) = table.layout.kind, place_rows(connection, cells)
    stage = Staging(connection, table, centers, source.written_at, options, findings)
    slots = SlotChooser(connection, options, centers[0].now, findings)
    if options.complete:
        check_complete(stage)
    handler, cells.stored = HANDLERS[kind.name], _stored_names(stage)
    records = read_records(cells, handler.read, handler.other_readings)
    created = settle_work_centers(connection, centers, records, cells)
    counts = handler.store(stage, records)
    note_unread_fields(table, findings)
    touched = sorted({*stage.work_centers, *(stage.calendar_users() if kind.is_calendar else ())})
    findings.changes[:0] = (
        _start_plant(slots, plant, created, stage) if plant else _start_work_centers(slots, centers, created, records)
    )
    places = find_facilities(connection)
    in_file = _scopes(places, list(stage.work_centers), options.plant)
    for name in _scopes(places, touched, options.plant):
        if name not in created and not (plant and plant.is_new and name == plant.name):
            slots.review(name, is_in_file=name in in_file)
    slots.report()
    require_plannable(connection, touched, findings)
    return stage, counts, touched


def _stored_names(stage: Staging) -> StoredNames:
    calendars = stage.names("SELECT calendar FROM lagdb.calendar")
    has_families = stage.layout.fields.keys() & {*stage.kind.of_form(Form.family, Form.family_or_any), MATRIX_COLUMNS}
    families = stored_families(stage.connection, stage.work_centers if has_families else ())
    return StoredNames(calendars, stored_machines(stage.connection, stage.centers), *families)


def _start_work_centers(
    slots: SlotChooser, centers: list[TargetWorkCenter], created: dict[str, list[str]], records: Records
) -> list[str]:
    """Give each new work center its slot, and describe the first few."""
    durations = defaultdict(list)
    for field in DURATIONS if created else ():
        for name, duration in zip(records["work_center"], records.get(field, ()), strict=False):
            if duration:
                durations[name].append(duration)
    lines = []
    for center in centers:
        if center.name in created:
            machines, slot = created[center.name], slots.start(center.name, durations[center.name])
            owns = f"{counted(len(machines), 'machine')} ({some(machines, 4)}), always open, " if machines else ""
            lines.append(f"New work center {center.name!r}: {owns}{_settings(slot, center.zone.key)}.")
    more = len(lines) - _NEW_SHOWN
    return lines[:_NEW_SHOWN] + [f"And {counted(more, 'more new work center')}."] * (more > 0)


def _start_plant(slots: SlotChooser, plant: TargetPlant, created: dict[str, list[str]], stage: Staging) -> list[str]:
    """Give a new plant its slot, and describe it and its new work centers."""
    lines = []
    if plant.is_new:
        lines.append(f"New plant {plant.name!r}: {_settings(slots.start(plant.name, ()), plant.zone)}.")
    if not created:
        return lines
    query = "SELECT min(calendar) FROM lagdb.work_center WHERE work_center = %(name)s"
    [(calendar,)] = stage.run(query, name=next(iter(created)))
    hours = f"working to calendar {calendar!r}" if calendar else "always open until they get shifts"
    lines.append(f"New work centers: {some(created, 30)}, {hours}.")
    if stage.kind.is_of_jobs and not stage.options.machines:
        named = not stage.layout.fields.keys().isdisjoint({"machine", "machines"})
        owns = "the machines that the file names, or else one" if named else "one machine, M1"
        lines.append(f"Each has {owns}. If there are more, import them with --plant: Work center,Machine.")
    return lines


def _settings(slot: int, zone: str) -> str:
    return f"slots of {slot_text(slot)}, times in {zone}" + " (--time-zone sets another)" * (zone == "UTC")
