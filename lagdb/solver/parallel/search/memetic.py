"""A memetic algorithm (Moscato, 1989) that reorders one stretch of a line with changeovers.

The good orders of such a stretch are far apart, and an anneal seldom gets from one to another. But they share most of
their changeovers. So a child takes a segment from one parent and the rest in the other's order (linear order crossover;
Falkenauer and Bouffouix, 1991), and then descends by 3-opt from the changeovers that neither parent had.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lagdb.solver.core.jit import inlined, inner, kernel
from lagdb.solver.core.rng import below, random_bits
from lagdb.solver.core.shop import Shop
from lagdb.solver.core.timing import NEVER, take_up
from lagdb.solver.model import Floats, Ints, Plan
from lagdb.solver.parallel.parameters import MEMETIC
from lagdb.solver.parallel.search.sequences import (
    RESEQUENCED,
    STEPS_PER_MOVE,
    Sequences,
    Workspace,
    load,
    plan_of,
    replace,
    state_at,
    tail_change,
    workspace,
)
from lagdb.solver.parallel.search.three_opt import LONGEST, Stretch, descend
from lagdb.solver.run.stability import Baseline


class Population(NamedTuple):
    """Orders of the stretch's jobs. The last row is room for a child. A row that is not yet filled costs infinity."""

    orders: Ints
    costs: Floats
    marks: Ints
    """Working memory: three numbers for each job of the shop."""

    kinship: int
    """Members with at most so many changeovers apart compete for one place."""


def evolve(
    shop: Shop, plan: Plan, job: int, size: int, most_effort: float, seed: int, must_stop: Callable[[], bool]
) -> tuple[Plan, float]:
    """Reorder the stretch around a job, until so many members stop improving. Give the plan and the effort."""
    sequences, random = load(shop, plan, Baseline(shop, None)), np.random.default_rng(seed)
    work, stretch = workspace(sequences, 0.0), _stretch_around(shop, sequences, plan, job)
    jobs = sequences.places["job"][stretch.first : stretch.last].astype(np.int64)
    orders = random.permuted(np.tile(jobs, (size + 1, 1)), axis=1)
    kinship = int(MEMETIC.kinship * len(jobs))
    population = Population(orders, np.full(size, np.inf), np.zeros((3, len(shop.jobs)), np.int64), kinship)
    best, stalled, born, steps = np.inf, 0, 0, work.tally["steps"]
    while stalled < MEMETIC.patience * size * len(jobs) and steps[0] < most_effort * STEPS_PER_MOVE and not must_stop():
        _breed(shop, sequences, work, stretch, population, (born, born + MEMETIC.brood), seed)
        least, born = population.costs.min(), born + MEMETIC.brood
        best, stalled = min(best, least), 0 if least + 1e-12 * abs(least) < best else stalled + MEMETIC.brood
    orders[-1] = orders[population.costs.argmin()] if best < 0 else jobs
    _breed(shop, sequences, work, stretch, population, (0, 0), seed)
    return plan_of(sequences), float(steps[0]) / STEPS_PER_MOVE


def _stretch_around(shop: Shop, sequences: Sequences, plan: Plan, job: int) -> Stretch:
    assert shop.setups is not None
    machine = int(plan.machine[job])
    lowest, count = sequences.lines[["first", "count"]][machine].tolist()
    before = int(np.count_nonzero((plan.machine == machine) & (plan.start < plan.start[job])))
    first = lowest + max(min(before - 3 * LONGEST // 4, count - LONGEST), 0)
    tolerance = MEMETIC.tolerance * shop.setups.times[shop.setups.times > 0].mean()
    return Stretch(machine, first, min(first + LONGEST, lowest + count), int(tolerance))


@kernel
def _breed(
    shop: Shop,
    plan: Sequences,
    work: Workspace,
    stretch: Stretch,
    population: Population,
    births: tuple[int, int],
    seed: int,
) -> None:
    """Make some children, or with none, just put the last row on the line. The first are the members' random orders."""
    orders, child, size = population.orders, population.orders[-1], len(population.costs)
    for birth in range(births[0], max(births[1], 1)):
        bits, cuts = random_bits(seed + birth), 0
        if birth < size and births[1]:
            _copy(orders[birth], child)
            cuts = (2 << len(child)) - 1
        elif births[1]:
            cuts = _cross(population, orders[below(bits, size)], orders[below(bits >> 20, size)], random_bits(bits))
        if _put(shop, plan, work, stretch, child) and cuts:
            tolerance = below(bits >> 40, stretch.tolerance + 1)
            descend(shop, plan, work, Stretch(stretch.machine, stretch.first, stretch.last, tolerance), cuts)
            for index in range(len(child)):
                child[index] = plan.places[stretch.first + index].job
            _admit(population, work.tally[0].objective, birth)


@inner
def _cross(population: Population, mother: Ints, father: Ints, bits: int) -> int:
    """Write the child, and give its cuts that neither parent has."""
    child, marks, count = population.orders[-1], population.marks, len(mother)
    first, last = min(below(bits, count), below(bits >> 20, count)), max(below(bits, count), below(bits >> 20, count))
    for index in range(count):
        marks[0, mother[index]], marks[1, father[index]] = _before(mother, index), _before(father, index)
        marks[2, mother[index]], child[index] = first <= index <= last, mother[index]
    index, cuts = 0, 1 << count
    for job in father:
        if not marks[2, job]:
            index = last + 1 if index == first else index
            child[index], index = job, index + 1
    for index in range(count):
        before = _before(child, index)
        cuts |= (before != marks[0, child[index]] and before != marks[1, child[index]]) << index
    return cuts


@inner
def _put(shop: Shop, plan: Sequences, work: Workspace, stretch: Stretch, order: Ints) -> bool:
    """Put an order on the line, if it fits."""
    places, line, draft = plan.places, plan.lines[stretch.machine], work.drafts[0, : len(order)]
    free, setting = state_at(shop, places[stretch.first])
    for index in range(len(order)):
        free, setting, _ = take_up(shop, line, order[index], shop.options[order[index], line.pool], free, setting)
        draft[index].job, draft[index].rank = order[index], RESEQUENCED
    if free >= NEVER or tail_change(shop, places, line, stretch.last, (free, setting), np.inf, work.tally[0]) == np.inf:
        return False
    replace(shop, places, line, stretch.first, stretch.last, draft, work.tally[0])
    return True


@inner
def _admit(population: Population, cost: float, birth: int) -> None:
    """If the child beats all members like it, it replaces the nearest. If none is like it, the worst goes."""
    orders, costs, child, place = population.orders, population.costs, population.orders[-1], 0
    for member in range(len(costs)):
        place = member if costs[member] > costs[place] else place
    for index in range(len(child)):
        population.marks[0, child[index]] = _before(child, index)
    nearest = population.kinship + 1
    for member in range(len(costs) if cost < costs[place] and birth >= len(costs) else 0):
        distance = 0
        for index in range(len(child)):
            distance += population.marks[0, orders[member, index]] != _before(orders[member], index)
        if distance <= population.kinship and costs[member] <= cost:
            return
        if distance < nearest:
            place, nearest = member, distance
    if cost < costs[place]:
        costs[place] = cost
        _copy(child, orders[place])


@inlined
def _before(order: Ints, index: int) -> int:
    return int(order[index - 1]) if index else -1


@inlined
def _copy(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]
