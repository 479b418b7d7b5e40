"""The Metropolis algorithm: random moves at one temperature, drawn mostly from around the jobs that are late.

Two biases fade with the temperature. Work has a price, which keeps jobs on their fast machines and closes idle time.
Within a machine, jobs with less slack lean towards the front. Both make room long before any job is late.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.changeovers import Setups
from lagdb.solver.core.jit import inlined, inner, kernel, pruned
from lagdb.solver.core.rng import below, exponential, random_bits
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import finish_time, is_given, position_at
from lagdb.solver.model import Ints, Plan
from lagdb.solver.parallel.search.heat_bath import scan_line
from lagdb.solver.parallel.search.moves import Segments, cross_exchange, reorder
from lagdb.solver.parallel.search.runs import best_seam, draw_part, shifted
from lagdb.solver.parallel.search.sequences import RESEQUENCED, STEPS_PER_MOVE, Sequences, Workspace, row_at, write_plan

Spot = tuple[int, int]
"""A machine and a row."""


class Stage(NamedTuple):
    """The temperature and effort of one call, and the mix of moves as chances in 256."""

    temperature: float
    effort: int
    seed: int
    slack_price: float
    """What it is worth to pass a job that has one slot more slack."""

    most_slack: int
    anywhere: int
    reorders: int
    scans: int
    retimed: int
    exchange_size: int
    reach: int
    seam_reach: int


class Scope(NamedTuple):
    """The machines that one thread may change, and by job the pools that it may use."""

    machines: Ints
    is_included: Ints
    first_pool: Ints
    pools: Ints
    focus: Ints
    """Room for a machine and a row for each job."""


@kernel
def metropolis(
    shop: Shop, plan: Sequences, work: Workspace, scope: Scope, stage: Stage, best: Plan, record: float
) -> float:
    """Try moves until the effort is spent. Write each plan whose objective beats `record` to `best`, and return it."""
    tally, seed, focused = work.tally[0], stage.seed, _find_focus(plan, work.tally[0], scope)
    tally.steps = 0
    while tally.steps < stage.effort * STEPS_PER_MOVE:
        seed += 3
        tally.steps += 4
        where, how, more = random_bits(seed), random_bits(seed + 1), random_bits(seed + 2)
        machine, row = _draw_job(shop, plan, scope, stage, focused, where, more >> 40)
        if row < 0:
            continue
        if _try_move(shop, plan, work, scope, stage, (machine, row), (how, more)) and tally.objective < record:
            record = tally.objective - 1e-12 * abs(tally.objective)
            write_plan(plan, best)
            tally.steps += len(best.start) // 4
    return record


@inlined
def _try_move(
    shop: Shop, plan: Sequences, work: Workspace, scope: Scope, stage: Stage, job: Spot, bits: tuple[int, int]
) -> bool:
    """Draw a move for the job at a machine and row."""
    (machine, row), (how, more), tally = job, bits, work.tally[0]
    line, allowance = plan.lines[machine], stage.temperature * exponential(how)  # This gives Metropolis's rule.
    other, other_row = _draw_target(shop, plan, scope, stage, machine, row, how >> 10, more)
    is_homing = tally.resequence_cost > 0 and plan.places[row].rank == RESEQUENCED and more >> 62 > 0
    if is_homing:
        other, other_row = _old_place(plan, scope, plan.places[row].job, other, other_row)
    elif is_given(shop.setups):
        return _try_run_move(
            shop.setups, shop, plan, work, stage, (job, (other, other_row)), random_bits(more), allowance
        )
    if other != machine:
        return cross_exchange(shop, plan, work, (machine, other), (row, other_row), (1, stage.exchange_size), allowance)
    segments = _draw_segments(line, row, other_row, more >> 36)
    if (how >> 18) & 255 < stage.scans and not is_homing:
        distance = 4 + (line.count >> (below(more, 1024) >> 8))
        limit = min(row + distance, line.first + line.count - 1) if other_row > row else max(row - distance, line.first)
        segments = scan_line(shop, plan.places, line, row, limit, stage.temperature, more >> 20)
        tally.steps += 2 * abs(limit - row)
    else:
        allowance += _slack_gain(plan.places, segments, stage)
    return segments[3] - segments[0] > 1 and reorder(shop, plan, work, machine, segments, allowance)


@pruned
def _try_run_move(
    setups: Setups | None,
    shop: Shop,
    plan: Sequences,
    work: Workspace,
    stage: Stage,
    spots: tuple[Spot, Spot],
    bits: int,
    allowance: float,
) -> bool:
    """Take a job's run, or a part of it, to the best seam near a target."""
    if setups is None:
        return False
    ((machine, row), (other, target)), places = spots, plan.places
    part, reach = (
        draw_part(places, plan.lines[machine], row, bits),
        below(bits >> 26, stage.seam_reach) >> (bits >> 46 & 3),
    )
    is_ahead = target > row if other == machine else (bits >> 48) & 1 > 0
    if other == machine:
        target += part[1] - row if is_ahead else part[0] - row
    target = best_seam(shop, places, plan.lines[other], part, (target, target + (reach if is_ahead else -reach)))
    work.tally[0].steps += 4 + reach // 2
    if other != machine:
        sizes = part[1] - part[0], part[1] - part[0] + stage.exchange_size - 1
        return cross_exchange(shop, plan, work, (machine, other), (part[0], target), sizes, allowance)
    segments = shifted(places, plan.lines[machine], part, target, bits >> 49)
    allowance += _slack_gain(places, segments, stage)
    return segments[3] > segments[0] and reorder(shop, plan, work, machine, segments, allowance)


@inner
def _find_focus(plan: Sequences, tally: Any, scope: Scope) -> int:
    """List the jobs that add to the objective, and return their number."""
    count = 0
    for machine in scope.machines:
        for row in range(plan.lines[machine].first, plan.lines[machine].first + plan.lines[machine].count):
            place = plan.places[row]
            is_moved = tally.resequence_cost and place.rank == RESEQUENCED
            if place.cost > 0 or is_moved or (tally.changeover_cost and place.changeover):
                scope.focus[count, 0], scope.focus[count, 1] = machine, row
                count += 1
    return count


@inlined
def _draw_job(
    shop: Shop, plan: Sequences, scope: Scope, stage: Stage, focused: int, bits: int, more: int
) -> tuple[int, int]:
    """Draw a job somewhat before one in focus, on any machine; or any job. The row is -1 if there is none."""
    machine = scope.machines[below(bits, len(scope.machines))]
    line = plan.lines[np.uint64(machine)]
    row = line.first + below(bits >> 20, line.count)
    if focused and (bits >> 40) & 255 >= stage.anywhere:
        centre, row = scope.focus[below(bits >> 20, focused), 0], scope.focus[below(bits >> 20, focused), 1]
        if (bits >> 48) & 1:
            machine, line = centre, plan.lines[np.uint64(centre)]
        else:
            row = row_at(plan.places, line, _same_moment(shop, plan.lines[centre], plan.places[row].free, line))
        row += ((bits >> 49) & 1) - (below(more, stage.reach) >> ((bits >> 50) & 7))
    return machine, row if line.first <= row < line.first + line.count else -1


@inlined
def _draw_target(
    shop: Shop, plan: Sequences, scope: Scope, stage: Stage, machine: int, row: int, bits: int, more: int
) -> tuple[int, int]:
    """Draw the machine and row to take a job to: near its time, or anywhere from its release to its deadline."""
    place, line, other = plan.places[np.uint64(row)], plan.lines[np.uint64(machine)], machine
    first, count = scope.first_pool[place.job], scope.first_pool[place.job + 1] - scope.first_pool[place.job]
    for turn in range(3 if bits & 255 >= stage.reorders else 0):
        draw = random_bits(more + turn)
        pool = shop.pools[scope.pools[first + below(draw, count)]]
        drawn = pool.first_machine + below(draw >> 20, pool.last_machine - pool.first_machine)
        if drawn != machine and drawn < pool.last_machine and scope.is_included[drawn]:
            other = drawn
            break
    target = plan.lines[np.uint64(other)]
    if other == machine:
        distance = 1 + (below(more, 32) >> (2 + ((bits >> 17) & 3)))
        return other, row + (distance if (bits >> 16) & 1 else -distance)
    position = _same_moment(shop, line, place.free, target)
    if (bits >> 8) & 255 < stage.retimed:
        option = shop.options[np.uint64(place.job), np.uint64(target.pool)]
        position = _draw_position(option, position, plan.places[target.first + target.count].free, bits >> 17, more)
    return other, min(row_at(plan.places, target, position) + ((bits >> 16) & 1), target.first + target.count)


@inlined
def _draw_position(option: Any, now: int, last: int, bits: int, more: int) -> int:
    """Draw a start: just on time, any that is on time, or one at any scale of distance from `now`."""
    on_time = max(min(option.deadline - option.duration, last), option.release)
    if bits & 3 == 0:
        return int(on_time)
    if bits & 2:
        return int(option.release + below(more, on_time - option.release + 1))
    distance = below(more, last + 1) >> ((bits >> 2) & 7)
    return int(max(now + distance if (bits >> 5) & 1 else now - distance, option.release))


@inlined
def _same_moment(shop: Shop, line: Any, position: int, other: Any) -> int:
    if shop.pools[np.uint64(line.pool)].first_stretch == shop.pools[np.uint64(other.pool)].first_stretch:
        return position
    return position_at(shop, other.pool, finish_time(shop, line.pool, position))


@inner
def _old_place(plan: Sequences, scope: Scope, job: int, machine: int, row: int) -> tuple[int, int]:
    """Give the place in which a job would be in its old order, or else the given one."""
    home = plan.homes[job]
    if home.machine < 0 or not scope.is_included[home.machine]:
        return machine, row
    line = plan.lines[home.machine]
    row = line.first
    while row < line.first + line.count and plan.places[row].rank < home.rank:
        row += 1
    return home.machine, row


@inlined
def _draw_segments(line: Any, row: int, target: int, bits: int) -> Segments:
    """Move the job to a row of its own line, or swap it with the job there; now and then, with a neighbour."""
    target = min(max(target, line.first), line.first + line.count - 1)
    first, last = min(row, target), max(row, target) + 1
    moved, swapped = 1 + (bits & 7 == 0), ((bits >> 3) & 1) * (1 + ((bits >> 4) & 3 == 0))
    moved, swapped = (moved, swapped) if moved + swapped <= last - first else (1, 0)
    front, back = (moved, swapped) if row < target else (swapped, moved)
    return first, first + front, last - back, last


@inlined
def _slack_gain(places: Records, segments: Segments, stage: Stage) -> float:
    """Give the worth of a reordering to the bias that puts jobs with less slack first."""
    (first, middle, second, last), gain = segments, 0
    for row in range(first, last if stage.slack_price else first):
        shift = last - middle if row < middle else first - second if row >= second else last - second - middle + first
        end = places[np.uint64(row + 1)].free
        gain += shift * min(max(places[np.uint64(row)].deadline, end), end + stage.most_slack)
    return stage.slack_price * gain
