"""A planner who has files, and only the rights of lagdb_planner."""

from contextlib import contextmanager
from datetime import date, datetime, time, timedelta

import pytest
import xlsxwriter

from lagdb.errors import LagdbError
from lagdb.files.findings import Findings
from lagdb.files.importing import import_table, open_file
from lagdb.files.options import Options

_FORMATS = {datetime: "yyyy-mm-dd hh:mm", date: "dd/mm/yyyy", time: "h:mm", timedelta: "[h]:mm"}


@contextmanager
def workbook(path, **options):
    with xlsxwriter.Workbook(path, options) as book:
        yield book


def add_sheet(book, rows, name=None):
    """A cell is a value, or a number and its format."""
    sheet = book.add_worksheet(name)
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            value, code = cell if isinstance(cell, tuple) else (cell, _FORMATS.get(type(cell)))
            sheet.write(row, column, value, book.add_format({"num_format": code}) if code else None)
    return sheet


class Planner:
    def __init__(self, shop, folder):
        self.shop, self.folder = shop, folder
        self.findings = Findings()

    def file(self, content):
        """Text or bytes make a CSV file, rows a workbook."""
        if isinstance(content, list):
            with workbook(self.folder / "file.xlsx") as book:
                add_sheet(book, content)
            return self.folder / "file.xlsx"
        if isinstance(content, str | bytes):
            (self.folder / "file.csv").write_bytes(content.encode() if isinstance(content, str) else content)
            return self.folder / "file.csv"
        return content

    def load(self, content, **options):
        """Import, and give the counts of rows added, updated, unchanged and removed."""
        self.findings, options = Findings(), Options(**{"work_center": "shop", **options})
        self.shop.execute("SET ROLE lagdb_planner")
        try:
            table = open_file(self.file(content), options, self.findings)
            return import_table(self.shop.connection, table, options, self.findings).counts
        finally:
            self.shop.execute("RESET ROLE")

    def refusal(self, content, **options):
        """Give all that is said against a file, after checking that nothing has changed."""
        before = self.everything()
        with pytest.raises(LagdbError) as refused:
            self.load(content, **options)
        assert self.everything() == before
        return "\n".join([*self.findings.bad_rows(), str(refused.value)])

    @property
    def notes(self):
        return "\n".join(self.findings.notes + self.findings.changes)

    def jobs(self, columns="duration", work_center="shop"):
        """Give each job's columns as PostgreSQL writes them, in UTC."""
        query = f"SELECT job, concat_ws(' | ', {columns}) FROM lagdb.job WHERE work_center = %s"
        return dict(self.shop.rows(query, work_center))

    def everything(self):
        tables = ("work_center", "machine", "job", "calendar", "shift", "downtime")
        return [self.shop.rows(f"SELECT t::text AS row FROM lagdb.{table} t ORDER BY 1") for table in tables]

    def input_version(self):
        return self.shop.value("SELECT sum(changes) FROM lagdb_private.input_change")
