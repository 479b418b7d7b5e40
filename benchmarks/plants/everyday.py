"""An everyday plant: 12 work centers, 60 machines on shifts, and 2,000 orders of 3 to 8 steps.

Its busiest work center is near capacity, and the others are 60% to 88% busy. It works Monday to Friday, in 15-minute
slots, and pays for each hour that an order is late. `to_problem` gives it to the solver, and `load` to the database.
"""

from datetime import time, timedelta
from typing import NamedTuple

import numpy as np

from benchmarks.everyday import AS_OF
from lagdb.solver import NO_FAMILY, NO_MACHINE, Changeovers, Plan, Pool, Problem
from tests.shop import Shop

_SLOT = timedelta(minutes=15)
_PER_HOUR = 4
_FAMILIES = 6


class WorkCenter(NamedTuple):
    machines: int
    shift: tuple[int, int]
    """Hours of the day."""

    load: float
    is_unequal: bool = False
    """Each job may use three of its machines, and takes 0.8 to 1.3 times its hours on each."""

    changeover_hours: float = 0.0
    """From one family to another, in the kinds of plant that have them."""


_WORK_CENTERS = (
    WorkCenter(4, (6, 22), 0.70),
    WorkCenter(6, (6, 22), 0.80, is_unequal=True),
    WorkCenter(7, (6, 22), 0.75),
    WorkCenter(5, (6, 22), 0.85, changeover_hours=0.5),
    WorkCenter(6, (6, 22), 0.97),
    WorkCenter(3, (0, 24), 0.80),
    WorkCenter(5, (6, 22), 0.88, is_unequal=True),
    WorkCenter(5, (8, 16), 0.70),
    WorkCenter(4, (6, 22), 0.75, changeover_hours=1.0),
    WorkCenter(5, (6, 14), 0.65),
    WorkCenter(7, (6, 22), 0.80),
    WorkCenter(3, (8, 16), 0.60),
)


class Kind(NamedTuple):
    """How to draw a plant."""

    size: int = 1
    """So many times the work centers and the orders. An order's steps may lie anywhere in it."""

    waiting: float = 0.03
    """The share of the orders that are already there on the first day."""

    has_changeovers: bool = False
    is_backlog: bool = False
    """Whether every order may start at once, as where an ERP system gives no release dates."""


KINDS = {
    "everyday": Kind(),
    "behind": Kind(waiting=0.1),
    "changeovers": Kind(has_changeovers=True),
    "backlog": Kind(is_backlog=True),
    "twofold": Kind(size=2, waiting=0.1, has_changeovers=True),
    "tenfold": Kind(size=10),
}


class Step(NamedTuple):
    work_center: int
    hours: float
    machine_hours: dict[int, float]
    """Empty means any machine."""

    wait_hours: int
    family: int


class Order(NamedTuple):
    weight: float
    release_day: int
    due_day: int
    """Calendar days from the Monday of `AS_OF`. An order is released at 06:00, and due at the end of its day."""

    needs: int | None
    steps: list[Step]


class EverydayPlant(NamedTuple):
    name: str
    work_centers: list[WorkCenter]
    orders: list[Order]


def draw(name: str, seed: int) -> EverydayPlant:
    """Draw a plant of one of the `KINDS`. Orders arrive over as many days as give each work center its load."""
    kind, random = KINDS[name], np.random.default_rng(seed)
    centers = [each if kind.has_changeovers else each._replace(changeover_hours=0.0) for each in _WORK_CENTERS]
    centers = [each for each in centers for _ in range(kind.size)]
    daily = np.array([each.machines * (each.shift[1] - each.shift[0]) * each.load for each in centers])
    routes = [_draw_route(centers, daily / daily.sum(), random) for _ in range(2000 * kind.size)]
    days, orders = round(sum(step.hours for route in routes for step in route) / daily.sum()), []
    releases = np.sort(random.integers(days, size=len(routes)) * (random.random(len(routes)) >= kind.waiting))
    for route, release in zip(routes, releases.tolist(), strict=True):
        # One order in twenty is an assembly, which needs the order before it.
        needs = len(orders) - 1 if orders and orders[-1].needs is None and random.random() < 0.05 else None
        hours = sum(
            step.hours + step.wait_hours / 2 for step in route + (orders[needs].steps if needs is not None else [])
        )
        due = release + int(1.25 * hours / 16) + int(random.integers(4))
        weight = float(random.choice((1, 2, 5), p=(0.6, 0.3, 0.1)))
        orders.append(Order(weight, 0 if kind.is_backlog else _calendar_day(release), _calendar_day(due), needs, route))
    return EverydayPlant(f"{name} {seed}", centers, orders)


def _draw_route(centers: list[WorkCenter], shares: np.ndarray, random: np.random.Generator) -> list[Step]:
    """Orders mostly flow from the first work centers to the last."""
    visits, steps = random.choice(len(centers), random.integers(3, 9), p=shares), []
    for number in visits[np.argsort(visits / len(centers) + random.normal(0, 0.15, len(visits)))].tolist():
        center, hours = centers[number], _in_quarters(min(random.lognormal(np.log(2.5), 0.7), 24))
        machines = random.choice(center.machines, 3, replace=False).tolist() if center.is_unequal else []
        machine_hours = {machine: _in_quarters(hours * random.uniform(0.8, 1.3)) for machine in machines}
        wait = int(random.choice((1, 4, 24))) if random.random() < 0.1 else 0
        family = int(random.integers(_FAMILIES))
        steps.append(Step(number, hours, machine_hours, wait, family if center.changeover_hours else NO_FAMILY))
    return steps


def _in_quarters(hours: float) -> float:
    return max(round(hours * 4), 1) / 4


def _calendar_day(working_day: int) -> int:
    return working_day // 5 * 7 + working_day % 5


def to_problem(plant: EverydayPlant) -> Problem:
    """Each order's steps are followed by a milestone for its end. Machines keep their order."""
    by_center = [_pools(center) for center in plant.work_centers]
    first_pool, sizes = np.cumsum([0, *map(len, by_center)]), [len(order.steps) + 1 for order in plant.orders]
    ends, jobs = np.cumsum(sizes) - 1, sum(sizes)
    durations, families, links = np.zeros((jobs, first_pool[-1]), np.int64), np.full(jobs, NO_FAMILY), []
    for order, end in zip(plant.orders, ends.tolist(), strict=True):
        links += [] if order.needs is None else [(ends[order.needs], end - len(order.steps), 0)]
        for job, step in enumerate(order.steps, end - len(order.steps)):
            for machine, hours in (step.machine_hours or {0: step.hours}).items():
                durations[job, first_pool[step.work_center] + machine] = hours * _PER_HOUR
            families[job] = step.family
            links.append((job, job + 1, step.wait_hours * _PER_HOUR))
    weights, dues = np.zeros(jobs), np.full(jobs, np.inf)
    weights[ends] = [order.weight / _PER_HOUR for order in plant.orders]
    dues[ends] = [_slot(order.due_day + 1, 0) for order in plant.orders]
    releases = np.repeat([_slot(order.release_day, 6) for order in plant.orders], sizes)
    pools, milestones = tuple(pool for each in by_center for pool in each), np.isfinite(dues)
    return Problem(
        durations, weights, dues, releases, pools, families=families, links=np.array(links), milestones=milestones
    )


def _slot(day: int | np.ndarray, hour: int) -> int | np.ndarray:
    return (24 * day + hour - AS_OF.hour) * _PER_HOUR


def _pools(center: WorkCenter) -> list[Pool]:
    days = np.array([_calendar_day(day) for day in range(260)])
    stretches = np.maximum(np.column_stack([_slot(days, hour) for hour in center.shift]), 0)
    always = np.array([[0, np.diff(stretches).sum()]])
    times = Changeovers(np.array([[int(center.changeover_hours * _PER_HOUR)]])) if center.changeover_hours else None
    return [
        Pool(stretches, (always,) * count, times)
        for count in ([1] * center.machines if center.is_unequal else [center.machines])
    ]


def load(dsn: str, plant: EverydayPlant) -> Shop:
    """Store the plant under its name, in a database that has no other. Solve it with `as_of=AS_OF`."""
    stored = Shop(dsn, plant.name)
    stored.execute("INSERT INTO lagdb.plant (plant, slot, cost_unit) VALUES (%s, %s, '1 hour')", plant.name, _SLOT)
    for opens, closes in {center.shift for center in plant.work_centers}:
        stored.calendar(_calendar_name(plant, opens, closes), (time(opens), time(closes % 24)), weekdays=range(1, 6))
    with stored.connection.cursor() as cursor:
        for table, rows in (_machine_tables(plant) | _order_tables(plant)).items():
            with cursor.copy(f"COPY lagdb.{table} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
    stored.execute("ANALYZE")
    return stored


def _calendar_name(plant: EverydayPlant, opens: int, closes: int) -> str:
    return f"{plant.name}, {opens} to {closes}"


def _machine_tables(plant: EverydayPlant) -> dict[str, list[tuple]]:
    centers = [(f"W{number}", center) for number, center in enumerate(plant.work_centers)]
    return {
        "work_center (work_center, plant, calendar)": [
            (name, plant.name, _calendar_name(plant, *center.shift)) for name, center in centers
        ],
        "machine (work_center, machine)": [(name, f"M{m}") for name, center in centers for m in range(center.machines)],
        "changeover (work_center, duration)": [
            (name, f"{center.changeover_hours} hours") for name, center in centers if center.changeover_hours
        ],
    }


def _order_tables(plant: EverydayPlant) -> dict[str, list[tuple]]:
    orders = [(f"O{number}", order) for number, order in enumerate(plant.orders)]
    steps = [
        (f"W{step.work_center}", f"{name}-{at}", name, at, step)
        for name, order in orders
        for at, step in enumerate(order.steps)
    ]
    return {
        "work_order (plant, work_order, weight, release_at, due_on)": [
            (
                plant.name,
                name,
                order.weight,
                AS_OF + timedelta(order.release_day),
                AS_OF.date() + timedelta(order.due_day),
            )
            for name, order in orders
        ],
        "order_link (plant, work_order, needs_order)": [
            (plant.name, name, f"O{order.needs}") for name, order in orders if order.needs is not None
        ],
        "job (work_center, job, work_order, step, duration, wait_after, family)": [
            (
                *keys,
                f"{step.hours} hours",
                f"{step.wait_hours} hours",
                None if step.family == NO_FAMILY else f"F{step.family}",
            )
            for *keys, step in steps
        ],
        "job_machine (work_center, job, machine, duration)": [
            (center, job, f"M{m}", f"{hours} hours")
            for center, job, *_, step in steps
            for m, hours in step.machine_hours.items()
        ],
    }


def stored_plan(plant: EverydayPlant, stored: Shop) -> Plan:
    """Read the database's current plan as a plan for `to_problem(plant)`."""
    rows = {row.job: row for row in stored.rows("SELECT job, machine, start_at FROM lagdb_report.schedule")}
    calendars = [_pools(center)[0] for center in plant.work_centers]
    first_machine, places = np.cumsum([0, *(center.machines for center in plant.work_centers)]), []
    for number, order in enumerate(plant.orders):
        for at, step in enumerate(order.steps):
            row = rows[f"O{number}-{at}"]
            start = calendars[step.work_center].position(np.int64((row.start_at - AS_OF) // _SLOT))
            places.append((first_machine[step.work_center] + int(row.machine[1:]), start))
        places.append((NO_MACHINE, 0))
    return Plan(*np.array(places).T)
