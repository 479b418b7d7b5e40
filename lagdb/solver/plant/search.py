"""Tries to better a plant's incumbent by rounds of anneals, one on each thread, and then settles it."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from lagdb.solver.bounds import Bounds
from lagdb.solver.budget import Budget
from lagdb.solver.model import UNPLANNED, Plan
from lagdb.solver.plant.annealing import Annealer, Cooling
from lagdb.solver.plant.incumbent import PlantIncumbent
from lagdb.solver.plant.layout import Layout
from lagdb.solver.plant.lists import urgencies
from lagdb.solver.plant.parameters import SEARCH
from lagdb.solver.search.incumbent import NOISE
from lagdb.solver.threads import Stop, side_by_side


class PlantSearch:
    """The same seed and effort give the same plan on one thread as on two."""

    def __init__(
        self, layout: Layout, incumbent: PlantIncumbent, bounds: Bounds, budget: Budget, helpers: Executor
    ) -> None:
        self._layout, self._incumbent, self._bounds, self._budget, self._helpers = (
            layout,
            incumbent,
            bounds,
            budget,
            helpers,
        )
        self._annealer, self._jobs = Annealer(layout, incumbent.baseline), len(layout.order)
        self._random = np.random.default_rng(budget.settings.seed % 2**64)
        self._lanes = 2 if budget.has_fixed_effort else budget.settings.threads

    def run(self, steps: float, must_stop: Stop) -> None:
        """Anneal for ever longer, until the steps are spent or a small plant has long stopped improving."""
        size, fruitless, rate = float(SEARCH.first_steps), 0.0, SEARCH.step_seconds
        while steps > 0 and fruitless < SEARCH.patience * self._jobs**2 and not must_stop():
            before, began, effort = self._incumbent.best, self._budget.seconds, min(size * self._jobs, steps)
            seconds = np.inf if self._budget.has_fixed_effort else self._budget.seconds_left
            is_last = (1 + SEARCH.growth) * effort * rate > seconds
            self._round(Cooling(0.0, np.inf if is_last else effort, seconds), must_stop)
            steps, rate = steps - effort, (self._budget.seconds - began) / effort
            fruitless = fruitless + effort if self._incumbent.best is before else 0.0
            size = min(size * SEARCH.growth, SEARCH.largest_steps)

    def settle(self, must_stop: Stop) -> None:
        """Where it costs nothing, take jobs back to their old places, shorten changeovers, and break ties."""
        incumbent, annealer, best = self._incumbent, self._annealer, self._incumbent.best.candidate
        noise = annealer.noise(best.cost)
        price = min(max(incumbent.resequence_cost, 1e4 * noise * annealer.duration), 1e3 * noise / NOISE)
        steps = min(SEARCH.settling_steps[0] * self._jobs, SEARCH.settling_steps[1])
        cooling = Cooling(0.0, steps, np.inf, price, 10 * noise, is_settling=True)
        if best.resequenced:
            plan = Plan(np.maximum(best.plan.machine, 0), best.plan.start)
            machines = np.where(best.plan.machine == UNPLANNED, UNPLANNED, incumbent.baseline.relabelled(plan).machine)
            incumbent.offer(incumbent.timed(Plan(machines, plan.start)))
        if best.resequenced or best.changeover_time:
            plan = annealer.anneal(incumbent.best.schedule, cooling, self._seed(), must_stop)
            incumbent.offer(incumbent.timed(plan))
        plan = annealer.break_ties(incumbent.best.schedule, urgencies(self._layout), cooling, must_stop)
        incumbent.offer(incumbent.timed(plan), wins_ties=True)

    def _round(self, cooling: Cooling, must_stop: Stop) -> None:
        incumbent, annealer, attempts = self._incumbent, self._annealer, []
        price = min(incumbent.resequence_cost, 1e3 * incumbent.best.candidate.objective + annealer.slope)
        for lane in range(self._lanes):
            temperature = SEARCH.heat * annealer.slope * annealer.duration * np.exp(self._random.uniform(-0.3, 0.3))
            start = incumbent.best
            if price and lane % 2 == 0:
                temperature = min(temperature, SEARCH.calm_heat * price)
            own = cooling._replace(temperature=temperature, resequence_cost=price)
            attempts.append(partial(annealer.anneal, start.schedule, own, self._seed()))
        for plan in side_by_side(attempts, self._helpers, self._budget.settings.threads, must_stop):
            incumbent.offer(incumbent.timed(plan))

    def _seed(self) -> int:
        return int(self._random.integers(2**60))
