"""Runs count the orders that cannot be finished."""

from pathlib import Path

from lagdb.db.script import emit

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    emit(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
