"""The general engine, as the pipeline sees it."""

from concurrent.futures import ThreadPoolExecutor
from typing import Self

import numpy as np

from lagdb.solver.core.capacity import Curves
from lagdb.solver.core.timing import NEVER
from lagdb.solver.dual.blocks import curves_of
from lagdb.solver.general.algorithm import GeneralAlgorithm
from lagdb.solver.general.decoder import Schedule, decoded, each_alone
from lagdb.solver.general.dual import OrderDual
from lagdb.solver.general.fitting import fit_most
from lagdb.solver.general.layout import lay_out_graph
from lagdb.solver.general.lists import first_schedule, repairs
from lagdb.solver.general.parameters import SEARCH
from lagdb.solver.general.search import NetworkSearch, settling_steps
from lagdb.solver.general.selection import give_up_fewest
from lagdb.solver.general.staffing import staffing_of
from lagdb.solver.model import Ints, Method, Plan, Problem, Staffing, only_rows
from lagdb.solver.run.incumbent import Candidate, Incumbent
from lagdb.solver.run.pipeline import Engine, Run
from lagdb.solver.run.stability import Baseline


class GeneralEngine(Engine[Schedule]):
    features = frozenset({"changeovers", "links", "milestones", "latest", "unbroken", "resources"})

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._layout = lay_out_graph(problem)
        self.shop, options, self.min_setups = self._layout.graph.shop, self._layout.graph.options, None
        if any(pool.changeovers and pool.changeovers.times.any() for pool in problem.pools):
            self.min_setups = np.zeros(problem.durations.shape, np.int64)
            self.min_setups[self._layout.owners, options["pool"]] = options["min_setup"]

    @staticmethod
    def last_part(problem: Problem, method: Method, *, is_replan: bool) -> str:
        return "crews" if problem.resources else "general search"

    def first_plan(self, previous: Plan | None) -> Plan:
        """Where not all jobs fit, prefer those that `previous` planned."""
        first = first_schedule(self._layout)
        others = list[Schedule]()
        if previous and first.left_out:
            others = [decoded(self._layout.graph, previous, may_reassign=False), *repairs(self._layout, previous)]
        best = min([*others, first], key=lambda schedule: schedule.left_out)
        return (fit_most(self._layout, best) if best.left_out else best).plan

    def fits_any(self, left_out: Ints) -> bool:
        return bool((each_alone(self._layout.graph, self._layout.order).jobs["finish"][left_out] < NEVER).any())

    def keep_only(self, jobs: Ints) -> Self:
        return type(self)(only_rows(self.problem, jobs))

    def decode(self, plan: Plan, baseline: Baseline) -> Schedule | None:
        schedule = decoded(self._layout.graph, plan)
        return None if schedule.left_out else schedule

    def improve(self, incumbent: Incumbent[Schedule], previous: Plan | None, run: Run) -> tuple[Curves, float]:
        layout, budget, first = self._layout, run.budget, incumbent.best.timed
        # The last steps take about as long as the first did, beside the passes that settle the plan.
        settling = settling_steps(len(layout.order)) * SEARCH.step_seconds
        budget.reserve(budget.seconds + settling * (1 + bool(previous or first.changeover_time)))
        repaired = self._offer_repairs(incumbent, previous)
        if incumbent.best.overrun and self.problem.latest_weights is not None:
            incumbent.offer_timed(give_up_fewest(layout, incumbent.best.timed, self.problem.latest_weights, budget))
            incumbent.offer(first_schedule(layout).plan)
            repaired = self._offer_repairs(incumbent, previous)
        with ThreadPoolExecutor(max(budget.settings.threads - 1, 1)) as helpers:
            dual = OrderDual(layout, first, run.bounds, budget, helpers)
            given = run.curves and dual.adopt(run.curves, (lambda: False) if run.keeps_prices else budget.must_stop)
            search = NetworkSearch(layout, incumbent, run.bounds, budget, helpers)
            search.repair(repaired, budget.must_stop)
            GeneralAlgorithm(layout, dual, incumbent, budget).run(search)
        if run.keeps_prices and run.curves and given:
            return run.curves, given.value
        return curves_of(dual.best.grid, dual.best.prices), dual.best.value

    def staffing(self, plan: Plan) -> Staffing | None:
        return staffing_of(self._layout.graph, plan)

    def _offer_repairs(self, incumbent: Incumbent[Schedule], previous: Plan | None) -> list[Candidate[Schedule]]:
        schedules = repairs(self._layout, previous) if previous else ()
        return [incumbent.offer_timed(schedule, wins_ties=True) for schedule in schedules if not schedule.left_out]
