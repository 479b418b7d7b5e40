"""Each run names the rules that it was planned with, and a job can be kept from pausing."""

from pathlib import Path

from lagdb.db.script import emit

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    emit(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
