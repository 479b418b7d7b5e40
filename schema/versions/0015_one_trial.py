"""The what-ifs of lone work centers and of plants share one trial."""

from pathlib import Path

from lagdb.db.script import emit

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    emit(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
