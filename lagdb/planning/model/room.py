"""Jobs that find no room on any machine, and what is to blame."""

from dataclasses import replace
from functools import partial

import numpy as np

from lagdb.planning.model.center import CenterModel
from lagdb.planning.outcome import Trouble
from lagdb.planning.shop.demands import Demand
from lagdb.planning.time import spans
from lagdb.solver import evaluate
from lagdb.solver.model import FOREVER, UNPLANNED, Evaluation, Ints, Plan, Pool, Problem


def alone(problem: Problem, changeovers: bool = True) -> Evaluation:
    """Time each job as if no other needed a machine. Like all the solver's kernels, this loads on the first call."""
    from lagdb.solver import evaluation

    return evaluation.alone(problem, changeovers)


def without_homeless(model: CenterModel) -> CenterModel:
    """Leave out the jobs that no window could hold, were each the only one waiting."""
    fits = _fits(model.problem)
    if fits.all():
        return model
    blamed: dict[int, Trouble] = {}
    for rule in model.rules:
        if lifted := rule.lifted(model.problem):
            free = _free_slots(model)
            freed = np.flatnonzero(_fits(lifted) & ~fits).tolist()
            blamed |= {job: trouble for job in freed if (trouble := rule.no_room(model.waiting[job], free))}
    troubles = [blamed.get(job) or _nowhere(model, model.waiting[job]) for job in np.flatnonzero(~fits).tolist()]
    may_be_freed = any(fixed.state in ("pinned", "frozen") for fixed in model.fixed)
    model = replace(model, troubles=model.troubles + troubles, conflicts=model.conflicts + troubles * may_be_freed)
    return model.with_jobs([model.waiting[job] for job in np.flatnonzero(fits)])


def crowded_out(model: CenterModel, plan: Plan, jobs: list[int]) -> list[Trouble]:
    """Explain jobs that a plan leaves out. A rule is blamed if, without it, they would fit after the others."""
    blamed: dict[int, Trouble] = {}
    for rule in model.rules if jobs else ():
        if lifted := rule.lifted(model.problem):
            machine, start, free = plan.machine.copy(), plan.start.copy(), _free_slots(model)
            machine[jobs], start[jobs] = alone(lifted).plan.machine[jobs], FOREVER
            fits = evaluate(lifted, Plan(machine, start)).finishes != UNPLANNED
            blamed |= {job: why for job in jobs if fits[job] and (why := rule.no_room(model.waiting[job], free))}
    problem = "Its machines retire, go down or close for good, and the time left holds only the other jobs."
    remedy = "End the downtime, extend the calendar or available_until, or allow another machine."
    return [blamed.get(job) or Trouble(model.waiting[job].job.name, False, problem, remedy) for job in jobs]


def _fits(problem: Problem) -> np.typing.NDArray[np.bool_]:
    """Most shops plainly have room for each job, and the solver need not be asked."""
    if not problem.durations.size:
        return np.zeros(len(problem.weights), np.bool_)
    if problem.features <= {"changeovers"} and all(map(partial(_has_room, problem), problem.pools)):
        return np.ones(len(problem.weights), np.bool_)
    return np.asarray(alone(problem, changeovers=False).finishes != UNPLANNED)


def _has_room(problem: Problem, pool: Pool) -> bool:
    """Tell whether a machine's last window holds the longest job after the last release."""
    released, longest = int(pool.position(problem.releases.max(keepdims=True))[0]), int(problem.durations.max())
    return any(len(windows) and max(windows[-1, 0], released) + longest <= windows[-1, 1] for windows in pool.machines)


def _free_slots(model: CenterModel) -> dict[str, Ints]:
    return {name: spans.intersect(line.axis.open, model.floor.free_slots(line)) for name, line in model.lines.items()}


def _nowhere(model: CenterModel, demand: Demand) -> Trouble:
    if not model.lines:
        return Trouble(demand.job.name, False, "The work center has no machines.", "Insert them into lagdb.machine.")
    where = f"its machines ({', '.join(demand.options)})" if demand.options else "every machine"
    return Trouble(
        demand.job.name,
        False,
        f"It has nowhere to run: after its release, downtime, retirement or the calendar leaves {where} no stretch "
        "long enough for it in the next 100 years.",
        "End the downtime or set its jobs_resume, extend the calendar or available_until, or allow another machine. "
        "A shift shorter than a slot counts for nothing.",
    )
