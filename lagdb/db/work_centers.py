"""Finding the work center that a command is about."""

from lagdb.db.connection import Connection
from lagdb.errors import LagdbError

_NAMES_SHOWN = 10


def may_read_inputs(connection: Connection) -> bool:
    return connection.execute("SELECT has_table_privilege('lagdb.work_center', 'SELECT')").fetchone() == (True,)


def choose_work_center(connection: Connection, name: str | None) -> str:
    """Check a name, or with none give the only work center. A reader sees those that have had a run."""
    source = "lagdb.work_center" if may_read_inputs(connection) else "lagdb_report.runs"
    query = f"SELECT DISTINCT work_center FROM {source} ORDER BY 1"
    names: list[str] = [found for (found,) in connection.execute(query.encode())]
    if name in names or (name is None and len(names) == 1):
        return name or names[0]
    if not names:
        raise LagdbError("There is no work center yet. Make one with `lagdb import` or `lagdb demo`.")
    listed = ", ".join(map(repr, names[:_NAMES_SHOWN])) + (", ..." if len(names) > _NAMES_SHOWN else "")
    cause = "There are several work centers" if name is None else f"There is no work center {name!r}"
    raise LagdbError(f"{cause}. Give --work-center one of: {listed}.")
