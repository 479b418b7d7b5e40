"""Runs, their results, and the workers' bookkeeping."""

from pathlib import Path

from lagdb.db.script import emit

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    emit(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
