"""A table to export, whose columns depend on what the work center or plant makes use of."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from lagdb.db.connection import Connection
from lagdb.db.work_centers import Facility

HERE = "work_center = ANY (%(work_centers)s)"


class Query(NamedTuple):
    columns: str
    """For a plant, `work_center` comes first if the source has it and it is not among these."""

    source: str
    order: str
    optional: tuple[str, ...] = ()
    """Groups of columns, each of which is added if any row has a value in it."""

    def headings(self, connection: Connection, place: Facility) -> list[str]:
        names = self.columns.split(", ")
        described = connection.execute(f"SELECT * FROM ({self.source}) AS source LIMIT 0".encode(), _arguments(place))
        if place.is_plant and "work_center" in {column.name for column in described.description or ()} - {*names}:
            names.insert(0, "work_center")
        if self.optional:
            counts = ", ".join(f"bool_or(num_nonnulls({group}) > 0)" for group in self.optional)
            [used] = connection.execute(f"SELECT {counts} FROM ({self.source}) AS source".encode(), _arguments(place))
            names += [
                name
                for group, is_used in zip(self.optional, used, strict=True)
                if is_used
                for name in group.split(", ")
            ]
        return names

    def rows(self, connection: Connection, place: Facility, headings: list[str]) -> Iterator[tuple[Any, ...]]:
        query = f"SELECT {', '.join(headings)} FROM ({self.source}) AS source ORDER BY {self.order}"
        with connection.cursor("export") as cursor:
            cursor.itersize = 10_000
            yield from cursor.execute(query.encode(), _arguments(place))


def _arguments(place: Facility) -> dict[str, object]:
    return {"work_centers": place.work_centers, "plant": place.plant}
