"""CP-SAT through PyJobShop, as its users would call it: no hint, and no setting but the time and the threads.

It takes the plants of this package, in which each order is a run of jobs that ends in a milestone.
"""

import numpy as np
from pyjobshop import Model

from benchmarks.plants.check import checked_cost
from benchmarks.solver.answer import Answer, Limits, NoAnswerError
from lagdb.solver.model import NO_MACHINE, Ints, Plan, Problem

SCALE = 4
"""PyJobShop takes whole weights."""


def cp_sat(problem: Problem, limits: Limits, horizon: int) -> Answer:
    """Breaks are dear, so the calendars end at `horizon`."""
    if any(pool.changeovers for pool in problem.pools):
        raise NoAnswerError("not run: changeovers")
    result = _model(problem, horizon).solve(time_limit=limits.seconds, num_workers=limits.threads, display=False)
    if not np.isfinite(result.objective):
        raise NoAnswerError("no plan")
    pools, begins = np.array([(task.resources[0], task.start) for task in result.best.tasks]).T
    # Short of the optimum, the objective that it reports can be above its plan's cost.
    plan = on_machines(problem, pools, begins)
    return Answer(plan, checked_cost(problem, plan), result.lower_bound / SCALE, result.runtime)


def _model(problem: Problem, horizon: int) -> Model:
    """A pool of identical machines is one resource, which spares CP-SAT their symmetry."""
    model, resources, tasks, first = Model(), [], {}, 0
    for pool in problem.pools:
        edges = np.append(0, pool.open[pool.open[:, 0] < horizon].ravel())[:-1].reshape(-1, 2).tolist()
        breaks, count = [(closes, opens) for closes, opens in edges if closes < opens], len(pool.machines)
        resources.append(model.add_machine(breaks) if count == 1 else model.add_renewable(count, breaks))
    ends = {after: (before, wait) for before, after, wait in problem.links.tolist() if problem.milestones[after]}
    for end, (_, wait) in sorted(ends.items()):
        weight, due = int(problem.weights[end] * SCALE), int(problem.dues[end]) - wait
        order = model.add_job(weight, int(problem.releases[end]), horizon, due)
        for job in range(first, end):
            pools = np.flatnonzero(problem.durations[job]).tolist()
            tasks[job] = model.add_task(order, allow_breaks=bool(resources[pools[0]].breaks))
            for pool in pools:
                demand = None if len(problem.pools[pool].machines) == 1 else 1
                model.add_mode(tasks[job], resources[pool], int(problem.durations[job, pool]), demand)
        first = end + 1
    for before, after, wait in problem.links.tolist():
        if after in tasks:
            last, more = ends.get(before, (before, 0))
            model.add_end_before_start(tasks[last], tasks[after], wait + more)
    model.set_objective(weight_total_tardiness=1)
    return model


def on_machines(problem: Problem, pools: Ints, begins: Ints) -> Plan:
    """Give each job, in order of start, the machine of its pool that has been free longest."""
    jobs, first = np.flatnonzero(~problem.milestones), np.cumsum([0, *(len(pool.machines) for pool in problem.pools)])
    plan, free = (
        Plan(np.full(len(problem.weights), NO_MACHINE), np.zeros(len(problem.weights), np.int64)),
        np.zeros(first[-1]),
    )
    for row in np.argsort(begins):
        job, pool = jobs[row], pools[row]
        machine = plan.machine[job] = first[pool] + np.argmin(free[first[pool] : first[pool + 1]])
        plan.start[job] = problem.pools[pool].position(begins[row])
        free[machine] = plan.start[job] + problem.durations[job, pool]
    return plan
