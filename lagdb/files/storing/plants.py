"""The plant that a file goes into: creating it, taking in work centers, and placing the rows that name none."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, NoReturn

from lagdb.db.connection import Connection
from lagdb.errors import LagdbError
from lagdb.files.fields import gives_work
from lagdb.files.findings import Findings, some
from lagdb.files.options import ImportOptions
from lagdb.files.questions import choice
from lagdb.files.records.cells import CellReader, Records, spread
from lagdb.files.values.cells import BadCell, Cell, folded, is_blank, read_name
from lagdb.files.values.steps import read_step

_CHOICES_SHOWN = 10
_MACHINES = "SELECT machine, NULL, work_center FROM lagdb.machine WHERE work_center = ANY (%s)"
_JOBS = "SELECT job, NULL, work_center FROM lagdb.job WHERE work_center = ANY (%s)"
_STEPS = (
    "SELECT DISTINCT work_order, step, work_center FROM lagdb.job WHERE work_center = ANY (%s) AND step IS NOT NULL"
)
_WAYS = {_STEPS: ("work_order", "step"), _JOBS: ("job",), _MACHINES: ("machine",)}
_JOINING = "SELECT work_center, plant, time_zone FROM lagdb.work_center WHERE work_center = ANY (%s) ORDER BY 1"


class TargetPlant(NamedTuple):
    name: str
    zone: str
    is_new: bool


def settle_plant(
    connection: Connection, name: str, named: Collection[str], options: ImportOptions, findings: Findings
) -> TargetPlant:
    """Create the plant if it is new, and take in those of the file's work centers that are there already."""
    if name in named or connection.execute("SELECT FROM lagdb.work_center WHERE work_center = %s", [name]).rowcount:
        raise LagdbError(f"{name!r} is a work center, and a plant cannot share its name. Give --plant another.")
    joining = [row for row in connection.execute(_JOINING, [list(named)]) if row[1] != name]
    if taken := next((row for row in joining if row[1] is not None), None):
        findings.stop(
            f"Work center {taken[0]!r} is in plant {taken[1]!r}. To move it, change plant in lagdb.work_center.",
            choice(plant=taken[1]),
        )
    stored = connection.execute("SELECT time_zone FROM lagdb.plant WHERE plant = %s", [name]).fetchone()
    zone = stored[0] if stored else options.time_zone or (joining[0][2] if joining else "UTC")
    if options.time_zone not in (None, zone):
        findings.stop(
            f"Plant {name!r} is in {zone}, and --time-zone is only for a new one. To move it, change time_zone in "
            "lagdb.plant.",
            choice(time_zone=None),
        )
    if abroad := next((row for row in joining if row[2] != zone), None):
        raise LagdbError(
            f"Work center {abroad[0]!r} is in {abroad[2]}, and plant {name!r} in {zone}, which would move its shifts. "
            "Change time_zone in lagdb.work_center first."
        )
    connection.execute(
        "INSERT INTO lagdb.plant (plant, time_zone) VALUES (%s, %s) ON CONFLICT DO NOTHING", [name, zone]
    )
    if names := [row[0] for row in joining]:
        connection.execute("UPDATE lagdb.work_center SET plant = %s WHERE work_center = ANY (%s)", [name, names])
        findings.changes.append(f"Now in plant {name!r}, and planned with its slot and settings: {some(names, 30)}.")
    return TargetPlant(name, zone, stored is None)


def locate_rows(connection: Connection, cells: CellReader, names: list[Any], members: list[str]) -> list[Any]:
    """Find the work center of each row that names none, by its step, job or machine."""
    kind, fields = cells.table.layout.kind, cells.fields
    if "work_center" not in kind.fields or None not in names:
        return names
    ways = [(query, keys) for query, keys in _WAYS.items() if all(key in fields for key in keys)]
    owners = [(_owners(connection, query, members), _keys(cells, keys)) for query, keys in ways]
    found = [
        name or next((known[keys[place]] for known, keys in owners if len(known.get(keys[place], ())) == 1), [None])[0]
        for place, name in enumerate(names)
    ]
    if "work_center" not in fields and not any(found) and not kind.is_calendar:
        _ask_for_work_centers(cells, members)
    machines = cells.table.cells(fields["machine"][0]) if "machine" in fields else [""] * len(names)
    for row, name, machine in zip(cells.table.row_numbers, found, machines, strict=True):
        if name is None and row not in cells.findings.faults and not (kind.is_calendar and is_blank(machine)):
            cells.findings.faults[row].append(
                "It names no work center, and none can be told from its job or machine. Give its work center."
            )
    return found


def _owners(connection: Connection, query: str, members: list[str]) -> Mapping[tuple[str, int | None], list[str]]:
    owners = defaultdict(list)
    for name, step, work_center in connection.execute(query.encode(), [members]):
        owners[folded(name), step].append(work_center)
    return owners


def _keys(cells: CellReader, fields: tuple[str, ...]) -> list[Any]:
    def key(name: Cell, step: Cell | None = None) -> tuple[str, int | None] | None:
        with suppress(BadCell):  # the row's own reading will report it
            return folded(read_name(name)), None if step is None else read_step(step)
        return None

    return list(map(key, *(cells.table.cells(cells.fields[field][0]) for field in fields)))


def _ask_for_work_centers(cells: CellReader, members: list[str]) -> NoReturn:
    layout, sample = cells.table.layout, cells.table.sample
    if layout.kind.is_of_jobs and not gives_work(layout.fields):
        cells.findings.stop("No row is one of the plant's jobs. Give each its order and step, or the job's own name.")
    machines = layout.fields.get("machine", ()) if layout.kind.is_of_jobs else ()
    choices = [sample.mapped(column, "work_center") for column in machines]
    if layout.kind.table in ("job", "machine"):
        choices += sample.choices(layout.ignored, layout.kind, "work_center")
    choices += [choice(work_center=name) for name in members[:_CHOICES_SHOWN]]
    remedy = "Where do the rows go?" if choices else "Add that column, or --work-center NAME."
    cells.findings.stop(f"No heading is recognised as the work center. {remedy}", *choices)


def for_members(records: Records, are_general: list[bool], members: list[Any]) -> Records:
    """Repeat the rows that are the whole plant's, once for each of these work centers."""
    rows = zip(are_general, records["work_center"], strict=True)
    places = [(members or [None]) if is_general else [center] for is_general, center in rows]
    return spread(records | {"work_center": places}, "work_center")
