"""The stability rule: of the plans that cost no more, take one that is close to the previous plan."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from lagdb.solver.model import UNPLANNED, Ints, Plan, Problem
from lagdb.solver.search.bare import bare, inner
from lagdb.solver.search.repair import completed, feasible_part
from lagdb.solver.search.shop import (
    NEVER,
    Shop,
    alike_from,
    copy_plan,
    cost_at,
    earliest_start,
    flatten,
    no_dearer,
    plan_cost,
    running_order,
    settled,
)


def keep_previous(problem: Problem, plan: Plan, previous: Plan) -> Plan:
    """Return a plan no dearer than `plan` in which many jobs keep their previous machine and start.

    That is `previous` itself if it is complete, feasible and no dearer. Jobs that move start as early as they can.
    """
    shop, plan, previous = flatten(problem), copy_plan(plan), copy_plan(previous)
    previous.machine[(previous.machine < 0) | (previous.machine >= len(shop.pool_of))] = UNPLANNED
    cost, kept = plan_cost(shop, plan), feasible_part(shop, previous)
    if _is_home(kept, previous).all() and no_dearer(plan_cost(shop, kept), cost):
        return previous
    candidates = (_moved_home(shop, each, previous) for each in _candidates(shop, plan, kept, previous, cost))
    return max(candidates, key=lambda each: _closeness(each, previous))


def _candidates(shop: Shop, plan: Plan, kept: Plan, previous: Plan, cost: float) -> Iterator[Plan]:
    repaired = completed(shop, kept)
    if repaired is not None:
        for candidate in (_settled_away(shop, repaired, previous), settled(shop, repaired)):
            if no_dearer(plan_cost(shop, candidate), cost):
                yield candidate
                break
    yield plan
    relabelled = _relabel_machines(shop, plan, previous)
    yield relabelled
    yield _relabel_tails(shop, relabelled, previous)


def _is_home(plan: Plan, previous: Plan) -> NDArray[np.bool_]:
    is_home: NDArray[np.bool_] = (plan.machine == previous.machine) & (plan.start == previous.start)
    is_home[plan.machine == UNPLANNED] = False
    return is_home


def _closeness(plan: Plan, previous: Plan) -> tuple[int, int]:
    return int(_is_home(plan, previous).sum()), int((plan.machine == previous.machine).sum())


def _settled_away(shop: Shop, plan: Plan, previous: Plan) -> Plan:
    """Start the jobs that are not at their previous place as early as they can."""
    return settled(shop, plan, np.where(_is_home(plan, previous), plan.start, 0))


def _relabel_machines(shop: Shop, plan: Plan, previous: Plan) -> Plan:
    """Swap the whole work of interchangeable machines, the pairs with most jobs in common first."""
    machines, known = len(shop.pool_of), previous.machine != UNPLANNED
    pairs, pair_of = np.unique(plan.machine[known] * machines + previous.machine[known], return_inverse=True)
    votes = np.bincount(pair_of, 1 + 4 * (plan.start == previous.start)[known], len(pairs))
    first_start = np.full(machines, NEVER, np.int64)
    np.minimum.at(first_start, plan.machine, plan.start)
    label, holder = np.tile(np.arange(machines), (2, 1))
    _match(shop, pairs[np.argsort(-votes, kind="stable")], first_start, label, holder, np.zeros(machines, np.int64))
    return Plan(label[plan.machine], plan.start)


@bare
def _match(shop: Shop, pairs: Ints, first_start: Ints, label: Ints, holder: Ints, is_matched: Ints) -> None:
    for pair in pairs:
        line, wanted = pair // len(label), pair % len(label)
        other = holder[wanted]
        if is_matched[line] or is_matched[other]:
            continue
        since = alike_from(shop, label[line], wanted)
        if since != NEVER and since <= min(first_start[line], first_start[other]):
            _swap_labels(label, holder, line, other)
            is_matched[line] = 1


@inner
def _swap_labels(label: Ints, holder: Ints, line: int, other: int) -> None:
    label[line], label[other] = label[other], label[line]
    holder[label[line]], holder[label[other]] = line, other


def _relabel_tails(shop: Shop, plan: Plan, previous: Plan) -> Plan:
    """Sweep through time, and swap two machines' remaining work whenever that brings a job to its previous machine."""
    result = copy_plan(plan)
    label, holder = np.tile(np.arange(len(shop.pool_of)), (2, 1))
    # Of the jobs that start together, those that kept their start choose first.
    order = np.argsort(2 * plan.start + (plan.start != previous.start), kind="stable")
    _sweep(shop, result, previous, order, label, holder, np.zeros_like(label))
    return result


@bare
def _sweep(shop: Shop, plan: Plan, previous: Plan, order: Ints, label: Ints, holder: Ints, free: Ints) -> None:
    for job in order:
        line, wanted, start = plan.machine[job], previous.machine[job], plan.start[job]
        if wanted != UNPLANNED and free[wanted] <= start and alike_from(shop, label[line], wanted) <= start:
            _swap_labels(label, holder, line, holder[wanted])
        plan.machine[job] = label[line]
        free[label[line]] = start + shop.durations[job, shop.pool_of[line]]


def _moved_home(shop: Shop, plan: Plan, previous: Plan) -> Plan:
    plan = copy_plan(plan)
    order = running_order(plan)
    places = plan.machine[order] * NEVER + plan.start[order]
    homes = previous.machine * NEVER + previous.start
    _trade_places(shop, plan, previous, order, np.searchsorted(places, homes))
    _wait_for_home(shop, plan, previous, order)
    return _settled_away(shop, plan, previous)


@bare
def _trade_places(shop: Shop, plan: Plan, previous: Plan, order: Ints, home_place: Ints) -> None:
    """Swap each job with an equally long one that has taken its previous place, if that costs nothing."""
    for place in range(len(order)):
        for _ in range(len(order)):
            job = order[place]
            home = home_place[job]
            if home == place or home == len(order) or not _can_trade(shop, plan, previous, job, order[home]):
                break
            other = order[home]
            order[place], order[home] = other, job
            plan.machine[other], plan.start[other] = plan.machine[job], plan.start[job]
            plan.machine[job], plan.start[job] = previous.machine[job], previous.start[job]


@inner
def _can_trade(shop: Shop, plan: Plan, previous: Plan, job: int, other: int) -> bool:
    machine, start, home, home_start = plan.machine[job], plan.start[job], plan.machine[other], plan.start[other]
    if home != previous.machine[job] or home_start != previous.start[job]:
        return False
    if home == previous.machine[other] and home_start == previous.start[other]:
        return False
    pool, home_pool = shop.pool_of[machine], shop.pool_of[home]
    return bool(
        shop.durations[job, home_pool] <= shop.durations[other, home_pool]
        and shop.durations[other, pool] <= shop.durations[job, pool]
        and earliest_start(shop, job, home, home_start) == home_start
        and earliest_start(shop, other, machine, start) == start
        and cost_at(shop, job, home_pool, home_start) + cost_at(shop, other, pool, start)
        <= cost_at(shop, job, pool, start) + cost_at(shop, other, home_pool, home_start)
    )


@bare
def _wait_for_home(shop: Shop, plan: Plan, previous: Plan, order: Ints) -> None:
    """From the back, delay each job to its previous start where there is room and it costs nothing."""
    machine, limit = UNPLANNED, NEVER
    for place in range(len(order) - 1, -1, -1):
        job = order[place]
        if plan.machine[job] != machine:
            machine, limit = plan.machine[job], NEVER
        pool, home = shop.pool_of[machine], previous.start[job]
        if (
            previous.machine[job] == machine
            and plan.start[job] < home <= limit - shop.durations[job, pool]
            and earliest_start(shop, job, machine, home) == home
            and cost_at(shop, job, pool, home) <= cost_at(shop, job, pool, plan.start[job])
        ):
            plan.start[job] = home
        limit = plan.start[job]
