"""docs/sql-reference.md says what the database's comments say."""

from docs.generate_reference import REFERENCE, reference
from lagdb.db.connection import connect


def test_the_reference_is_current(idle_dsn):
    with connect(idle_dsn) as connection:
        assert reference(connection) == REFERENCE.read_text(encoding="utf-8"), "Run python -m docs.generate_reference"
