"""Each crew's and tool's capacity, use and prices, and the jobs that wait for it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from lagdb.planning.inputs import DAY
from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.outcome import Outcome, PlannedResource, ResourceStretch
from lagdb.planning.results.capacity import LONGEST_IDLE, free_end
from lagdb.planning.shop.fixed import Fixed
from lagdb.planning.shop.roster import Roster, Supply
from lagdb.planning.shop.timelines import MARGIN
from lagdb.planning.time import spans
from lagdb.solver.model import FOREVER, UNPLANNED, Ints, Pool


class ResourceWait(NamedTuple):
    """A machine's job could have worked in some slots, but for a resource."""

    member: int
    machine: str | None
    resource: int
    slots: Ints


def resource_waits(solved: SolvedPlant) -> Iterator[ResourceWait]:
    model, staffing, rule = solved.model, solved.solution.staffing, solved.model.layout.resources
    if staffing is None or rule is None:
        return
    own = staffing.work[staffing.work[:, 1] > 0]
    firsts = np.searchsorted(own[:, 0], np.arange(len(solved.finishes) + 1)).tolist()
    for member, section in enumerate(model.sections()):
        part, rows, machines = section.part, section.rows, solved.plan_of(section).machine
        for fixed in part.fixed:
            yield from (ResourceWait(member, fixed.machine, *pause) for pause in _pauses(rule.roster, fixed))
        pools, names = part.pools_of(machines), [name for _, name in part.machines]
        for job in np.flatnonzero((solved.finishes[rows] > staffing.unhindered[rows, 1]) & (pools >= 0)).tolist():
            row = rows.start + job
            # Where only several needs together put it off, the first takes the blame.
            needs = model.needs_of[row] if staffing.held_by[row] == UNPLANNED else [staffing.held_by[row]]
            members = [each for need in needs if (each := solved.members[need]) not in (UNPLANNED, rule.roster.nobody)]
            edges = np.r_[staffing.unhindered[row, 0], own[firsts[row] : firsts[row + 1], 2:].ravel()][:-1]
            gaps = [spans.clip(part.problem.pools[pools[job]].open, *gap) for gap in edges.reshape(-1, 2).tolist()]
            if members:
                yield ResourceWait(member, names[machines[job]], members[0], np.concatenate(gaps))


def _pauses(roster: Roster, fixed: Fixed) -> Iterator[tuple[int, Ints]]:
    """Give the slots in which a fixed job pauses, by the first crew that is too small."""
    if (team := fixed.team) is None or not team.is_there:
        return
    left = spans.subtract(spans.clip(team.time.slots, fixed.start_slot, fixed.end_slot), fixed.busy)
    found: dict[int, Ints] = {}
    for phase, start, end in (("setup", 0, team.split), ("run", team.split, FOREVER)) if len(left) else ():
        for member, short in roster.short(team.wants, team.members, phase).items():
            slots = spans.intersect(left, spans.clip(short, start, min(end, fixed.end_slot)))
            found[member], left = spans.union(found.get(member, slots), slots), spans.subtract(left, slots)
    yield from ((member, slots) for member, slots in found.items() if len(slots))


def with_resources(solved: SolvedPlant, outcome: Outcome) -> Outcome:
    if not (rule := solved.model.layout.resources):
        return outcome
    uses, waits = defaultdict[int | None, list[tuple[int, ...]]](list), defaultdict(list)
    for need in (need for center in outcome.centers for need in center.needs):
        uses[need.resource_no] += [(*row, round(100 * need.amount)) for row in need.used_slots or ()]
    for wait in resource_waits(solved):
        waits[wait.resource].append(wait.slots)
    reach, last_end = free_end(solved) + MARGIN // rule.grid.slot, max(center.last_end for center in outcome.centers)
    resources, stretches = [], list[ResourceStretch]()
    for number, (record, supply) in enumerate(zip(rule.plant.resources, rule.roster.supplies, strict=False)):
        slots, units = supply.steps(0)
        if slots[-1] > reach:
            slots, units = np.append(slots[slots < reach], reach), np.append(units[slots < reach], 0)
        resources.append(PlannedResource(number + 1, record.name, record.kind, slots.tolist(), (units / 100).tolist()))
        used, waiting = (
            np.array(uses[number + 1], np.int64).reshape(-1, 3),
            np.vstack([spans.merge([]), *waits[number]]),
        )
        stretches += _stretches(solved, number, supply, (used, waiting), last_end)
    return replace(outcome, resources=resources, resource_prices=stretches)


def _stretches(
    solved: SolvedPlant, number: int, supply: Supply, loads: tuple[Ints, Ints], last_end: int
) -> Iterator[ResourceStretch]:
    """`loads` has rows of [start, end, amount] for its use, and of [start, end) for the jobs that wait."""
    problem, grid, (used, waiting) = solved.model.problem, solved.model.layout.grid, loads
    resource, curve = problem.resources[number], solved.solution.prices[len(problem.pools) + number]
    calendar, taken = resource.calendar, np.rint(np.reshape(resource.taken, (-1, 3)) * (1, 1, 100)).astype(np.int64)
    priced = _in_slots(calendar, np.column_stack((curve.edges[:-1], curve.edges[1:]))[curve.values > 0])
    end = max(last_end, int(priced.max(initial=0)))
    idle = spans.complement(spans.union(used[:, :2], waiting, priced), 0, end)

    # Days differ in length, so each gets its own row.
    days = np.arange(end if grid.slot == DAY else 0)
    cuts = np.concatenate(([0, end], supply.slots, days, *(rows[:, :2].ravel() for rows in (priced, taken, *loads))))
    cuts = np.unique(cuts[(cuts >= 0) & (cuts <= end)])
    first, count = cuts[:-1], np.diff(cuts)
    capacity, jobs = supply.at(first), spans.depth(waiting, first)
    in_use, fixed = (spans.totals(rows[:, :2], rows[:, 2], first) for rows in (used, taken))
    prices = np.append(curve.values, 0.0)[np.searchsorted(curve.edges, calendar.position(first), side="right") - 1]
    shown = (capacity + in_use + jobs > 0) & (spans.depth(idle[idle[:, 1] - idle[:, 0] > LONGEST_IDLE], first) == 0)
    times = grid.instants(first), grid.instants(first + count)
    columns = first, count, *times, prices * (capacity > 0), capacity / 100, in_use / 100, fixed / 100, jobs
    yield from map(ResourceStretch._make, zip(repeat(number + 1), *(column[shown].tolist() for column in columns)))


def _in_slots(calendar: Pool, positions: Ints) -> Ints:
    """Give each row of positions from its first slot to its last."""
    positions = np.minimum(positions, calendar.opened[-1])
    positions = positions[positions[:, 0] < positions[:, 1]]
    return np.column_stack((calendar.slot(positions[:, 0]), calendar.slot(positions[:, 1] - 1) + 1))
