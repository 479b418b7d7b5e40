"""The tables that users write."""

from pathlib import Path

from lagdb.db.script import emit

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    emit(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
