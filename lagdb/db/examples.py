"""Loading the example shops: the paper's, and a made-up plant."""

import csv
from datetime import UTC, date, datetime, time, timedelta
from importlib.resources import files

from lagdb.db.connection import Connection


def load_example(connection: Connection, number: int, work_center: str, day_1: date, objective: str) -> None:
    """Create a work center with day slots, in UTC, that holds Example 1, 2 or 3."""

    def day(number: str) -> datetime:
        return datetime.combine(day_1, time(), UTC) + timedelta(days=int(number) - 1)

    with connection.transaction(), connection.cursor() as cursor:
        cursor.execute(
            "INSERT INTO lagdb.work_center (work_center, slot, objective) VALUES (%s, '1 day', %s)",
            [work_center, objective],
        )
        with cursor.copy("COPY lagdb.machine (work_center, machine, available_from) FROM STDIN") as copy:
            for machine, first_day in _read(f"example{number}_machines.csv"):
                copy.write_row((work_center, machine, day(first_day)))
        with cursor.copy("COPY lagdb.job (work_center, job, duration, weight, release_at, due_on) FROM STDIN") as copy:
            for job, days, weight, release, due in _read(f"example{number}_jobs.csv"):
                copy.write_row((work_center, job, f"{days} days", weight, day(release), day(due).date()))


def load_machine_shop(connection: Connection) -> None:
    """Create the plant `machine_shop`, whose machines are there from next Monday."""
    with connection.transaction():
        connection.execute(_text("machine_shop.sql").encode())


def _read(name: str) -> list[list[str]]:
    return list(csv.reader(_text(name).splitlines()))[1:]


def _text(name: str) -> str:
    return (files("lagdb") / "examples" / name).read_text(encoding="utf-8")
