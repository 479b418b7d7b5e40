"""Everyday shops: near capacity, with few late jobs, and often with machines that differ.

All work Monday to Friday from 06:00 to 22:00 UTC, in 15-minute slots, and pay for each hour late. A shop is read from
files or drawn from a seed, and is given either to the solver, by `to_problem`, or to the database, by `load`.
"""

import csv
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lagdb.solver.model import Changeovers, Ints, Plan, Pool, Problem
from tests.shop import Shop

AS_OF = datetime(2027, 1, 4, 6, tzinfo=UTC)
"""A Monday, as the shift starts. Pass it to every solve: `load(...).solve(as_of=AS_OF)`."""

_SLOT = timedelta(minutes=15)
_SLOTS_PER_HOUR = 4
_SHIFT_HOURS = 16
_CALENDAR_DAYS = 260


class Family(NamedTuple):
    """How to draw a kind of shop."""

    machines: int
    days: int
    load: float
    machines_per_job: int | None = None
    is_serviced: bool = False
    job_families: int = 0


FAMILIES = {
    "cell": Family(3, 15, 1.0),
    "serviced": Family(4, 20, 0.95, is_serviced=True),
    "presses": Family(12, 20, 1.0, machines_per_job=3),
    "hall": Family(30, 40, 0.95),
    "moulding": Family(60, 25, 1.0, machines_per_job=4),
}

WITH_CHANGEOVERS = {
    f"{name}-changeovers": FAMILIES[name]._replace(load=0.92, job_families=20) for name in ("presses", "moulding")
}
"""Changeovers take 15 to 90 minutes. One for every job would add a sixth to the work."""

BEST_FOUND = {
    "cell1": 11.25,
    "serviced1": 94.75,
    "presses1": 244.25,
    "presses2": 108.5,
    "hall1": 12_691,
    "hall2": 19_419.75,
    "moulding1": 3_792.5,
    "moulding2": 2_395.25,
}
"""The files, each with the cheapest plan that was known when they were made."""


class Job(NamedTuple):
    name: str
    hours: float
    weight: float
    release_on: date
    due_on: date

    machine_hours: dict[int, float]
    """The machines that it may use, by number, with its hours on each. Empty means all."""

    family: int | None = None


class Downtime(NamedTuple):
    machine: int
    starts_at: datetime
    ends_at: datetime


class EverydayShop(NamedTuple):
    name: str
    machines: int
    jobs: list[Job]
    downtime: list[Downtime]

    changeovers: Ints | None = None
    """In slots, from family by to family. The last row is from an unknown one."""


def read(folder: Path, name: str) -> EverydayShop:
    """Read a shop such as "presses1" from `presses1.csv`, and from `presses1_downtime.csv` if there is one."""
    jobs = [
        Job(
            row["job"],
            float(row["hours"]),
            float(row["weight"]),
            date.fromisoformat(row["release_on"]),
            date.fromisoformat(row["due_on"]),
            {int(m[1:]): float(hours) for m, hours in (each.split(":") for each in row["machine_hours"].split())},
        )
        for row in _rows(folder / f"{name}.csv")
    ]
    services = folder / f"{name}_downtime.csv"
    downtime = [
        Downtime(int(row["machine"][1:]), *(datetime.fromisoformat(row[edge]) for edge in ("starts_at", "ends_at")))
        for row in (_rows(services) if services.exists() else ())
    ]
    return EverydayShop(name, FAMILIES[name.rstrip("0123456789")].machines, jobs, downtime)


def draw(name: str, seed: int) -> EverydayShop:
    """Draw a shop of one of the `FAMILIES` or `WITH_CHANGEOVERS`, adding jobs until it has its load."""
    family, random = (FAMILIES | WITH_CHANGEOVERS)[name], np.random.default_rng(seed)
    jobs, hours_left = [], family.load * family.machines * family.days * _SHIFT_HOURS
    while hours_left > 0:
        jobs.append(_draw_job(f"J{len(jobs)}", family, random))
        hours_left -= jobs[-1].hours
    downtime = _draw_services(family, random) if family.is_serviced else []
    shop = EverydayShop(f"{name} seed {seed}", family.machines, jobs, downtime)
    if count := family.job_families:
        table = random.integers(1, 7, (count + 1, count + 1)) * np.not_equal(*np.indices((count + 1, count + 1)))
        jobs = [job._replace(family=int(random.integers(count))) for job in jobs]
        return shop._replace(jobs=jobs, changeovers=table)
    return shop


def to_problem(shop: EverydayShop) -> Problem:
    """Give the solver's problem, whose machines keep their numbers and whose costs are the database's."""
    calendar, changeovers = _calendar(), None if shop.changeovers is None else Changeovers(shop.changeovers)
    windows = [_windows(shop, calendar, machine) for machine in range(shop.machines)]
    if any(job.machine_hours for job in shop.jobs):
        pools = tuple(Pool(calendar.open, (each,), changeovers) for each in windows)
    else:
        pools = (Pool(calendar.open, tuple(windows), changeovers),)
    hours = [
        [job.machine_hours.get(pool, 0) if job.machine_hours else job.hours for pool in range(len(pools))]
        for job in shop.jobs
    ]
    return Problem(
        durations=np.ceil(np.array(hours) * _SLOTS_PER_HOUR).astype(np.int64),
        weights=np.array([job.weight for job in shop.jobs]) / _SLOTS_PER_HOUR,
        dues=np.array(
            [_slot(datetime.combine(job.due_on + timedelta(days=1), time(), UTC)) for job in shop.jobs], float
        ),
        releases=np.array([_slot(_shift_start(job.release_on)) for job in shop.jobs]),
        pools=pools,
        families=changeovers and np.array([job.family for job in shop.jobs]),
    )


def load(dsn: str, shop: EverydayShop) -> Shop:
    """Store the shop as a work center of its own name, with machines M0, M1 and so on."""
    stored = Shop(dsn, shop.name).calendar(shop.name, ("06:00", "22:00"), weekdays=range(1, 6))
    stored.insert("work_center", slot=_SLOT, cost_unit="1 hour", calendar=shop.name)
    tables = {
        "machine (work_center, machine)": [(f"M{machine}",) for machine in range(shop.machines)],
        "job (work_center, job, duration, weight, release_at, due_on, family)": [
            (job.name, f"{job.hours} hours", job.weight, _shift_start(job.release_on), job.due_on, job.family)
            for job in shop.jobs
        ],
        "job_machine (work_center, job, machine, duration)": [
            (job.name, f"M{m}", f"{hours} hours") for job in shop.jobs for m, hours in job.machine_hours.items()
        ],
        "downtime (work_center, machine, starts_at, ends_at)": [(f"M{m}", *span) for m, *span in shop.downtime],
        "changeover (work_center, from_family, to_family, duration)": [
            (before if before < len(shop.changeovers) - 1 else None, after, int(slots) * _SLOT)
            for (before, after), slots in (() if shop.changeovers is None else np.ndenumerate(shop.changeovers[:, :-1]))
        ],
    }
    with stored.connection.cursor() as cursor:
        for table, rows in tables.items():
            with cursor.copy(f"COPY lagdb.{table} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row((shop.name, *row))
    stored.execute("ANALYZE")
    return stored


def stored_plan(shop: EverydayShop, stored: Shop) -> Plan:
    """Read the database's current plan as a plan for `to_problem(shop)`."""
    by_name = {row.job: row for row in stored.view("schedule")}
    rows = [by_name[job.name] for job in shop.jobs]
    starts = _calendar().position(np.array([_slot(row.start_at) for row in rows]))
    return Plan(np.array([int(row.machine[1:]) for row in rows]), starts)


def _draw_job(name: str, family: Family, random: np.random.Generator) -> Job:
    hours = _in_quarters(min(random.lognormal(np.log(4), 0.8), 40))
    weight = float(random.choice((1, 2, 5), p=(0.6, 0.3, 0.1)))
    release = 0 if random.random() < 0.1 else int(random.integers(family.days))
    due = release + int(hours // _SHIFT_HOURS) + int(random.integers(4))
    machines = random.choice(family.machines, family.machines_per_job or 0, replace=False).tolist()
    machine_hours = {machine: _in_quarters(hours * random.uniform(0.8, 1.3)) for machine in machines}
    return Job(name, hours, weight, _working_day(release), _working_day(due), machine_hours)


def _draw_services(family: Family, random: np.random.Generator) -> list[Downtime]:
    """Stop each machine for 4 hours at a time of its own each week, until two weeks after the last release."""
    services = []
    for machine in range(family.machines):
        first = _shift_start(_working_day(int(random.integers(5)))) + timedelta(hours=int(random.integers(13)))
        starts = [first + timedelta(weeks=week) for week in range(family.days // 5 + 2)]
        services += [Downtime(machine, start, start + timedelta(hours=4)) for start in starts]
    return services


def _calendar() -> Pool:
    opens = np.array([_slot(_shift_start(_working_day(day))) for day in range(_CALENDAR_DAYS)])
    return Pool(np.column_stack((opens, opens + _SHIFT_HOURS * _SLOTS_PER_HOUR)), ())


def _windows(shop: EverydayShop, calendar: Pool, machine: int) -> Ints:
    down = sorted(_slot(moment) for each in shop.downtime if each.machine == machine for moment in each[1:])
    edges = np.concatenate(([0], calendar.position(np.array(down, np.int64)), calendar.opened[-1:])).reshape(-1, 2)
    return edges[edges[:, 0] < edges[:, 1]]


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _in_quarters(hours: float) -> float:
    return max(1, round(hours * 4)) / 4


def _working_day(number: int) -> date:
    return AS_OF.date() + timedelta(weeks=number // 5, days=number % 5)


def _shift_start(day: date) -> datetime:
    return datetime.combine(day, AS_OF.timetz())


def _slot(moment: datetime) -> int:
    return (moment - AS_OF) // _SLOT
