"""Asking for times and durations in the integers that planning uses."""

from typing import Any, NamedTuple

from lagdb.db.connection import Connection


def micros(value: str) -> str:
    return f"(extract(epoch FROM {value}) * 1000000)::bigint"


def days(date: str) -> str:
    return f"{date} - date '1970-01-01'"


def duration(column: str) -> str:
    return f"""date_part('day', {column})::integer, {micros(f"{column} - date_trunc('day', {column})")}"""


SETTINGS = f"""time_zone, {micros("slot")}, objective = 'squared', {micros("coalesce(cost_unit, slot)")}"""
"""All but the workday, which is each work center's own."""


class Source(NamedTuple):
    """A connection, and the values of the names that its queries use."""

    connection: Connection
    names: dict[str, object]

    def rows(self, query: str, **more: object) -> list[tuple[Any, ...]]:
        return self.connection.execute(query.encode(), self.names | more, binary=True).fetchall()

    def count(self, relation: str) -> int:
        return int(self.rows(f"SELECT count(*) FROM {relation}")[0][0])

    def given(self, **more: object) -> "Source":
        return Source(self.connection, self.names | more)
