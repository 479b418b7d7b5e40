"""Procrastinate's queue, in a private schema."""

import hashlib

from procrastinate.schema import SchemaManager

from lagdb.db.script import emit

revision = "0001"
down_revision = None

# Procrastinate 3.10.0. This migration must create the same objects for ever, whatever is installed later.
SCHEMA_SHA256 = "c70ec4b400a60ad9592787653aae5ae77ae41bf801d56b5bd2712751a07f2009"


def upgrade() -> None:
    queue = SchemaManager.get_schema()
    if hashlib.sha256(queue.encode()).hexdigest() != SCHEMA_SHA256:
        raise RuntimeError("Procrastinate is not the version that lagdb pins. Reinstall lagdb with its dependencies.")
    emit("CREATE SCHEMA lagdb_queue")
    emit("SET LOCAL search_path = lagdb_queue")
    emit(queue.encode("ascii", "replace").decode())  # a dash in a comment does not exist in LATIN1
    emit("SET LOCAL search_path = pg_catalog")
