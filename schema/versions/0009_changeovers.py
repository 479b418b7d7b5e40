"""Families of jobs, and the changeovers between them."""

from pathlib import Path

from lagdb.db.script import emit

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    emit(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
