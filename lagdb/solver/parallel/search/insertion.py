"""Cheapest insertion: each job that a plan lacks goes where it adds least cost, and all others keep their order."""

import numpy as np

from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.core.shop import Shop
from lagdb.solver.core.timing import NEVER, cost_at, take_up
from lagdb.solver.model import UNPLANNED, Ints, Plan
from lagdb.solver.parallel.construction.list_scheduling import list_schedule
from lagdb.solver.parallel.parameters import SEARCH
from lagdb.solver.parallel.search.sequences import (
    RESEQUENCED,
    Sequences,
    Workspace,
    load,
    plan_of,
    replace,
    row_at,
    state_at,
    tail_change,
    workspace,
)
from lagdb.solver.parallel.search.tie_breaking import trifle
from lagdb.solver.run.stability import Baseline


def completed(shop: Shop, plan: Plan, baseline: Baseline) -> Plan:
    """Add the jobs that a feasible plan leaves out. Those for which the effort runs out take free gaps."""
    missing = np.flatnonzero(plan.machine == UNPLANNED)
    if len(missing):
        missing, sequences = (
            missing[np.argsort(shop.jobs["priority"][missing], kind="stable")],
            load(shop, plan, baseline),
        )
        _insert_all(shop, sequences, workspace(sequences, 0.0, trifle(shop, 0.0)), missing, SEARCH.insertion_steps)
        plan = plan_of(sequences)
        missing = missing[plan.machine[missing] == UNPLANNED]
    return list_schedule(shop, missing, plan) if len(missing) else plan


@kernel
def _insert_all(shop: Shop, plan: Sequences, work: Workspace, missing: Ints, most_steps: int) -> None:
    tally, draft = work.tally[0], work.drafts[0, :1]
    for done in range(len(missing)):
        if tally.steps > most_steps:
            return
        enough = tally.steps + (most_steps - tally.steps) // (len(missing) - done)
        machine, row = _cheapest_place(shop, plan, work, missing[done], enough)
        if machine != UNPLANNED:
            draft[0].job, draft[0].rank = missing[done], RESEQUENCED
            replace(shop, plan.places, plan.lines[machine], row, row, draft, tally)


@inner
def _cheapest_place(shop: Shop, plan: Sequences, work: Workspace, job: int, enough: int) -> tuple[int, int]:
    """Try the machines in turn until `enough` steps are done. Each is tried from its end, where costing is quick."""
    places, tally = plan.places, work.tally[0]
    least, soonest, best_machine, best_row = np.inf, NEVER, UNPLANNED, 0
    for turn in range(len(plan.lines)):
        machine = (job + turn) % len(plan.lines)
        line = plan.lines[machine]
        option = shop.options[job, line.pool]
        if option.duration == 0 or line.count == line.room:
            continue
        for row in range(line.first + line.count, row_at(places, line, option.release) - 1, -1):
            free, setting = state_at(shop, places[row])
            end, setting, changeover = take_up(shop, line, job, option, free, setting)
            cost = cost_at(shop, job, line.pool, option, end) + tally.changeover_price * changeover
            tally.steps += 1
            if end < NEVER and cost - tally.changeover_price * places[row].changeover <= least:
                cost += tail_change(shop, places, line, row, (end, setting), least - cost, tally)
                # Of equal places, the one that delays no other job wins, and then the soonest.
                order = end + (NEVER >> 1) * (
                    row < line.first + line.count and end > places[row + 1].free - places[row].duration
                )
                if cost < least or (cost == least < np.inf and order < soonest):
                    least, soonest, best_machine, best_row = cost, order, machine, row
        if tally.steps > enough and best_machine != UNPLANNED:
            break
    return best_machine, best_row
