"""The method for plants: Lagrangian relaxation for the bound, list scheduling from its solution, and then search."""

import numpy as np

from lagdb.solver.budget import Budget
from lagdb.solver.parameters import SHARES
from lagdb.solver.plant.dual import OrderDual
from lagdb.solver.plant.incumbent import PlantIncumbent
from lagdb.solver.plant.layout import Layout
from lagdb.solver.plant.lists import Recipe, from_relaxation
from lagdb.solver.plant.parameters import LISTS, PRICES, SEARCH
from lagdb.solver.plant.search import PlantSearch


class PlantAlgorithm:
    """One run of the method. It leaves its plan in `incumbent` and its prices in `dual`."""

    def __init__(self, layout: Layout, dual: OrderDual, incumbent: PlantIncumbent, budget: Budget) -> None:
        self._layout, self._dual, self._incumbent, self._budget = layout, dual, incumbent, budget
        self._random, self._recipe = np.random.default_rng(budget.settings.seed % 2**64), Recipe()
        self._haste = 0.0

    def run(self, search: PlantSearch) -> None:
        budget, jobs = self._budget, len(self._layout.order)
        self._maximise_dual()
        if self._dual.best.value > 0 or budget.iterations:
            self._tune_recipe()
        iterations = SHARES.partial_iterations if budget.settings.iterations is None else budget.settings.iterations
        steps = iterations * min(SEARCH.steps_per_iteration[0] * (jobs + 20), SEARCH.steps_per_iteration[1])
        search.run(steps if budget.has_fixed_effort else np.inf, self._is_over)
        if not budget.is_cancelled():
            search.settle(budget.is_overdue)

    def _maximise_dual(self) -> None:
        dual, budget = self._dual, self._budget
        is_time_up = budget.share(PRICES.share)
        if budget.iterations_left > 0 and not self._is_over():
            dual.estimate(budget.share(PRICES.share / 2))
        while budget.iterations_left > 0 and not dual.has_ended and not self._is_over() and not is_time_up():
            dual.ascend(LISTS.iterations_between, is_time_up)
            self._list_schedule(self._recipe, self._haste)
            if budget.seconds_left < 2 * dual.seconds_to_prove:
                break
            if dual.has_ended or dual.may_suffice:
                dual.prove(budget.must_stop)
            if dual.has_ended:
                dual.refine()
        dual.prove(budget.must_stop)
        dual.drop_traces(budget.must_stop)

    def _tune_recipe(self) -> None:
        """Add haste, then vary the recipe at random, and keep each change that gives a better plan."""
        is_time_up, least = self._budget.share(LISTS.share), self._list_schedule(self._recipe, self._haste)
        for haste in LISTS.hastes if self._is_crowded() else ():
            if not (is_time_up() or self._is_over()) and (cost := self._list_schedule(self._recipe, haste)) < least:
                self._haste, least = haste, cost
        for _ in range(min(LISTS.most, len(self._layout.order), self._budget.settings.iterations or LISTS.most)):
            if is_time_up() or self._is_over():
                break
            recipe = self._recipe.varied(self._random)
            if (cost := self._list_schedule(recipe, self._haste)) < least:
                self._recipe, least = recipe, cost

    def _list_schedule(self, recipe: Recipe, haste: float) -> float:
        schedule = from_relaxation(self._layout, self._dual.relaxed_starts, self._dual.relaxed_finishes, recipe, haste)
        best = self._incumbent.best
        if best.overrun or schedule.cost <= best.candidate.objective:
            self._incumbent.offer(schedule)
        return np.inf if schedule.left_out else schedule.cost

    def _is_crowded(self) -> bool:
        dues, finishes = self._layout.plant.shop.jobs["due"], self._incumbent.best.schedule.jobs["finish"]
        return bool((finishes > dues).sum() >= LISTS.crowded_share * np.isfinite(dues).sum())

    def _is_over(self) -> bool:
        return self._incumbent.is_good_enough or self._budget.must_stop()
