"""Crews and tools, and the setup of a job."""

from pathlib import Path

from lagdb.db.script import emit

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    emit(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
