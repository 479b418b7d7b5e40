"""From a plant, or a lone work center, to a checked plan."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lagdb.errors import LagdbError
from lagdb.planning import limits
from lagdb.planning.check import check_outcome
from lagdb.planning.explain.explaining import explained
from lagdb.planning.inputs import Plant
from lagdb.planning.model import order_advice
from lagdb.planning.model.center import Formulation
from lagdb.planning.model.plant import PlantFormulation, formulate
from lagdb.planning.model.screening import missed_pins
from lagdb.planning.outcome import CenterOutcome, Outcome, PlannedJob, Trouble
from lagdb.planning.replan.fitting import finishes
from lagdb.planning.replan.resequencing import resequence_cost
from lagdb.planning.replan.scenarios import solve_pair
from lagdb.planning.replan.solving import Options, Solver
from lagdb.planning.replan.warm_start import last_places, last_prices
from lagdb.planning.results.jobs import planned_jobs
from lagdb.planning.results.orders import TimedPlan, planned_orders
from lagdb.solver.model import UNPLANNED, Progress, Solution

__all__ = ["Options", "plan_plant"]

_NO_ROOM = (
    "Its machines retire, go down or close for good, and the time left holds only the other jobs.",
    "End the downtime, extend the calendar or available_until, or allow another machine.",
)


def plan_plant(
    plant: Plant,
    options: Options,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Outcome:
    is_replan = options.mode in ("repair", "partial") or options.source == "auto_replan" or plant.live is not None
    solver = Solver(options, resequence_cost(plant, is_replan=is_replan), on_progress, should_stop)
    solved, seconds = _solved(plant, solver)
    outcome = explained(solved[0][0], _checked(*solved[0], seconds))
    return replace(outcome, baseline=_checked(*solved[1], seconds)) if plant.live else outcome


def _solved(plant: Plant, solver: Solver) -> tuple[list[tuple[TimedPlan, Solution]], float]:
    """Give the plant's solution, then a scenario's baseline, and the seconds that they took.

    If the solver finds no room for a step, or misses a pin, that job is dropped and the rest are solved again.
    """
    dropped: tuple[dict[int, Trouble], dict[int, Trouble]] = {}, {}
    seconds = 0.0
    while True:
        formulation = formulate(plant, dropped=dropped[0])
        began = time.perf_counter()
        sides = _solve(formulation, solver, dropped[1])
        seconds += time.perf_counter() - began
        solved = [(TimedPlan(side, finishes(side.problem, solution.plan)), solution) for side, solution in sides]
        failed = [_failed_steps(timed) for timed, _ in solved]
        if not any(failed):
            break
        for known, new in zip(dropped, failed, strict=False):
            known.update(new)
        solver = solver.within(0.5)
    if any(dropped):
        solved = [(timed, replace(solution, is_selection_proven=False)) for timed, solution in solved]
    return solved, seconds


def _solve(
    formulation: PlantFormulation, solver: Solver, dropped_live: dict[int, Trouble]
) -> list[tuple[PlantFormulation, Solution]]:
    plant = formulation.plant
    if solver.options.method == "classic" and formulation.problem.is_plant:
        raise LagdbError("The method 'classic' cannot plan orders of several steps. Solve with the method 'auto'.")
    if plant.live is None:
        places = last_places(formulation) if any(center.last_run for center in plant.centers) else None
        return [(formulation, solver.solve(formulation, places, last_prices(formulation)))]
    # Losing a frozen place must not pass for a gain.
    thawed = [{demand.job.name for demand in part.waiting} for part in formulation.parts]
    pair = solve_pair(formulation, formulate(plant.live, thawed, dropped_live), solver)
    return [(side.formulation, side.solution) for side in pair]


def _failed_steps(timed: TimedPlan) -> dict[int, Trouble]:
    formulation, graph = timed.formulation, timed.formulation.graph
    planned = set(timed.topological)
    crowded_out = {
        number: Trouble(node.job.name, False, *_NO_ROOM)
        for number in formulation.topological
        if number not in planned and (node := graph.nodes[number]).job and node.order is not None
    }
    return crowded_out or missed_pins(formulation.plant, graph, formulation.grid, formulation.fixed, timed.ends)


def _checked(timed: TimedPlan, solution: Solution, seconds: float) -> Outcome:
    """Give the jobs' places, and the reasons for those that have none."""
    formulation = timed.formulation
    plant, graph, grid = formulation.plant, formulation.graph, formulation.grid
    parts = list(zip(timed.parts, formulation.split(solution), strict=True))
    jobs = [planned_jobs(*part) for part in parts]
    limits.YEARS.check(100 * max((job.end_slot for rows in jobs for job in rows), default=0) / grid.last_slot)
    orders = planned_orders(timed, jobs)
    remarks: list[list[Trouble]] = [[] for _ in parts]
    for member, trouble in order_advice.out_of_order(plant, graph):
        remarks[member].append(trouble)
    centers = [_center_outcome(*part, rows, found) for part, rows, found in zip(parts, jobs, remarks, strict=True)]
    problems = [*formulation.troubles, *order_advice.odd_orders(plant, graph)]
    outcome = Outcome(grid.instant(0), solution, seconds, centers, problems, orders)
    check_outcome(plant, outcome)
    return outcome


def _center_outcome(
    part: Formulation, solution: Solution, jobs: list[PlannedJob], remarks: list[Trouble]
) -> CenterOutcome:
    crowded_out = np.flatnonzero(solution.plan.machine == UNPLANNED)
    problems = [*part.troubles, *(Trouble(part.waiting[j].job.name, False, *_NO_ROOM) for j in crowded_out), *remarks]
    left_out = {trouble.job for trouble in problems if trouble.is_planned is False}
    return CenterOutcome(
        jobs, [trouble for trouble in problems if not (trouble.is_planned and trouble.job in left_out)]
    )
