"""Finding the work center or the plant that a command is about."""

from typing import NamedTuple

from lagdb.db.connection import Connection
from lagdb.errors import LagdbError

_NAMES_SHOWN = 10
_STORED = "SELECT work_center, plant FROM lagdb.work_center UNION ALL SELECT NULL, plant FROM lagdb.plant"
_PLANNED = "SELECT work_center, plant FROM lagdb_report.runs UNION SELECT work_center, plant FROM lagdb_report.machines"


class Place(NamedTuple):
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


def find_places(connection: Connection) -> dict[str, Place]:
    """Give every plant and work center by its name. A reader sees those that have had a run."""
    query = f"{_STORED if may_read_inputs(connection) else _PLANNED} ORDER BY 2 NULLS FIRST, 1"
    places: dict[str, Place] = {}
    for work_center, plant in connection.execute(query.encode()):
        if plant is not None:
            places.setdefault(plant, Place(plant, plant, [])).work_centers.extend(filter(None, [work_center]))
        if work_center is not None:
            places[work_center] = Place(work_center, plant, [work_center])
    return places


def scopes(places: dict[str, Place]) -> list[str]:
    """Give the plants that have work centers, and the work centers that are in none."""
    return [name for name, place in places.items() if name == place.scope and (place.work_centers or len(places) == 1)]


def choose_place(places: dict[str, Place], name: str | None) -> Place:
    """Check a name, or with none give the only plant or work center."""
    names = scopes(places)
    if name in places or (name is None and len(names) == 1):
        return places[name or names[0]]
    if not names:
        raise LagdbError("There is no work center yet. Make one with `lagdb import` or `lagdb demo`.")
    listed = ", ".join(map(repr, names[:_NAMES_SHOWN])) + (", ..." if len(names) > _NAMES_SHOWN else "")
    several, one, flag = "work centers", "work center", "--work-center"
    if any(place.plant for place in places.values()):
        several, one, flag = f"plants or {several}", f"plant or {one}", f"--plant or {flag}"
    cause = f"There are several {several}" if name is None else f"There is no {one} {name!r}"
    raise LagdbError(f"{cause}. Give {flag} one of: {listed}.")
