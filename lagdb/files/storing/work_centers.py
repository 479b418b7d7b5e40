"""The work centers that a file goes into: finding them, and creating them."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from itertools import count, islice
from typing import NoReturn
from zoneinfo import ZoneInfo, available_timezones

from lagdb.db.connection import Connection
from lagdb.db.work_centers import Facility, find_facilities
from lagdb.errors import LagdbError
from lagdb.files.fields import EXTRA, MACHINE_COLUMNS, FileKind
from lagdb.files.findings import Findings, counted, some
from lagdb.files.headings.layout import TableLayout
from lagdb.files.options import ImportOptions, Unit
from lagdb.files.questions import choice
from lagdb.files.records.cells import CellReader, Records, TargetWorkCenter
from lagdb.files.records.names import Spellings, note_spellings
from lagdb.files.storing.plants import TargetPlant, locate_rows, settle_plant
from lagdb.files.values.cells import folded, read_name
from lagdb.files.values.durations import MICROSECOND, duration_text, read_setting
from lagdb.planning import limits
from lagdb.planning.inputs import DAY, MINUTE, Duration

_CHOICES_SHOWN = 10
_SETTINGS = """
    SELECT work_center, coalesce(p.time_zone, w.time_zone), workday
    FROM lagdb.work_center w LEFT JOIN lagdb.plant p USING (plant) WHERE work_center = ANY (%s)
"""
_SHARED_WORKDAY = (
    "SELECT CASE WHEN min(workday) = max(workday) THEN min(workday) END FROM lagdb.work_center WHERE plant = %s"
)
# A new work center in a plant works the plant's shifts, if an import has given it some.
_CREATE = """
    INSERT INTO lagdb.work_center (work_center, time_zone, workday, plant, calendar)
    VALUES (%s, %s, %s, %s, (SELECT min(calendar) FROM lagdb.work_center WHERE plant = %s AND calendar = plant))
"""


def place_rows(connection: Connection, cells: CellReader) -> tuple[list[TargetWorkCenter], TargetPlant | None]:
    """Give each row its work center in `cells`. Give all of those, with the one for rows that name none."""
    options, layout, places = cells.options, cells.table.layout, find_facilities(connection)
    _check_names(options, places, cells.findings)
    spellings = Spellings(
        [*(name for name in places if not places[name].is_plant), *filter(None, [options.work_center])]
    )
    is_needed = options.work_center is None and options.plant is None
    names = [name and spellings(name) for name in cells.field("work_center", read_name, is_needed)]
    note_spellings(spellings.changed, cells.findings)
    # Named calendars belong to no work center, and must be there before machines can name them.
    needs_none = layout.kind.is_calendar and layout.fields.keys() & {"calendar", "machine"} == {"calendar"}
    usual, named = options.work_center, sorted(set(filter(None, names)))
    if is_needed and "work_center" not in layout.fields and not needs_none:
        usual = _only_work_center(places, layout.kind, options, cells.findings)
    _check_column(cells, named, usual, places)
    plant = None
    if options.plant is not None:
        plant = settle_plant(connection, options.plant, [*named, *filter(None, [usual])], options, cells.findings)
        if usual is None:
            named = find_facilities(connection)[plant.name].work_centers + [
                name for name in named if name not in places
            ]
            limits.WORK_CENTERS.check(len(named))
            names = locate_rows(connection, cells, names, named)
    centers = _find(connection, [*named, usual], plant, options, cells.findings)
    if needs_none and not options.machines:
        centers |= {name: center._replace(name=None, is_new=False) for name, center in centers.items() if center.is_new}
    cells.work_centers = [centers.get(name, centers[usual]) for name in names]
    return list(centers.values()), plant


def _check_names(options: ImportOptions, places: Mapping[str, Facility], findings: Findings) -> None:
    for flag, name in (("--work-center", options.work_center), ("--plant", options.plant)):
        if name is not None and not (name.strip() and len(name) <= 200):
            raise LagdbError(f"{flag} must have 1 to 200 characters.")
    _zone(options.time_zone or "UTC")
    if (place := places.get(options.work_center or "")) and place.is_plant:
        findings.stop(f"{place.name!r} is a plant, not a work center.", choice(work_center=None, plant=place.name))


def _check_column(cells: CellReader, named: list[str], usual: str | None, places: Mapping[str, Facility]) -> None:
    if plant := next((name for name in named if name in places and places[name].is_plant), None):
        raise LagdbError(f"The file names {plant!r} as a work center, and that is a plant. Rename one of them.")
    if usual and named not in ([], [usual]):
        [column] = cells.fields["work_center"]
        cells.findings.stop(
            f"Column {column.title!r} names {some(named)}, but --work-center is {usual!r}. Which counts?",
            choice("split the file by the column", work_center=None),
            column.mapped(EXTRA, f"put every row in {usual!r}"),
        )


def _only_work_center(
    places: Mapping[str, Facility], kind: FileKind, options: ImportOptions, findings: Findings
) -> str:
    stored = sorted(name for name, place in places.items() if not place.is_plant)
    if len(places) == len(stored) == 1 and not options.machines:
        return stored[0]
    return _ask_where(places, stored, kind, options, findings)


def _ask_where(
    places: Mapping[str, Facility], stored: list[str], kind: FileKind, options: ImportOptions, findings: Findings
) -> NoReturn:
    new = next(name for number in count(1) if (name := "shop" if number == 1 else f"shop {number}") not in places)
    choices = [choice(work_center=name) for name in stored[:_CHOICES_SHOWN]]
    # In a plant, a row must be for all its work centers, or say by its job or machine which one it is for.
    may_span = kind.is_calendar or not {"job", "machine"}.isdisjoint(kind.needed)
    plants = [choice("the whole plant", plant=name) for name in places if name not in stored and may_span]
    choices = plants[:_CHOICES_SHOWN] + choices
    choices.insert(
        0 if options.machines else len(choices), choice("a new one, by this name or another", work_center=new)
    )
    cause = "There are several work centers. " * (len(stored) > 1)
    findings.stop(f"{cause}Where do the rows go?", *choices, is_open=not plants)


def _find(
    connection: Connection,
    names: Iterable[str | None],
    plant: TargetPlant | None,
    options: ImportOptions,
    findings: Findings,
) -> dict[str | None, TargetWorkCenter]:
    """Give each work center's settings as they will be after the import."""
    zone = _zone(plant.zone if plant else options.time_zone or "UTC")
    workday, now = _workday(options.workday), _as_of(options.as_of)
    [(shared,)] = connection.execute(_SHARED_WORKDAY, [options.plant])
    usual = workday or (shared and shared // MICROSECOND)
    found = {name: TargetWorkCenter(name, zone, usual, _local(now, zone), is_new=name is not None) for name in names}
    for name, own_zone, own_workday in connection.execute(
        _SETTINGS,
        [[name for name in found if name]],
    ):
        if options.time_zone not in (None, own_zone):
            findings.stop(
                f"Work center {name!r} is in {own_zone}, and --time-zone is only for a new one. To move it, change "
                "time_zone in lagdb.work_center.",
                choice(time_zone=None),
            )
        zone = _zone(own_zone)
        found[name] = TargetWorkCenter(
            name, zone, workday or (own_workday and own_workday // MICROSECOND), _local(now, zone)
        )
    return found


@cache
def _zone(name: str) -> ZoneInfo:
    if name != "UTC" and ("/" not in name or name not in available_timezones()):
        raise LagdbError(f"The time zone {name!r} is not known. Use UTC or a name such as Europe/Berlin.")
    return ZoneInfo(name)


def _workday(text: str | None) -> int | None:
    if text is None:
        return None
    if (work := read_setting(text, Unit.hours)) and not work.days and MINUTE <= work.micros <= DAY:
        return round(work.micros)
    raise LagdbError(f"--workday {text!r} is not a number of hours up to 24. Write it as 8, 7.5 or 7:30.")


def _as_of(text: str | None) -> datetime:
    with suppress(ValueError):
        if 1900 < (moment := datetime.now(UTC) if text is None else datetime.fromisoformat(text)).year < 9000:
            return moment
    raise LagdbError(f"--as-of {text!r} is not an ISO time. Write it as 2027-01-04 or '2027-01-04 08:00'.")


def _local(moment: datetime, zone: ZoneInfo) -> datetime:
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def stored_machines(connection: Connection, centers: Iterable[TargetWorkCenter]) -> dict[str, list[str]]:
    query = "SELECT work_center, array_agg(machine) FROM lagdb.machine WHERE work_center = ANY (%s) GROUP BY 1"
    return dict(connection.execute(query, [[center.name for center in centers if center.name]]).fetchall())


def settle_work_centers(
    connection: Connection, centers: Collection[TargetWorkCenter], records: Records, cells: CellReader
) -> dict[str, list[str]]:
    """Create those that are new, and give --workday to the others. Give the machines of each new one."""
    layout, options, findings = cells.table.layout, cells.options, cells.findings
    lists_machines = layout.kind.table == "machine"
    named: dict[str, dict[str, None]] = {center.name: {} for center in centers if center.name and center.is_new}
    if not lists_machines and named:
        for name, machines in _machines_by_row(records):
            named.get(name, {}).update(dict.fromkeys(filter(None, machines)))
        if options.machines or not (options.plant and layout.kind.is_of_jobs):
            _check_machines(named, layout, options.machines, findings)
    wanted = 0 if lists_machines else options.machines or 1
    created = {name: _machine_names(in_file, wanted) for name, in_file in named.items()}
    for center in centers:
        if center.name in created:
            _create(connection, center, options.plant, created[center.name])
        elif center.name is not None:
            _update(connection, center, options, findings)
    return created


def _machines_by_row(records: Records) -> Iterator[tuple[str, list[str]]]:
    if "machine" in records:
        yield from ((name, [machine]) for name, machine in zip(records["work_center"], records["machine"], strict=True))
    if "machines" in records:
        yield from zip(records["work_center"], records["machines"], strict=True)


def _check_machines(
    named: dict[str, dict[str, None]], layout: TableLayout, machines: int | None, findings: Findings
) -> None:
    name = max(named, key=lambda name: len(named[name]))
    most = len(named[name])
    enough = choice("as many as the file names" if most else "or however many it has", machines=most or 1)
    if machines is None:
        findings.stop(
            f"There is no work center {some(named)}. To create it, say how many machines it has.", enough, is_open=True
        )
    limits.MACHINES.check(machines)
    if most > machines:
        column = next(
            layout.fields[field][0] for field in ("machine", "machines", MACHINE_COLUMNS) if field in layout.fields
        )
        choices = [enough, *[column.mapped(EXTRA, "they are not its machines")] * (layout.kind.is_of_jobs)]
        findings.stop(
            f"Column {column.title!r} names {most:,} machines for {name!r} ({some(named[name])}), "
            f"but --machines is {machines}.",
            # In maintenance, the equipment is what a job is done to.
            *(choices[::-1] if column.heading.hints_at("serviced") else choices),
        )


def _machine_names(in_file: Collection[str], machines: int) -> list[str]:
    taken = set(map(folded, in_file))
    spare = (name for number in count(1) if folded(name := f"M{number}") not in taken)
    return [*in_file, *islice(spare, max(0, machines - len(in_file)))]


def _create(connection: Connection, center: TargetWorkCenter, plant: str | None, machines: list[str]) -> None:
    workday = center.workday and duration_text(Duration(0, center.workday))
    connection.execute(_CREATE, [center.name, center.zone.key, workday, plant, plant])
    connection.execute(
        "INSERT INTO lagdb.machine (work_center, machine) SELECT %s, unnest(%s::text[])", [center.name, machines]
    )


def _update(connection: Connection, center: TargetWorkCenter, options: ImportOptions, findings: Findings) -> None:
    if options.workday and center.workday:
        workday = duration_text(Duration(0, center.workday))
        if connection.execute(
            "UPDATE lagdb.work_center SET workday = %(workday)s "
            "WHERE work_center = %(name)s AND workday IS DISTINCT FROM %(workday)s",
            {"workday": workday, "name": center.name},
        ).rowcount:
            findings.changes.append(f"A day's work in {center.name!r} is now {workday}.")
    [(machines,)] = connection.execute("SELECT count(*) FROM lagdb.machine WHERE work_center = %s", [center.name])
    if options.machines not in (None, machines) and options.plant is None:
        findings.notes.append(
            f"Work center {center.name!r} keeps its {counted(machines, 'machine')}: --machines is only for a new one."
        )
