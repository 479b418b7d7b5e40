"""A plan in the shape that the page's script reads."""

import re
from collections import defaultdict
from datetime import UTC, datetime, time
from itertools import groupby
from operator import itemgetter
from statistics import fmean
from typing import Any

from lagdb.report.plan import ReportedPlan, Rows

_LISTS = ("orders", "links", "centers", "resources", "causes", "queues", "problems", "changes")


def page_data(plan: ReportedPlan) -> dict[str, Any]:
    has_day_slots = plan.run.slot_minutes == 1440
    start = datetime.combine(plan.run.as_of_local, time()) if has_day_slots else plan.run.as_of_local
    closed, calendars = _closed_times(plan)
    machines = _machines(plan, calendars)
    numbers = {key: number for number, key in enumerate(machines)}
    return {
        "isPlant": plan.run.plant is not None,
        "start": start.replace(tzinfo=UTC).timestamp(),
        "slotSeconds": plan.run.slot_minutes * 60,
        "machines": list(machines.values()),
        "closed": closed,
        "jobs": _with_names([job._replace(machine=numbers.get(job.machine)) for job in plan.jobs]),
        "pools": [
            {"key": key, "name": _pool_name(plan, center, pool), "steps": [row[3:] for row in rows]}
            for (key, center, pool), rows in groupby(plan.prices, itemgetter(0, 1, 2))
        ],
        **{part: _with_names(getattr(plan, part)) for part in _LISTS},
    }


def _with_names(rows: Rows) -> Rows:
    return [rows[0]._fields if rows else (), *rows]


def _pool_name(plan: ReportedPlan, center: str, pool: str) -> str:
    if plan.run.plant is None:
        return pool
    return center if pool == "all machines" else f"{center}: {pool}"


def _machines(plan: ReportedPlan, calendars: dict[str, int]) -> dict[str, dict[str, Any]]:
    """Give each machine's stretches as [start, end], and for work and changeovers the job's place in `jobs`."""
    positions = _routing_positions(plan)
    rows = sorted(
        plan.machines, key=lambda row: (positions.get(row.center, 2), *map(_natural_order, (row.center, row.name)))
    )
    machines = {
        row.key: {**row._asdict(), "calendar": calendars.get(row.pool), "work": [], "changeovers": [], "down": []}
        for row in rows
    }
    numbers = {job.key: number for number, job in enumerate(plan.jobs)}
    for kind, stretches in (("work", plan.segments), ("changeovers", plan.changeovers)):
        for machine, start, end, job, *more in stretches:
            machines[machine][kind].append((start, end, numbers[job], *more))
    for machine, start, end in plan.down:
        machines[machine]["down"].append((start, end))
    return machines


def _routing_positions(plan: ReportedPlan) -> dict[str, float]:
    """Give how far along their orders each work center's jobs are on average, so that work flows down the chart."""
    routings, places = defaultdict(list), defaultdict(list)
    for job in sorted(plan.jobs, key=lambda job: job.start):
        if job.order is not None:
            routings[job.order].append(job.center)
    assemblies = {link.name for link in plan.links}
    for order, routing in routings.items():
        for index, center in enumerate(routing):
            places[center].append((order in assemblies) + (index + 0.5) / len(routing))
    return {center: fmean(found) for center, found in places.items()}


def _natural_order(name: str) -> tuple[list[str | int], str]:
    """Put M2 before M10."""
    parts = re.split("([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def _closed_times(plan: ReportedPlan) -> tuple[list[tuple[tuple[int, int], ...]], dict[str, int]]:
    """Give each distinct list of closed times once, and each pool's place among them."""
    pools, closed = {machine.key: machine.pool for machine in plan.machines}, defaultdict(list)
    for machine, start, end in plan.closed:
        closed[pools[machine]].append((start, end))
    distinct: dict[tuple[tuple[int, int], ...], int] = {}
    numbers = {pool: distinct.setdefault(tuple(times), len(distinct)) for pool, times in closed.items()}
    return list(distinct), numbers
