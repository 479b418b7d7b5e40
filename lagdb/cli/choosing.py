"""How a command is told which plants and work centers to take."""

from typing import Annotated

import typer

from lagdb.db.connection import Connection
from lagdb.db.work_centers import choose_facility, find_facilities, scopes
from lagdb.errors import LagdbError

Name = Annotated[
    str | None, typer.Argument(metavar="[NAME]", help="A work center or a plant. Needed if there are several.")
]
NameOption = Annotated[
    str | None, typer.Option("--work-center", "--plant", metavar="NAME", help="The same, as an option.")
]
All = Annotated[bool, typer.Option("--all", help="Take every plant and work center.")]


def named(name: str | None, option: str | None, every: bool) -> str | None:
    if len(names := {name, option} - {None}) + every > 1:
        raise LagdbError("Name one work center or plant, or give --all.")
    return next(iter(names), None)


def chosen(connection: Connection, name: str | None, every: bool) -> list[str]:
    """Give the names of what is planned: a work center in a plant stands for the plant."""
    names = scopes(facilities := find_facilities(connection))
    if every and names:
        return names
    try:
        return [choose_facility(facilities, name).scope]
    except LagdbError as error:
        raise LagdbError(f"{error} Or give --all.") if len(names) > 1 else error from None
