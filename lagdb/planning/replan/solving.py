"""Calling the solver for a plant's model, from the places that jobs have had."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from lagdb.planning.model.plant import PlantModel
from lagdb.planning.replan.warm_start import WarmStart, plan_from
from lagdb.solver import solve
from lagdb.solver.model import Method, Mode, Progress, Solution


class Options(NamedTuple):
    time_limit: float
    target_gap: float = 0.0
    iterations: int | None = None
    method: Method = "auto"
    mode: Mode = "full"
    seed: int = 0
    threads: int | None = None
    source: Literal["call", "timetable", "auto_replan"] = "call"


class Solver(NamedTuple):
    """The settings of one call."""

    options: Options
    resequence_cost: float
    on_progress: Callable[[Progress], None] | None
    should_stop: Callable[[], bool] | None

    def within(self, share: float) -> "Solver":
        """Give the same solver with a share of the time."""
        return self._replace(options=self.options._replace(time_limit=share * self.options.time_limit))

    def solve(self, model: PlantModel, start: WarmStart) -> Solution:
        settings = self.options._asdict()
        del settings["source"]
        return solve(
            model.problem,
            prices=start.prices,
            previous=None if start.places is None else plan_from(model, start.places),
            resequence_cost=self.resequence_cost,
            on_progress=self.on_progress,
            should_stop=self.should_stop,
            **settings,
        )
