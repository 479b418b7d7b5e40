"""What-ifs with changeovers, and in plants."""

from pathlib import Path

from lagdb.db.script import emit

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    emit(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
