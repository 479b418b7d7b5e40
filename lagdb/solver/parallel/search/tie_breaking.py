"""Among plans of equal cost, resequencing and changeovers, the earlier due time goes first, then the greater weight.

A job moves forward, on its machine or on one that is no slower for it, if it then ends sooner, delays no job of equal
or higher priority, and leaves no machine idle for longer. So the moves come to an end. With changeovers, it may take
the rest of its run along.
"""

from lagdb.solver.core.jit import inlined, inner, kernel
from lagdb.solver.core.shop import Shop
from lagdb.solver.core.timing import earliest_end, finish_time, is_given, position_at
from lagdb.solver.model import Plan
from lagdb.solver.parallel.parameters import SEARCH
from lagdb.solver.parallel.search.moves import cross_exchange, reorder
from lagdb.solver.parallel.search.sequences import Sequences, Workspace, load, plan_of, row_at, workspace
from lagdb.solver.run.stability import Baseline

_MOST_MACHINES = 16
_FARTHEST = 64


def trifle(shop: Shop, cost: float) -> float:
    """Give a price that is well above the rounding error in a cost, and far below any real difference."""
    return 1e-11 * (cost + float((shop.jobs["slope"] + shop.jobs["curvature"]).min()))


def with_ties_broken(shop: Shop, plan: Plan, baseline: Baseline, resequence_cost: float, noise: float) -> Plan:
    """`resequence_cost` must be well above the `noise` in a change of cost."""
    sequences = load(shop, plan, baseline)
    work = workspace(sequences, resequence_cost * bool(baseline.old_jobs), 10 * noise)
    _break_ties(shop, sequences, work, noise, SEARCH.tie_steps + 10 * len(shop.jobs))
    return plan_of(sequences)


@kernel
def _break_ties(shop: Shop, plan: Sequences, work: Workspace, noise: float, most_steps: int) -> None:
    """Sort each machine's own jobs, then try other machines, and repeat until nothing moves."""
    tally, lines, quiet_passes, is_across = work.tally[0], plan.lines, 0, False
    while quiet_passes < 2:
        quiet_passes += 1
        for machine in range(len(lines)):
            row = lines[machine].first
            while row < lines[machine].first + lines[machine].count:
                if tally.steps > most_steps:
                    return
                for turn in range(is_across, min(len(lines), _MOST_MACHINES) if is_across else 1):
                    if _advance(shop, plan, work, machine, row, (machine + turn) % len(lines), noise):
                        quiet_passes, row = 0, row - is_across
                        break
                row += 1
        is_across = not is_across


@inner
def _advance(shop: Shop, plan: Sequences, work: Workspace, machine: int, row: int, other: int, noise: float) -> bool:
    """Move a job to the first place on a machine that the rule allows."""
    places, own, line = plan.places, plan.lines[machine], plan.lines[other]
    option, priority = shop.options[places[row].job, line.pool], shop.jobs[places[row].job].priority
    work.tally[0].steps += 1
    if not 0 < option.duration <= places[row].duration:
        return False
    deadline = position_at(shop, line.pool, finish_time(shop, own.pool, places[row + 1].free) - 1)
    first = last = row - 1 if other == machine else row_at(places, line, deadline - option.duration)
    while first > max(line.first, last - _FARTHEST) and places[first].free > option.release:
        if other == machine and shop.jobs[places[first].job].priority <= priority:
            break
        first -= 1
    work.tally[0].steps += 8 + last - first
    for target in range(max(first, line.first), last + 1):
        end = earliest_end(shop, line, option, places[target].free)
        stop = row if other == machine else line.first + line.count
        if end <= deadline and _gives_way(shop, plan, work, other, (target, stop), end, option.duration, priority):
            if other == machine and _move_ahead(shop, plan, work, machine, (target, row), noise):
                return True
            if other != machine and cross_exchange(shop, plan, work, (machine, other), (row, target), (1, 1), noise):
                return True
    return False


@inlined
def _move_ahead(
    shop: Shop, plan: Sequences, work: Workspace, machine: int, rows: tuple[int, int], noise: float
) -> bool:
    """Move a job to an earlier row: alone, or else with the rest of its run."""
    (target, row), end = rows, plan.lines[machine].first + plan.lines[machine].count
    if reorder(shop, plan, work, machine, (target, target, row, row + 1), noise):
        return True
    last = row + 1
    while is_given(shop.setups) and last < end and not plan.places[last].changeover:
        last += 1
    return last > row + 1 and reorder(shop, plan, work, machine, (target, target, row, last), noise)


@inner
def _gives_way(
    shop: Shop,
    plan: Sequences,
    work: Workspace,
    machine: int,
    rows: tuple[int, int],
    free: int,
    duration: int,
    priority: int,
) -> bool:
    """Whether a job that ends at `free` delays only jobs of lower priority, and by no more than its duration."""
    for row in range(rows[0], rows[1]):
        place, start = plan.places[row], plan.places[row + 1].free - plan.places[row].duration
        work.tally[0].steps += 1
        if free <= start:
            break
        if shop.jobs[place.job].priority <= priority or free > start + duration:
            return False
        free = earliest_end(shop, plan.lines[machine], place, free)
    return True
