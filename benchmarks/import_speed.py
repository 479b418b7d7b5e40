"""How long `lagdb import` takes over a large file, beside a bare COPY of the same jobs.

python -m benchmarks.import_speed [--rows 100000]
"""

import argparse
import csv
import io
import random
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import xlsxwriter

from benchmarks.database import scratch_database
from lagdb.db.connection import connect
from tests.files import opendocument
from tests.processes import run_lagdb

HEADINGS = ("Order No.", "Hours to go", "Weight", "Release date", "Promise date", "Customer", "Part")


def make_jobs(count):
    """Nearly every due time differs, so that no cache of parsed cells flatters the result."""
    rng, start = random.Random(0), datetime(2027, 1, 4)
    return [
        (
            f"{number:08}",
            rng.randint(10, 4000) / 100,
            rng.randint(1, 9),
            (start + timedelta(days=rng.randrange(200))).date(),
            start + timedelta(minutes=rng.randrange(500_000)),
            f"Customer {rng.randrange(500)}",
            f"P-{rng.randrange(10**6)}",
        )
        for number in range(count)
    ]


def write_csv(path, jobs):
    """As a European ERP would: semicolons, decimal commas and the day first."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=";")
        writer.writerow(HEADINGS)
        for job, hours, weight, release, due, *extras in jobs:
            dates = (f"{release:%d.%m.%Y}", f"{due:%d.%m.%Y %H:%M}")
            writer.writerow((job, str(hours).replace(".", ","), weight, *dates, *extras))


def write_xlsx(path, jobs):
    with xlsxwriter.Workbook(path) as workbook:
        sheet = workbook.add_worksheet()
        formats = {3: workbook.add_format({"num_format": 14}), 4: workbook.add_format({"num_format": 22})}
        for row, cells in enumerate([HEADINGS, *jobs]):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, formats.get(column))


def write_ods(path, jobs):
    opendocument.write_ods(path, opendocument.table("Jobs", (opendocument.row(*cells) for cells in [HEADINGS, *jobs])))


def write_operations(path, jobs):
    """Make five jobs the steps of each order, in 40 work centers, and one order in five a part of the next."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(("Order", "Op", "Work center", *HEADINGS[1:], "Parent order"))
        for number, (_, hours, *_) in enumerate(jobs):
            order, _, *facts = jobs[number - number % 5]
            parent = f"{int(order) + 5:08}" if int(order) % 25 == 0 else ""
            writer.writerow((order, f"{number % 5 * 10 + 10:04}", f"WC{number * 7 % 40}", hours, *facts, parent))


FILES = {
    "CSV": ("jobs.csv", write_csv),
    "XLSX": ("jobs.xlsx", write_xlsx),
    "ODS": ("jobs.ods", write_ods),
    "CSV of operations, with `--plant`": ("operations.csv", write_operations),
}


def time_import(dsn, path, expected):
    began = time.perf_counter()
    flag = "--plant" if "operations" in path.name else "--work-center"
    done = run_lagdb("import", path, flag, path.name, "--machines", 50, LAGDB_DSN=dsn)
    seconds = time.perf_counter() - began
    assert done.returncode == 0 and expected in done.stdout, done.stdout + done.stderr
    return seconds


def time_copy(dsn, jobs):
    text = io.StringIO()
    csv.writer(text).writerows(
        ("copy", job, f"{hours} hours", weight, release, due, f'{{"Customer": "{customer}", "Part": "{part}"}}')
        for job, hours, weight, release, due, customer, part in jobs
    )
    columns = "work_center, job, duration, weight, release_at, due_at, attributes"
    with connect(dsn) as connection:
        connection.execute("INSERT INTO lagdb.work_center (work_center) VALUES ('copy')")
        began = time.perf_counter()
        with connection.cursor().copy(f"COPY lagdb.job ({columns}) FROM STDIN (FORMAT csv)") as copy:
            copy.write(text.getvalue())
        return time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=100_000)
    rows = parser.parse_args().rows
    jobs = make_jobs(rows)
    print(f"| {rows:,} jobs, {len(HEADINGS)} columns | File, MB | First import, s | Same file again, s |")
    print("|---|---:|---:|---:|")
    with scratch_database(workers=0) as (dsn, _), tempfile.TemporaryDirectory() as folder:
        for name, (file, write) in FILES.items():
            write(path := Path(folder, file), jobs)
            first, again = (time_import(dsn, path, f"{rows:,} {outcome}") for outcome in ("added", "unchanged"))
            print(
                f"| `lagdb import`, {name} | {path.stat().st_size / 1e6:.1f} | {first:.1f} | {again:.1f} |", flush=True
            )
        print(f"| Bare `COPY` of clean values | | {time_copy(dsn, jobs):.1f} | |")


if __name__ == "__main__":
    main()
