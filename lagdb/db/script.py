"""Writing the install script: the locks, the pending migrations, all of `sql/`, then the grants."""

import io

from alembic import command, op
from alembic.config import Config

from lagdb import __version__
from lagdb.db.version import definitions, fingerprint, source_folder

TAKE_TURN = """SET TRANSACTION ISOLATION LEVEL READ COMMITTED;  -- to see an install that this one waited for
SET LOCAL search_path = pg_catalog;
SELECT pg_advisory_xact_lock(hashtext('lagdb.install'), 0);"""
GRANT_ROLES = "CALL lagdb_private.grant_roles();"
REVOKE_RIGHTS = "CALL lagdb_private.revoke_rights();"

# Whatever the schemas hold afterwards, and did not hold before, is lagdb's.
_NOTE_OBJECTS = """DO $$ BEGIN PERFORM set_config('lagdb.objects_before', ARRAY(
    SELECT unnest(ARRAY[refobjid, objid])
    FROM pg_depend JOIN pg_namespace n ON (n.tableoid, n.oid) = (refclassid, refobjid)
    WHERE n.nspname LIKE 'lagdb%')::text, true); END $$;"""


def upgrade_script(revision: str | None, wait_seconds: float) -> str:
    """Give the statements that bring a database from `revision`, or from nothing, up to date."""
    return "\n".join(
        [
            _NOTE_OBJECTS,
            lock_script(wait_seconds) if revision else "CREATE SCHEMA lagdb_private;",
            migration_script(revision, "head"),
            *definitions(),
            "DELETE FROM lagdb_private.installation;",
            "INSERT INTO lagdb_private.installation (version, fingerprint)",
            f"VALUES ('{__version__}', '{fingerprint()}');",
        ]
    )


def lock_script(wait_seconds: float) -> str:
    locks = (source_folder("schema") / "take_locks.sql").read_text(encoding="utf-8")
    return f"SET LOCAL lagdb.lock_wait = '{wait_seconds:f} s';\n{locks}"


def migration_script(revision: str | None, target: str) -> str:
    migrations = io.StringIO()
    config = Config(output_buffer=migrations)
    config.set_main_option("script_location", str(source_folder("schema")).replace("%", "%%"))
    command.upgrade(config, f"{revision}:{target}" if revision else target, sql=True)
    return migrations.getvalue()


def emit(statements: str) -> None:
    """Add SQL to the script, from a migration. SQLAlchemy would take a bare colon for a parameter."""
    op.execute(statements.strip().removesuffix(";").replace(":", r"\:"))
