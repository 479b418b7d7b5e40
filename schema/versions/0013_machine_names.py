"""A script that truncates machines need not know of changeovers and overtime."""

from pathlib import Path

from lagdb.db.script import emit

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    emit(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
