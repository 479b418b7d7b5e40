"""Writing the install script: the pending migrations, then all of `sql/`."""

import io

from alembic import command, op
from alembic.config import Config

from lagdb import __version__
from lagdb.db.version import definitions, fingerprint, source_folder

LOCK = "SELECT pg_catalog.pg_advisory_xact_lock(pg_catalog.hashtext('lagdb.install'), 0);"


def install_script(revision: str | None) -> str:
    """Give the statements that bring a database from `revision`, or from nothing, up to date."""
    migrations = io.StringIO()
    config = Config(output_buffer=migrations)
    config.set_main_option("script_location", str(source_folder("schema")).replace("%", "%%"))
    command.upgrade(config, f"{revision}:head" if revision else "head", sql=True)
    return "\n".join(
        [
            "SET LOCAL search_path = pg_catalog;",
            "" if revision else "CREATE SCHEMA lagdb_private;",
            migrations.getvalue(),
            *definitions(),
            "DELETE FROM lagdb_private.installation;",
            "INSERT INTO lagdb_private.installation (version, fingerprint)",
            f"VALUES ('{__version__}', '{fingerprint()}');",
        ]
    )


def emit(statements: str) -> None:
    """Add SQL to the script, from a migration. SQLAlchemy would take a bare colon for a parameter."""
    op.execute(statements.strip().removesuffix(";").replace(":", r"\:"))
