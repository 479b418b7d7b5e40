"""Times a plan without any search, by the same step as the general engine's decoders."""

from dataclasses import replace

import numpy as np

from lagdb.solver.compile.parts import KERNELS
from lagdb.solver.general.decoder import Schedule, decoded, each_alone
from lagdb.solver.general.layout import Layout, lay_out_graph
from lagdb.solver.general.staffing import staffing_of
from lagdb.solver.model import UNPLANNED, Evaluation, Plan, Problem
from lagdb.solver.validation import checked_plan, checked_problem


def in_sequence(problem: Problem, plan: Plan) -> Evaluation:
    """See `lagdb.solver.evaluate`."""
    problem = checked_problem(problem)
    plan, graph = checked_plan("plan", plan, problem), _laid_out(problem).graph
    schedule = decoded(graph, plan, may_reassign=False)
    return replace(_evaluation(problem, schedule), staffing=staffing_of(graph, schedule.plan))


def alone(problem: Problem, changeovers: bool = True) -> Evaluation:
    """Put each job on its best machine, as if no other job needed one, or a crew or a tool.

    It still waits for its links. Machines are set up as at the start, unless `changeovers` are to be ignored.
    """
    if not changeovers:
        problem = replace(problem, pools=tuple(replace(pool, changeovers=None) for pool in problem.pools))
    problem = checked_problem(problem)
    layout = _laid_out(problem)
    return _evaluation(problem, each_alone(layout.graph, layout.order))


def _laid_out(problem: Problem) -> Layout:
    KERNELS.wait_for("crews" if problem.resources else "evaluation")
    return lay_out_graph(problem, is_for_search=False)


def _evaluation(problem: Problem, schedule: Schedule) -> Evaluation:
    """A schedule's own cost and overrun leave out what no plan can avoid."""
    assert problem.links is not None and problem.latest is not None
    plan, finishes, (before, after, waits) = schedule.plan, schedule.finishes, problem.links.T
    is_planned, ready = plan.machine != UNPLANNED, problem.releases.copy()
    np.maximum.at(ready, after, finishes[before] + waits)
    ready[after[~is_planned[before]]] = UNPLANNED
    late = np.maximum(finishes - problem.dues, 0.0)[is_planned]
    cost = problem.fixed_cost + float((problem.weights[is_planned] * late ** (1 + problem.squared)).sum())
    overrun = int(np.maximum(finishes - problem.latest, 0)[is_planned].sum())
    starts = np.where(is_planned, schedule.jobs["begin"], UNPLANNED)
    return Evaluation(plan, ready, starts, finishes, schedule.jobs["changeover"].copy(), cost, overrun)
