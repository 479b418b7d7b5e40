"""What a kind of file provides. A plain table of keyed rows needs only its fields and its export."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from lagdb.files.fields import FileKind
from lagdb.files.findings import Findings
from lagdb.files.headings.columns import Fields, Headings
from lagdb.files.headings.layout import HeadingRow, TableLayout
from lagdb.files.headings.tables import DataTable
from lagdb.files.queries import ExportQuery
from lagdb.files.records.cells import CellReader, Records
from lagdb.files.records.reader import read_columns
from lagdb.files.records.repeats import OtherReadings
from lagdb.files.storing.staging import Counts, Staging, store_by_key
from lagdb.files.values.cells import Row


class Handler(NamedTuple):
    """The steps are in the order in which an import takes them."""

    kind: FileKind
    exports: Mapping[str, ExportQuery]
    """By the name that `--what` gives each."""

    claims: Callable[[HeadingRow], bool] | None = None
    """Tells whether headings point to this kind before any other. With None, they do if they have its needed fields.
    The kinds in `importing.lookalikes` share too many headings for that, and are told apart there."""

    find_matrix: Callable[[list[Row], Headings], TableLayout | None] | None = None
    """Finds a table whose headings are data."""

    choose_columns: Callable[[FileKind, HeadingRow, Fields, Findings], None] | None = None
    """Drops or moves the fields that mean something only beside a flag or another field."""

    fill_in: Callable[[DataTable, Findings], DataTable] | None = None
    """Writes into the table the cells that the file only implies."""

    read: Callable[[CellReader, Records], Records] = read_columns
    other_readings: OtherReadings | None = None
    store: Callable[[Staging, Records], Counts] = store_by_key
