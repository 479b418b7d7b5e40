"""Installing, upgrading and removing lagdb's schemas, each in one transaction."""

from lagdb.db.connection import Connection
from lagdb.db.script import LOCK, install_script
from lagdb.db.version import Installed, read_installed, refuse_newer
from lagdb.errors import LagdbError

SCHEMAS = ("lagdb_report", "lagdb", "lagdb_private", "lagdb_queue")

# Objects elsewhere that depend on ours. Rules, triggers and defaults have no schema of their own, only their table's.
_DEPENDENTS = """
    SELECT DISTINCT pg_describe_object(classid, objid, objsubid)
    FROM pg_depend,
         pg_identify_object(refclassid, refobjid, 0) AS ours,
         pg_identify_object_as_address(classid, objid, 0) AS theirs,
         pg_identify_object(classid, objid, 0) AS named
    WHERE deptype = 'n' AND objid >= 16384 AND ours.schema = ANY (%(schemas)s)
      AND coalesce(named.schema, theirs.object_names[1]) <> ALL (%(schemas)s)
    ORDER BY 1
"""


def install(connection: Connection) -> Installed | None:
    """Create or upgrade the schemas, and return what was there before."""
    if connection.info.server_version < 150000:
        raise LagdbError("lagdb needs PostgreSQL 15 or later. Upgrade the server, or use the embedded one.")
    with connection.transaction():
        connection.execute("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")  # to see an install that we waited for
        connection.execute(LOCK)
        installed = read_installed(connection)
        refuse_newer(installed)
        connection.execute(install_script(installed.revision if installed else None).encode())
    return installed


def review_script(installed: Installed | None) -> str:
    """Give what `install` would run, for psql."""
    refuse_newer(installed)
    return f"BEGIN;\n{LOCK}\n{install_script(installed.revision if installed else None)}\nCOMMIT;\n"


def uninstall(connection: Connection) -> None:
    """Drop the schemas, unless that would take anything of the user's with them. The roles stay."""
    with connection.transaction():
        connection.execute(LOCK)
        if read_installed(connection) is None:
            raise LagdbError("lagdb is not installed in this database. Nothing was removed.")
        dependents = [name for (name,) in connection.execute(_DEPENDENTS, {"schemas": list(SCHEMAS)})]
        if dependents:
            raise LagdbError(
                f"Nothing was removed. Drop these first, as they depend on lagdb: {'; '.join(dependents)}."
            )
        connection.execute(f"DROP SCHEMA {', '.join(SCHEMAS)} CASCADE")
