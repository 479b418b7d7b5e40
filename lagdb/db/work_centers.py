"""Finding the work center or the plant that a command is about."""

from typing import NamedTuple

from lagdb.db.connection import Connection
from lagdb.errors import LagdbError

_NAMES_SHOWN = 10
_STORED = "SELECT work_center, plant FROM lagdb.work_center UNION ALL SELECT NULL, plant FROM lagdb.plant"
_PLANNED = "SELECT work_center, plant FROM lagdb_report.runs UNION SELECT work_center, plant FROM lagdb_report.machines"


class Facility(NamedTuple):
    name: str
    plant: str | None
    """The plant that it is, or is in."""

    work_centers: list[str]

    @property
    def is_plant(self) -> bool:
        return self.name == self.plant

    @property
    def scope(self) -> str:
        """Give the name of what a run plans."""
        return self.plant or self.name

    def __str__(self) -> str:
        return f"{'Plant' if self.is_plant else 'Work center'} {self.name!r}"


def may_read_inputs(connection: Connection) -> bool:
    return connection.execute("SELECT has_table_privilege('lagdb.work_center', 'SELECT')").fetchone() == (True,)


def find_facilities(connection: Connection) -> dict[str, Facility]:
    """Give every plant and work center by its name. A reader sees those that have had a run."""
    query = f"{_STORED if may_read_inputs(connection) else _PLANNED} ORDER BY 2 NULLS FIRST, 1"
    facilities: dict[str, Facility] = {}
    for work_center, plant in connection.execute(query.encode()):
        if plant is not None:
            facilities.setdefault(plant, Facility(plant, plant, [])).work_centers.extend(filter(None, [work_center]))
        if work_center is not None:
            facilities[work_center] = Facility(work_center, plant, [work_center])
    return facilities


def scopes(facilities: dict[str, Facility]) -> list[str]:
    """Give the plants that have work centers, and the work centers that are in none."""
    return [
        name
        for name, facility in facilities.items()
        if name == facility.scope and (facility.work_centers or len(facilities) == 1)
    ]


def choose_facility(facilities: dict[str, Facility], name: str | None) -> Facility:
    """Check a name, or with none give the only plant or work center."""
    names = scopes(facilities)
    if name in facilities or (name is None and len(names) == 1):
        return facilities[name or names[0]]
    if not names:
        raise LagdbError("There is no work center yet. Make one with `lagdb import` or `lagdb demo`.")
    listed = ", ".join(map(repr, names[:_NAMES_SHOWN])) + (", ..." if len(names) > _NAMES_SHOWN else "")
    several, one, flag = "work centers", "work center", "--work-center"
    if any(facility.plant for facility in facilities.values()):
        several, one, flag = f"plants or {several}", f"plant or {one}", f"--plant or {flag}"
    cause = f"There are several {several}" if name is None else f"There is no {one} {name!r}"
    raise LagdbError(f"{cause}. Give {flag} one of: {listed}.")
