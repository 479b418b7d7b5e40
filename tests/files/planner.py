"""A planner who has files, and only the rights of lagdb_planner."""

from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pytest
import xlsxwriter

from lagdb.errors import LagdbError
from lagdb.files.findings import Findings
from lagdb.files.importing.interview import OpenQuestions, import_file
from lagdb.files.importing.source import SourceFile
from lagdb.files.options import ImportOptions

SAMPLES = Path(__file__).parent / "samples"
_INPUTS = (
    "work_center machine job job_machine calendar shift calendar_exception downtime overtime changeover plant "
    "work_order order_link"
)
_TABLES = [f"lagdb.{table}" for table in _INPUTS.split()] + [
    "(SELECT work_center, answers FROM lagdb_private.import_answers)"
]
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
        """Import, and give the counts of rows added, updated, unchanged, removed and finished."""
        return self.run(
            self.file(content), ImportOptions(**{"work_center": None if "plant" in options else "shop", **options})
        )

    def run(self, path, options):
        self.findings, self.last = Findings(), (path, options)
        self.shop.execute("SET ROLE lagdb_planner")
        try:
            return import_file(self.shop.connection, SourceFile(path), options, self.findings)[0].counts
        finally:
            self.shop.execute("RESET ROLE")

    def follow(self, content, **options):
        """Be refused, run the command that is suggested, and give the flags that it added."""
        before = self.everything()
        with pytest.raises(OpenQuestions) as refused:
            self.load(content, **options)
        assert self.everything() == before
        assert refused.value.suggestion, str(refused.value)
        self.run(self.last[0], refused.value.suggestion)
        return " ".join(question.choices[0].label for question in refused.value.questions)

    def take_offer(self):
        [offer] = self.findings.offers
        path, options = self.last
        return self.run(path, offer.choices[0].made(options))

    def refusal(self, content, **options):
        """Give all that is said against a file, after checking that nothing has changed."""
        before = self.everything()
        with pytest.raises(LagdbError) as refused:
            self.load(content, **options)
        assert self.everything() == before
        return "\n".join([*self.findings.bad_rows(), str(refused.value)])

    @property
    def notes(self):
        return "\n".join(self.findings.notes + self.findings.changes + [each.text for each in self.findings.offers])

    def jobs(self, columns="duration", work_center="shop"):
        """Give each job's columns as PostgreSQL writes them, in UTC."""
        query = f"SELECT job, concat_ws(' | ', {columns}) FROM lagdb.job WHERE work_center = %s"
        return dict(self.shop.rows(query, work_center))

    def everything(self):
        return [self.shop.rows(f"SELECT t::text AS row FROM {table} t ORDER BY 1") for table in _TABLES]

    def listed(self, table, columns):
        return [row for (row,) in self.shop.rows(f"SELECT concat_ws(' ', {columns}) FROM lagdb.{table} ORDER BY 1")]

    def slot(self, work_center="new"):
        return self.shop.value("SELECT slot::text FROM lagdb.work_center WHERE work_center = %s", work_center)

    def input_version(self):
        return self.shop.value("SELECT sum(changes) FROM lagdb_private.input_change")
