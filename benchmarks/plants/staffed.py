"""Shops with crews and tools: job shops with operators, and factories with only their crews and fixtures."""

import csv
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks.plants.job_shops import JobShop
from lagdb.solver import FOREVER, PlantBuilder, Problem

_AS_OF, _SLOT_MINUTES, _WEEKS = datetime(2027, 1, 4, 6, tzinfo=UTC), 15, 52
_DAY = 24 * 60 // _SLOT_MINUTES


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def operator_shops(folder: Path) -> dict[str, JobShop]:
    """Name each by its file and its number of operators, such as "la21-7"."""
    rows = {row["instance"]: row for row in _rows(folder / "best_known.csv")}
    return {name: JobShop(name, folder / f"{name.split('-')[0]}.txt", row) for name, row in rows.items()}


def with_operators(shop: JobShop) -> Problem:
    """Every order feeds one assembly that is due at once, so the cost is the makespan."""
    routes = shop.routes()
    plant = PlantBuilder({f"M{machine}": 1 for machine in range(len(routes[0]))})
    plant.add_resource("operators", int(shop.name.split("-")[1]))
    for machine in range(len(routes[0])):
        plant.add_need(f"M{machine}", "operators")
    for number, route in enumerate(routes):
        plant.add_order(f"O{number}", np.inf)
        for machine, duration in route:
            plant.add_step(f"O{number}", f"M{machine}", duration)
    plant.add_order("all", 0, needs=[f"O{number}" for number in range(len(routes))])
    return plant.problem()


def _slots(minutes: str) -> int:
    return -(-int(minutes.split()[0] if minutes else 0) // _SLOT_MINUTES)


def _slot_at(time: str) -> float:
    return (datetime.fromisoformat(time) - _AS_OF).total_seconds() / 60 / _SLOT_MINUTES


def _calendars(folder: Path) -> dict[str, list[tuple[int, int]]]:
    calendars = defaultdict(list)
    for row in _rows(folder / "shift.csv"):
        start, end = (int(_slot_at(f"{_AS_OF.date()} {row[name]}Z")) for name in ("starts", "ends"))
        days = range(int(row["weekday"]) - 1, 7 * _WEEKS, 7)
        calendars[row["calendar"]] += [(day * _DAY + start, day * _DAY + end) for day in days]
    return {name: sorted(stretches) for name, stretches in calendars.items()} | {"": [(0, 7 * _WEEKS * _DAY)]}


def factory(folder: Path, copies: int = 1) -> Problem:
    """Read a factory without its materials and transfer lots. Its oven and its vendor are waits of their length.

    With more `copies`, it has so many times the orders, machines, people and kinds of fixture.
    """
    calendars, machines = _calendars(folder), _rows(folder / "machine.csv")
    counts = defaultdict(int)
    for row in machines:
        counts[row["work_center"]] += copies * (not row["batch_capacity"])
    counts = {center: count for center, count in counts.items() if count}
    plant, resources = PlantBuilder(counts), {row["resource"]: row for row in _rows(folder / "resource.csv")}
    for row in _rows(folder / "work_center.csv"):
        if row["work_center"] in counts:
            plant.set_calendar(row["work_center"], calendars[row["calendar"]])
    for name, row in resources.items():
        for copy in [""] if row["kind"] == "crew" else range(copies):
            capacity = int(row["capacity"]) * (copies if row["kind"] == "crew" else 1)
            plant.add_resource(f"{name}{copy}", capacity, row["kind"], calendars[row["calendar"]])
    for row in _rows(folder / "resource_capacity.csv"):
        first, last = (
            int(_slot_at(row[name])) if row[name] else edge for name, edge in (("starts_at", 0), ("ends_at", FOREVER))
        )
        stretches = [
            (max(start, first), min(end, last))
            for start, end in calendars[row["calendar"]]
            if first < end and start < last
        ]
        plant.change_capacity(row["resource"], int(row["change"]) * copies, stretches)
    routings, needs = defaultdict(list), defaultdict(list)
    for row in sorted(_rows(folder / "job.csv"), key=lambda row: int(row["step"])):
        routings[row["work_order"]].append(row)
    for row in _rows(folder / "resource_need.csv"):
        need = (row["work_center"], row["resource"], float(row["amount"] or 1), row["during"] or "all")
        needs[row["job"]].append(need)
    for need in needs[""]:
        if need[0] in counts:
            plant.add_need(*need)
    for copy in range(copies):
        for order in _rows(folder / "work_order.csv"):
            name = f"{order['work_order']}/{copy}"
            plant.add_order(name, _slot_at(order["due_at"]), float(order["weight"]) * _SLOT_MINUTES / 60)
            for step, row in enumerate(routings[order["work_order"]]):
                if row["work_center"] not in counts:
                    plant.add_step(name, next(iter(counts)), 0, _slots(row["duration"]))
                    continue
                plant.add_step(name, row["work_center"], _slots(row["duration"]), setup=_slots(row["setup"]))
                for center, resource, *rest in needs[row["job"]]:
                    own = f"{resource}{copy}" if resources[resource]["kind"] == "tool" else resource
                    plant.add_need(center, own, *rest, order=name, step=step)
    return plant.problem()
