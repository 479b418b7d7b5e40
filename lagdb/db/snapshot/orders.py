"""Reading the orders that are not over, their links, and the finished steps that they count on."""

from collections import defaultdict
from dataclasses import replace

from lagdb.db.snapshot.queries import Source, days, micros
from lagdb.planning import limits
from lagdb.planning.inputs import FinishedStep, Link, Order, Plant

_MEMBERS = "SELECT work_center FROM lagdb_private.members(%(scope)s)"
_FINISHED = f"lagdb.job j WHERE j.finished_at IS NOT NULL AND j.work_center IN ({_MEMBERS})"
_NAMED = "SELECT unnest(%(orders)b::text[])"


def with_orders(source: Source, plant: Plant) -> Plant:
    names = {job.work_order for center in plant.centers for job in center.jobs if job.work_order is not None}
    if plant.name is None and not names:
        return plant
    limits.ORDERS.check(len(names))
    orders = _orders(source.given(orders=list(names)))
    source = source.given(orders=list(orders))
    links = _links(source)
    finished = _finished_steps(source.given(orders=list(names | {link.needs_order for link in links})))
    centers = [replace(center, finished_steps=finished[center.name]) for center in plant.centers]
    return replace(plant, centers=centers, orders=orders, links=links, jobs_outside=_jobs_outside(source))


def _orders(source: Source) -> dict[str, Order]:
    """Give those that are named, and those that have no finished job."""
    rows = f"""lagdb_private.scenario_work_order(%(scope)s, %(scenario)s) o WHERE NOT EXISTS (
        SELECT FROM (SELECT work_order FROM {_FINISHED} AND j.work_order IS NOT NULL EXCEPT {_NAMED}) AS over
        WHERE over.work_order = o.work_order)"""
    limits.ORDERS.check(source.count(rows))
    query = f"""SELECT work_order, weight, {micros("release_at")}, {micros("due_at")}, {days("due_on")} FROM {rows}
                ORDER BY work_order COLLATE "C" """
    return {row[0]: Order(*row) for row in source.rows(query)}


def _links(source: Source) -> list[Link]:
    rows = f"lagdb_private.scenario_order_link(%(scope)s, %(scenario)s) WHERE work_order IN ({_NAMED})"
    limits.LINKS.check(source.count(rows))
    query = f'SELECT work_order, needs_order, step FROM {rows} ORDER BY work_order COLLATE "C", needs_order COLLATE "C"'
    return list(map(Link._make, source.rows(query)))


def _finished_steps(source: Source) -> dict[str, list[FinishedStep]]:
    rows = f"{_FINISHED} AND j.work_order IN ({_NAMED})"
    limits.FINISHED_STEPS.check(source.count(rows))
    steps = defaultdict(list)
    for work_center, *step in source.rows(f"""
        SELECT work_center, job, work_order, step, {micros("lagdb_private.wait_after_finish(j)")},
               {micros("started_at")}, {micros("finished_at")}
        FROM {rows} ORDER BY job COLLATE "C" """):
        steps[work_center].append(FinishedStep(*step))
    return steps


def _jobs_outside(source: Source) -> list[tuple[str, str, str]]:
    """Another plant's order may have the same name as one of these."""
    return source.rows(f"""
        SELECT DISTINCT ON (j.work_order) j.work_order, work_center, j.job
        FROM lagdb.job j JOIN lagdb.work_center w USING (work_center)
        WHERE w.plant IS DISTINCT FROM %(scope)s AND j.finished_at IS NULL AND j.work_order IN ({_NAMED})
          AND NOT EXISTS (SELECT FROM lagdb.work_order o WHERE (o.plant, o.work_order) = (w.plant, j.work_order))
        ORDER BY 1, 2, 3""")
