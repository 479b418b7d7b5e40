"""From a plant, or a lone work center, to a checked plan."""

from collections.abc import Callable
from dataclasses import replace

from lagdb.planning.check import check_outcome
from lagdb.planning.explain.advice import plant_advice, with_advice
from lagdb.planning.explain.lateness import with_lateness
from lagdb.planning.inputs import Plant
from lagdb.planning.model.solved import SolvedPlant
from lagdb.planning.outcome import Outcome
from lagdb.planning.replan.dropping import solve_plant
from lagdb.planning.replan.resequencing import resequence_cost, with_resequenced
from lagdb.planning.replan.solving import Options, Solver
from lagdb.planning.replan.warm_start import last_places
from lagdb.planning.results.capacity import with_capacity
from lagdb.planning.results.nodes import planned_nodes
from lagdb.planning.results.plan import planned
from lagdb.planning.results.resources import with_resources
from lagdb.planning.results.rounding import fraction, with_rounding
from lagdb.solver.model import Progress

__all__ = ["Options", "plan_plant"]


def plan_plant(
    plant: Plant,
    options: Options,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Outcome:
    is_replan = options.mode in ("repair", "partial") or options.source == "auto_replan" or plant.live is not None
    solver = Solver(options, resequence_cost(plant, is_replan=is_replan), on_progress, should_stop)
    (solved, *live), seconds = solve_plant(plant, solver)
    outcome = _completed(solved, _checked(solved, seconds))
    return replace(outcome, baseline=_checked(live[0], seconds)) if live else outcome


def _checked(solved: SolvedPlant, seconds: float) -> Outcome:
    outcome = planned(solved, seconds)
    check_outcome(solved.model.layout.plant, outcome)
    return outcome


def _completed(solved: SolvedPlant, outcome: Outcome) -> Outcome:
    """Add what the views and the what-ifs need beside the plan."""
    outcome, (plant, grid, *_) = with_resources(solved, with_lateness(solved, outcome)), solved.model.layout
    centers = [
        with_advice(own.model, with_rounding(own.model, with_resequenced(center, places)))
        for own, center, places in zip(solved.centers, outcome.centers, last_places(solved.model), strict=True)
    ]
    return replace(
        outcome,
        centers=list(with_capacity(solved, centers)),
        problems=[*outcome.problems, *plant_advice(plant, grid, outcome)],
        nodes=planned_nodes(solved),
        rounding_added=fraction(center.work_added for center in centers),
        shift_time_lost=fraction(center.shift_time_lost for center in centers),
    )
