"""Installing, upgrading and removing lagdb's schemas, each in one transaction."""

from lagdb.db import script
from lagdb.db.connection import Connection
from lagdb.db.version import LOCK_WAIT_SECONDS, Installed, is_current, read_installed, refuse_newer
from lagdb.errors import LagdbError

SCHEMAS = ("lagdb_report", "lagdb", "lagdb_private", "lagdb_queue")
_RECORDS_OBJECTS = "0004"  # the first revision that has installed_object

# Users' objects in our schemas, and objects elsewhere that depend on ours. Rules, triggers and defaults have no schema
# of their own, only their table's.
_USERS_OBJECTS = """
    SELECT kind || ' ' || identity FROM lagdb_private.schema_objects
    WHERE (kind, identity) NOT IN (SELECT kind, identity FROM lagdb_private.installed_object)
    UNION
    SELECT pg_describe_object(classid, objid, objsubid)
    FROM pg_depend,
         pg_identify_object(refclassid, refobjid, 0) AS ours,
         pg_identify_object_as_address(classid, objid, 0) AS theirs,
         pg_identify_object(classid, objid, 0) AS named
    WHERE deptype = 'n' AND objid >= 16384 AND ours.schema = ANY (%(schemas)s)
      AND coalesce(named.schema, theirs.object_names[1]) <> ALL (%(schemas)s)
    ORDER BY 1
"""


def install(
    connection: Connection, *, repair: bool = False, wait_seconds: float = LOCK_WAIT_SECONDS
) -> Installed | None:
    """Create or upgrade the schemas, and return what was there before."""
    if connection.info.server_version < 150000:
        raise LagdbError("lagdb needs PostgreSQL 15 or later. Upgrade the server, or use the embedded one.")
    with connection.transaction():
        connection.execute(script.TAKE_TURN)
        installed = read_installed(connection)
        connection.execute(_statements(installed, repair, wait_seconds).encode())
    return installed


def review_script(installed: Installed | None, *, repair: bool = False, wait_seconds: float = LOCK_WAIT_SECONDS) -> str:
    """Give what `install` would run, for psql."""
    return f"BEGIN;\n{script.TAKE_TURN}\n{_statements(installed, repair, wait_seconds)}\nCOMMIT;\n"


def _statements(installed: Installed | None, repair: bool, wait_seconds: float) -> str:
    refuse_newer(installed)
    if is_current(installed) and not repair:
        return script.GRANT_ROLES  # which waits for no reader or writer
    upgrade = script.upgrade_script(installed.revision if installed else None, wait_seconds)
    return "\n".join([upgrade, script.REVOKE_RIGHTS if repair else "", script.GRANT_ROLES])


def uninstall(connection: Connection, *, wait_seconds: float = LOCK_WAIT_SECONDS) -> None:
    """Drop the schemas, unless that would take anything of the user's with them. The roles stay."""
    with connection.transaction():
        connection.execute(script.TAKE_TURN)
        installed = read_installed(connection)
        if installed is None:
            raise LagdbError("lagdb is not installed in this database. Nothing was removed.")
        connection.execute(script.lock_script(wait_seconds).encode())
        if installed.revision < _RECORDS_OBJECTS:
            connection.execute(script.migration_script(installed.revision, _RECORDS_OBJECTS).encode())
        if theirs := [name for (name,) in connection.execute(_USERS_OBJECTS, {"schemas": list(SCHEMAS)})]:
            raise LagdbError(
                "Nothing was removed. These are not lagdb's, but are in its schemas or depend on them. "
                f"Move or drop them first: {'; '.join(theirs)}."
            )
        connection.execute(f"DROP SCHEMA {', '.join(SCHEMAS)} CASCADE")
