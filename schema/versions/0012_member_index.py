"""One index for a work center's jobs and a machine's."""

from pathlib import Path

from lagdb.db.script import emit

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    emit(Path(__file__).with_suffix(".sql").read_text(encoding="utf-8"))
