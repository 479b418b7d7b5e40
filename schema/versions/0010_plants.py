"""Plants, and orders that pass through their work centers."""

from pathlib import Path

from lagdb.db.script import emit

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    emit(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
