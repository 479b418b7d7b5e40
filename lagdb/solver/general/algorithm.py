"""The general method: Lagrangian relaxation for the bound, list scheduling from its solution, and then search."""

from collections.abc import Iterator

import numpy as np

from lagdb.solver.general.decoder import Schedule
from lagdb.solver.general.dual import OrderDual
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.lists import Recipe, from_relaxation
from lagdb.solver.general.parameters import LISTS, PRICES
from lagdb.solver.general.search import NetworkSearch, fixed_steps
from lagdb.solver.run.budget import Budget
from lagdb.solver.run.incumbent import Incumbent


class GeneralAlgorithm:
    """One run of the method. It leaves its plan in `incumbent` and its prices in `dual`."""

    def __init__(self, layout: Layout, dual: OrderDual, incumbent: Incumbent[Schedule], budget: Budget) -> None:
        self._layout, self._dual, self._incumbent, self._budget = layout, dual, incumbent, budget
        self._random, self._recipe = np.random.default_rng(budget.settings.seed % 2**64), Recipe()

    def run(self, search: NetworkSearch) -> None:
        budget, jobs = self._budget, len(self._layout.order)
        self._maximise_dual()
        if self._dual.best.value > 0 or budget.iterations:
            self._tune_recipe()
        search.run(fixed_steps(jobs, budget), self._is_over)
        if not budget.is_cancelled():
            search.settle(budget.is_overdue)

    def _maximise_dual(self) -> None:
        dual, budget = self._dual, self._budget
        is_time_up = budget.share(PRICES.share)
        if budget.iterations_left > 0 and not self._is_over():
            dual.estimate(budget.share(PRICES.share / 2))
        while budget.iterations_left > 0 and not dual.has_ended and not self._is_over() and not is_time_up():
            dual.ascend(LISTS.iterations_between, is_time_up)
            self._list_schedule(self._recipe)
            if budget.seconds_left < 2 * dual.seconds_to_prove:
                break
            if dual.has_ended or dual.may_suffice:
                dual.prove(budget.must_stop)
            if dual.has_ended:
                dual.refine()
        dual.prove(budget.must_stop)
        dual.drop_traces(budget.must_stop)

    def _tune_recipe(self) -> None:
        """Try other recipes, each made from the best so far."""
        is_time_up, least = self._budget.share(LISTS.share), self._list_schedule(self._recipe)
        for recipe in self._recipes():
            if is_time_up() or self._is_over():
                break
            if (cost := self._list_schedule(recipe)) < least:
                self._recipe, least = recipe, cost

    def _recipes(self) -> Iterator[Recipe]:
        for weight in LISTS.wspt_weights if self._is_crowded() else ():
            yield self._recipe._replace(wspt_weight=weight)
        for _ in range(min(LISTS.most, len(self._layout.order), self._budget.settings.iterations or LISTS.most)):
            yield self._recipe.varied(self._random)

    def _list_schedule(self, recipe: Recipe) -> float:
        schedule = from_relaxation(self._layout, self._dual.relaxed_starts, self._dual.relaxed_finishes, recipe)
        if schedule.left_out:
            return np.inf
        if self._incumbent.best.overrun or schedule.cost <= self._incumbent.best.objective:
            self._incumbent.offer_timed(schedule)
        return schedule.cost

    def _is_crowded(self) -> bool:
        dues, finishes = self._layout.graph.shop.jobs["due"], self._incumbent.best.timed.jobs["finish"]
        return bool((finishes > dues).sum() >= LISTS.crowded_share * np.isfinite(dues).sum())

    def _is_over(self) -> bool:
        return self._incumbent.is_good_enough or self._budget.must_stop()
