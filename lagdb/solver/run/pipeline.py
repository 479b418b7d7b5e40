"""From a checked problem to a solution, whichever engine does the work."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Generic, Self

import numpy as np

from lagdb.solver.core.capacity import Curves, no_prices, rent, resource_capacities
from lagdb.solver.core.shop import Shop
from lagdb.solver.core.timing import plan_of_jobs
from lagdb.solver.model import UNPLANNED, Caveat, Ints, Method, Plan, Problem, Progress, Solution, Staffing
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.budget import Budget
from lagdb.solver.run.incumbent import Incumbent, T
from lagdb.solver.run.rounding import cost_unit
from lagdb.solver.run.stability import Baseline


class Engine(ABC, Generic[T]):
    """A problem in the layout of one family of methods."""

    features: ClassVar[frozenset[str]]
    """Those of `Problem.features` that it takes."""

    shop: Shop
    min_setups: Ints | None
    """By job and pool, if there are changeovers."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @staticmethod
    @abstractmethod
    def last_part(problem: Problem, method: Method, *, is_replan: bool) -> str:
        """Name the last of the compiled parts that a run cannot do without."""

    @abstractmethod
    def first_plan(self, previous: Plan | None) -> Plan:
        """Plan as many jobs as fit. No later step changes which those are."""

    @abstractmethod
    def fits_any(self, left_out: Ints) -> bool:
        """Tell whether any job that is left out could be planned in place of others."""

    @abstractmethod
    def keep_only(self, jobs: Ints) -> Self:
        """Give the engine for some of the jobs."""

    @abstractmethod
    def decode(self, plan: Plan, baseline: Baseline) -> T | None:
        """Repair, complete and time a plan whose starts give the order. Give None if some job finds no room."""

    @abstractmethod
    def improve(self, incumbent: Incumbent[T], previous: Plan | None, run: "Run") -> tuple[Curves, float]:
        """Improve the incumbent and the bounds. Return the prices and their dual value."""

    def staffing(self, plan: Plan) -> Staffing | None:
        """Describe how a feasible plan uses crews and tools, if there are any."""
        return None


class Run:
    """One call of `solve`. `curves` are the prices of an earlier one."""

    def __init__(
        self,
        budget: Budget,
        curves: Curves | None,
        is_compiled: Callable[[str], bool],
        on_progress: Callable[[Progress], object] | None = None,
    ) -> None:
        self.budget, self.curves, self.bounds = budget, curves, Bounds(budget, on_progress=on_progress)
        self._is_compiled, self._has_gone_without = is_compiled, False

    @property
    def keeps_prices(self) -> bool:
        return self.budget.settings.mode == "repair"

    def has_part(self, part: str) -> bool:
        """Tell whether a part of the solver is compiled. If it is not, the solution says so."""
        is_ready = self._is_compiled(part)
        self._has_gone_without |= not is_ready
        return is_ready

    def solve(self, engine: Engine[T], previous: Plan | None) -> Solution:
        problem, shop, bounds, plan = engine.problem, engine.shop, self.bounds, engine.first_plan(previous)
        jobs, left_out = np.flatnonzero(plan.machine != UNPLANNED), np.flatnonzero(plan.machine == UNPLANNED)
        bounds.offset, min_setups = problem.fixed_cost, engine.min_setups
        bounds.unit = cost_unit(problem.weights[jobs], problem.dues[jobs], problem.squared)
        finishes, cost = np.full(len(plan.start), UNPLANNED), 0.0
        unpriced = no_prices(len(problem.pools) + len(problem.resources))
        if len(jobs):
            planned = engine.keep_only(jobs) if len(left_out) else engine
            # With fewer families, the minimum setups may be longer, and so more of the cost unavoidable.
            bounds.offset += float(planned.shop.jobs["unavoidable"].sum())
            if min_setups is not None and planned.min_setups is not None:
                min_setups[jobs] = planned.min_setups
            best, prices, value = self._improve(
                planned, plan_of_jobs(plan, jobs), previous and plan_of_jobs(previous, jobs)
            )
            (plan.machine[jobs], plan.start[jobs]), finishes[jobs], cost = best.plan, best.finishes, best.cost
            plan.resources = best.plan.resources
        else:
            prices = (self.keeps_prices and self.curves) or unpriced
            value = -rent(resource_capacities(shop, problem.resources), prices)
        last = bounds.close(cost)
        if bounds.is_false(value):
            prices, value = unpriced, 0.0
        caveats: dict[Caveat, bool] = {
            "bound_withdrawn": bounds.has_withdrawn,
            "still_compiling": self._has_gone_without,
        }
        return Solution(
            plan,
            last.cost,
            last.lower_bound,
            min(bounds.offset + value, last.lower_bound),  # Only the lower bound allows for rounding error.
            prices,
            self.budget.iterations,
            tuple(bounds.history),
            is_selection_proven=not (len(left_out) and engine.fits_any(left_out)),
            caveats=tuple(caveat for caveat, applies in caveats.items() if applies),
            ways_in=min_setups,
            finishes=finishes,
            staffing=engine.staffing(plan),
        )

    def _improve(self, engine: Engine[T], first: Plan, previous: Plan | None) -> tuple[T, Curves, float]:
        baseline = Baseline(engine.shop, previous)
        incumbent = Incumbent(engine.decode, first, baseline, self.budget.settings.resequence_cost, self.bounds)
        prices, value = engine.improve(incumbent, previous, self)
        return incumbent.best.timed, prices, value
