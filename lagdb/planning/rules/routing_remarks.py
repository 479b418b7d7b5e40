"""Rows of `problems` for orders whose routing is probably not what was meant."""

from collections import defaultdict
from collections.abc import Iterator

from lagdb.planning.inputs import FinishedStep, Plant
from lagdb.planning.outcome import Trouble
from lagdb.planning.shop.routing_graph import RoutingGraph

_NAMES_SHOWN = 10


def circle(graph: RoutingGraph, nodes: list[int]) -> Trouble:
    """`nodes` are those of a circle, each waiting for the next."""
    orders = list(dict.fromkeys(graph.nodes[number].order or "" for number in nodes))
    first = orders.index(min(orders))
    orders = orders[first:] + orders[:first]
    shown = orders if len(orders) <= _NAMES_SHOWN else [*orders[:_NAMES_SHOWN], f"{len(orders) - _NAMES_SHOWN} more"]
    problem = f"Orders wait for each other in a circle: {' needs '.join([*shown, orders[0]])}."
    return Trouble(None, None, problem, "Delete one of those rows from lagdb.order_link.", orders[0])


def out_of_order(graph: RoutingGraph) -> Iterator[tuple[int, Trouble]]:
    """Give each row with its work center."""
    for member, job, awaited in graph.out_of_order:
        is_finished = isinstance(job, FinishedStep)
        problem = (
            f"It has {'finished' if is_finished else 'started'} out of order: {graph.describe(awaited)} comes first, "
            "and is not done. That is believed, and the later steps wait for both."
        )
        remedy = "If the earlier work is done, set its finished_at. Otherwise correct the steps, or this job's times."
        yield member, Trouble(job.name, None if is_finished else True, problem, remedy, job.work_order)


def odd_orders(plant: Plant, graph: RoutingGraph) -> Iterator[Trouble]:
    yield from _unknown_orders(plant, graph)
    yield from _empty_orders(plant, graph)
    yield from _unnumbered_steps(graph)
    for order, needs, step in graph.idle_links:
        problem = f"Order {order} needs order {needs} at step {step}, but has no job there or later. So nothing waits."
        yield Trouble(None, None, problem, "Correct or clear the step in lagdb.order_link.", order)
    for order, work_center, job in plant.jobs_outside:
        problem = (
            f"Job {job} in {work_center} names order {order} too, but that work center is not in the plant. "
            "The order's other steps do not wait for it, nor it for them."
        )
        yield Trouble(None, None, problem, f"Set the plant of {work_center}, or correct the job's work_order.", order)


def _unknown_orders(plant: Plant, graph: RoutingGraph) -> Iterator[Trouble]:
    unknown = [order for order in graph.ends if order not in plant.orders]
    if plant.name is None and unknown:
        problem = (
            f"Jobs name {_some_orders(unknown)}, but the work center is in no plant. Their steps here keep their "
            "order. Steps elsewhere, and the orders' releases and due times, do not count."
        )
        yield Trouble(None, None, problem, "Set work_center.plant, and insert the orders into lagdb.work_order.")
        return
    for order in unknown:
        problem = f"Jobs name order {order}, which the plant does not have. They keep their order, with no due time."
        yield Trouble(None, None, problem, "Insert it into lagdb.work_order, or correct the jobs' work_order.", order)


def _empty_orders(plant: Plant, graph: RoutingGraph) -> Iterator[Trouble]:
    linked = {order for link in plant.links for order in link[:2]}
    empty = [order for order in plant.orders if not graph.has_jobs(order)]
    for order in linked.intersection(empty):
        problem = (
            f"Order {order} has no jobs. It is taken to be done at its release, once the orders that it needs are, "
            "and its due time does not count."
        )
        yield Trouble(None, None, problem, "Insert its jobs. If it takes no work, give it one of duration 0.", order)
    if unused := [order for order in empty if order not in linked]:
        problem = f"There are no jobs in {_some_orders(unused)}, so there is nothing to plan there."
        remedy = "Insert the jobs, with their work_order, or delete the orders that are over."
        yield Trouble(None, None, problem, remedy, unused[0] if len(unused) == 1 else None)


def _unnumbered_steps(graph: RoutingGraph) -> Iterator[Trouble]:
    kinds = defaultdict(set)
    for node in graph.nodes:
        if node.job:
            kinds[node.order].add(node.step is None)
    for order in (order for order, found in kinds.items() if len(found) > 1):
        problem = f"Some jobs of order {order} have a step, and some have none. Those with none go first."
        yield Trouble(None, None, problem, "Give each of its jobs a step.", order)


def _some_orders(orders: list[str]) -> str:
    return f"order {orders[0]}" + (f" and {len(orders) - 1:,} more" if len(orders) > 1 else "")
