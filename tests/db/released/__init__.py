"""What each release wrote, frozen in a folder named for its commit. `make.py` made the files. Never edit them."""

import gzip
from pathlib import Path

from tests.processes import run_psql

FOLDER = Path(__file__).parent
RELEASES = ("163fca8", "b9d5955")  # with the migrations up to 0003, and up to 0013
EMBEDDED_MAJOR_VERSION = 18


def load_release(dsn, release=RELEASES[0]):
    """Fill an empty database as the release left one: by its own install script, then with a dump of its rows."""
    script, rows = ((FOLDER / release / f"{name}.sql.gz").read_bytes() for name in ("install", "rows"))
    run_psql(dsn, gzip.decompress(script).decode())
    run_psql(dsn, f"SET session_replication_role = replica;\n{gzip.decompress(rows).decode()}")
