"""The parallel-machine engine, as the pipeline sees it."""

from copy import copy
from typing import Self

from lagdb.solver.core.capacity import Curves, no_prices
from lagdb.solver.core.shop import lay_out, only_jobs
from lagdb.solver.dual.blocks import curves_of
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.dual.postprocessing import readable_prices
from lagdb.solver.dual.setups import MinSetups, carried_into, lengthened, min_setups, with_first_setups
from lagdb.solver.model import Ints, Method, Plan, Problem
from lagdb.solver.parallel.algorithm import ParallelAlgorithm
from lagdb.solver.parallel.classic.subgradient import solve_classic
from lagdb.solver.parallel.construction.first_plan import first_plan
from lagdb.solver.parallel.construction.packing import latest_finishes
from lagdb.solver.parallel.decoder import TimedPlan, decoded
from lagdb.solver.parallel.parameters import SEARCH
from lagdb.solver.parallel.search.search import Search
from lagdb.solver.run.incumbent import Incumbent
from lagdb.solver.run.pipeline import Engine, Run
from lagdb.solver.run.stability import Baseline


class ParallelEngine(Engine[TimedPlan]):
    features = frozenset({"changeovers"})

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.shop = lay_out(problem)
        self._setups = min_setups(problem) if self.shop.setups else None
        self.min_setups = self._setups.least if self._setups else None

    @staticmethod
    def last_part(problem: Problem, method: Method, *, is_replan: bool) -> str:
        if "changeovers" in problem.features:
            return "changeovers"
        return "repair" if is_replan else "classic" if method == "classic" else "plans"

    def first_plan(self, previous: Plan | None) -> Plan:
        return first_plan(self.shop, self.problem.weights, previous)

    def fits_any(self, left_out: Ints) -> bool:
        return bool(latest_finishes(only_jobs(self.shop, left_out)).any())

    def keep_only(self, jobs: Ints) -> Self:
        engine, setups = copy(self), self._setups
        engine.shop, engine._setups = (
            only_jobs(self.shop, jobs),
            setups and MinSetups(setups.least[jobs], setups.first[jobs]),
        )
        engine.min_setups = engine._setups.least if engine._setups else None
        return engine

    def decode(self, plan: Plan, baseline: Baseline) -> TimedPlan | None:
        return decoded(self.shop, plan, baseline)

    def improve(self, incumbent: Incumbent[TimedPlan], previous: Plan | None, run: Run) -> tuple[Curves, float]:
        shop, setups, budget, plan = self.shop, self._setups, run.budget, incumbent.best.plan
        relaxed = lengthened(shop, setups.least) if setups else shop
        dual = LagrangianDual(relaxed, carried_into(relaxed, shop, plan), run.bounds, budget)
        # The last steps take about as long as the first did, and a few evaluations more.
        budget.reserve(
            budget.seconds * (0.5 if previous is None else 3)
            + (12 if dual.best.grid.closed.any() else 3) * dual.function.seconds
            + (SEARCH.grouping_share * budget.seconds_to_limit if setups else 0.0)
        )
        # Minimum setups can make a job late even at no price.
        unpriced = dual.adopt(no_prices(len(shop.pools)), at_any_cost=True) if setups else None
        given = None if run.curves is None else dual.adopt(run.curves, at_any_cost=run.keeps_prices)
        if budget.settings.method == "classic":
            incumbent.offer(solve_classic(dual, shop, plan))
        repaired = previous and incumbent.offer(previous, wins_ties=True)
        if budget.settings.method == "auto":
            with Search(shop, incumbent, run.bounds, budget) as search:
                algorithm = ParallelAlgorithm(shop, dual, incumbent, search, run.has_part)
                algorithm.run(setups and with_first_setups(shop, setups))
                if not budget.is_cancelled() and run.has_part("repair"):
                    search.settle(budget.is_overdue, repaired)
        if run.keeps_prices:
            return (
                (run.curves, given.value)
                if run.curves and given
                else (no_prices(len(shop.pools)), unpriced.value if unpriced else 0.0)
            )
        final = readable_prices(dual, carried_into(relaxed, shop, incumbent.best.plan))
        return curves_of(final.grid, final.prices), final.value
