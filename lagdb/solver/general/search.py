"""Tries to better the incumbent by rounds of anneals, one on each thread, and then settles it."""

from concurrent.futures import Executor
from functools import partial
from itertools import pairwise

import numpy as np

from lagdb.solver.general.annealing import ALL_TIME, Cooling, Focus, NetworkAnnealer
from lagdb.solver.general.decoder import Schedule
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.lists import urgencies
from lagdb.solver.general.parameters import ROLLING, SEARCH
from lagdb.solver.general.rolling import RollingEffort, idle_prices, roll
from lagdb.solver.model import Ints, Plan
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.budget import Budget
from lagdb.solver.run.incumbent import NOISE, Candidate, Incumbent
from lagdb.solver.run.threads import Stop, side_by_side


def fixed_steps(jobs: int, budget: Budget) -> float:
    """Give the effort that the iterations buy, or infinity if only time limits it."""
    per_iteration = min(SEARCH.steps_per_iteration[0] * (jobs + 20), SEARCH.steps_per_iteration[1])
    return budget.search_iterations * per_iteration if budget.has_fixed_effort else np.inf


def settling_steps(jobs: int) -> int:
    return min(SEARCH.settling_steps[0] * jobs, SEARCH.settling_steps[1] + SEARCH.settling_steps[2] * jobs)


class NetworkSearch:
    """The same seed and effort give the same plan on one thread as on two."""

    def __init__(
        self, layout: Layout, incumbent: Incumbent[Schedule], bounds: Bounds, budget: Budget, helpers: Executor
    ) -> None:
        self._layout, self._incumbent, self._bounds, self._budget = layout, incumbent, bounds, budget
        self._helpers = helpers
        self._annealer, self._jobs = NetworkAnnealer(layout, incumbent.baseline), len(layout.order)
        self._random = np.random.default_rng(budget.settings.seed % 2**64)
        self._lanes = 2 if budget.has_fixed_effort else budget.settings.threads

    def run(self, steps: float, must_stop: Stop) -> None:
        """Anneal for ever longer, until the steps are spent or a small plant has long stopped improving."""
        if len(self._layout.graph.needs.rows) and self._jobs > SEARCH.few_jobs:
            steps -= self._roll(steps, must_stop)
        is_shared = self._annealer.is_large and self._lanes > 1
        size, growth = float(SEARCH.first_steps), SEARCH.growth[self._annealer.is_large]
        fruitless, rate = 0.0, SEARCH.step_seconds
        while steps > 0 and fruitless < SEARCH.patience * self._jobs**2 and not must_stop():
            before, began, effort = self._incumbent.best, self._budget.seconds, min(size * self._jobs, steps)
            seconds = np.inf if self._budget.has_fixed_effort else self._budget.seconds_left
            # If no longer anneal could follow in the time that is left, this one takes it all.
            is_last = (1 + growth) * effort * rate > seconds
            effort = seconds / rate if is_last else steps if (1 + growth) * effort > steps else effort
            cooling = Cooling(self._temperature(effort), np.inf if is_last else effort, seconds, self._price)
            (self._shared_round if is_shared else self._rival_round)(cooling, must_stop)
            steps, rate = steps - effort, max(self._budget.seconds - began, 1e-6) / effort
            fruitless = fruitless + effort if self._incumbent.best is before else 0.0
            size = min(size * growth, SEARCH.largest_steps)

    def repair(self, repaired: list[Candidate[Schedule]], must_stop: Stop) -> None:
        """The cheapest plan may be far from the previous one, and a few moves from that may do as well."""
        start = min(repaired, key=lambda each: (each.overrun, each.objective), default=None)
        if start and (start.overrun or start.objective > self._bounds.target):
            cooling = self._settling(start.cost)._replace(is_settling=False)
            cooling = _calm(cooling._replace(temperature=self._temperature(cooling.steps)))
            self._incumbent.offer(self._annealer.anneal(start.timed, cooling, self._seed(), must_stop))

    def settle(self, must_stop: Stop) -> None:
        """Where it costs nothing, take jobs back to their old places, shorten changeovers, and break ties."""
        incumbent, annealer, best = self._incumbent, self._annealer, self._incumbent.best
        cooling = self._settling(best.cost)
        if best.resequenced or best.changeover_time:
            plan = annealer.anneal(incumbent.best.timed, cooling, self._seed(), must_stop)
            incumbent.offer(plan)
        plan = annealer.break_ties(incumbent.best.timed, urgencies(self._layout), cooling, must_stop)
        incumbent.offer(plan, wins_ties=True)

    def _settling(self, cost: float) -> Cooling:
        """Price a resequenced job, and below that a position of changeover, at least just above rounding error."""
        noise = self._annealer.noise(cost)
        price = min(max(self._incumbent.resequence_cost, 1e4 * noise * self._annealer.duration), 1e3 * noise / NOISE)
        return Cooling(0.0, settling_steps(self._jobs), np.inf, price, 10 * noise, is_settling=True)

    @property
    def _price(self) -> float:
        """A resequence cost far above the objective would only add rounding error."""
        return min(self._incumbent.resequence_cost, 1e3 * self._incumbent.best.objective + self._annealer.slope)

    def _temperature(self, steps: float) -> float:
        """Start hotter the more steps there are, and the wider the gap is beside the cost of a delay."""
        best, annealer = self._incumbent.best, self._annealer
        delay, late = annealer.slope * annealer.duration, int(np.count_nonzero(best.timed.jobs["cost"])) or 1
        gap = (best.objective - self._bounds.lower_bound) / late
        heat = min(SEARCH.heat * np.sqrt(steps / self._jobs), SEARCH.most_heat)
        return float(heat * delay * np.clip(np.sqrt(max(gap, 0.0) / delay), 0.2, 1.0))

    def _roll(self, steps: float, must_stop: Stop) -> float:
        """Let each lane make passes of a rolling horizon, until one gains nothing. Give the steps that they took."""
        budget, incumbent, spent = self._budget, self._incumbent, 0.0
        share, most = (
            ROLLING.shares[incumbent.resequence_cost > 0 or self._jobs < ROLLING.many_jobs],
            ROLLING.most_steps * self._jobs,
        )
        steps = share * (
            steps if budget.has_fixed_effort else np.clip(budget.seconds_left, 0, 1e6) / SEARCH.step_seconds
        )
        passes = int(steps // most) + 1
        seconds = np.inf if budget.has_fixed_effort else steps / passes * SEARCH.step_seconds
        for _ in range(passes):
            before = incumbent.best
            if must_stop() or not steps:
                break
            efforts = [RollingEffort(steps / passes, seconds, self._seed()) for _ in range(self._lanes)]
            attempts = [partial(roll, self._layout, before.timed, effort) for effort in efforts]
            for plan in side_by_side(attempts, self._helpers, budget.settings.threads, must_stop):
                incumbent.offer(plan)
            spent += steps / passes
            if incumbent.best is before:
                break
        return spent

    def _rival_round(self, cooling: Cooling, must_stop: Stop) -> None:
        """Each lane anneals the whole plan at a temperature of its own. About half are calm, and half biased."""
        incumbent, attempts = self._incumbent, []
        spread = SEARCH.heat_spread
        if self._jobs <= SEARCH.few_jobs:  # One move may cost as much as the whole gap.
            gap = incumbent.best.objective - self._bounds.lower_bound
            cooling, spread = cooling._replace(temperature=max(cooling.temperature, gap / 4)), 4 * spread
        for _ in range(self._lanes):
            own = cooling._replace(temperature=cooling.temperature * np.exp(spread * self._random.uniform(-1, 1)))
            own = _calm(own) if self._random.random() < 0.5 else own
            own = own._replace(is_biased=self._random.random() < 0.5)
            annealer = (
                self._with_idle_prices() if own.is_biased and len(self._layout.graph.needs.rows) else self._annealer
            )
            attempts.append(partial(annealer.anneal, incumbent.best.timed, own, self._seed()))
        for plan in side_by_side(attempts, self._helpers, self._budget.settings.threads, must_stop):
            incumbent.offer(plan)

    def _with_idle_prices(self) -> NetworkAnnealer:
        schedule, jobs = self._incumbent.best.timed, np.flatnonzero(~self._layout.is_milestone)
        prices = idle_prices(self._layout, schedule, jobs[np.argsort(schedule.jobs["begin"][jobs])], jobs[:0])
        return NetworkAnnealer(self._layout, self._incumbent.baseline, Focus(idle_prices=prices))

    def _shared_round(self, cooling: Cooling, must_stop: Stop) -> None:
        """The lanes share one anneal. In each of its phases, each lane moves the jobs of one span of time."""
        incumbent, schedule, began = self._incumbent, self._incumbent.best.timed, self._budget.seconds
        phases = int(np.clip(cooling.steps / self._jobs / SEARCH.phase_steps, 1, SEARCH.most_phases))
        critical = self._annealer.critical_keys(schedule)
        jobs_of_needs = np.array([need.job for need in self._layout.problem.needs], np.int64)
        for phase in range(phases):
            shares = (np.arange(1, self._lanes) + self._random.uniform(-0.25, 0.25)) / self._lanes
            cuts = [ALL_TIME[0], *(np.quantile(critical, shares).astype(np.int64) // 4 * 4 - 2).tolist(), ALL_TIME[1]]
            seconds = (cooling.seconds - (self._budget.seconds - began)) / (phases - phase)
            part = _calm(cooling)._replace(
                steps=cooling.steps / phases, seconds=seconds, phase=(phase / phases, (phase + 1) / phases)
            )
            attempts = [
                partial(self._annealer.anneal, schedule, part._replace(keys=keys), self._seed())
                for keys in pairwise(cuts)
            ]
            plans = side_by_side(attempts, self._helpers, self._budget.settings.threads, must_stop)
            joined = incumbent.offer(
                _joined(plans, np.searchsorted(cuts[1:], 4 * schedule.jobs["begin"]), jobs_of_needs)
            )
            schedule = joined.timed if joined else schedule
            if must_stop():
                break
        for plan in plans:
            incumbent.offer(plan)

    def _seed(self) -> int:
        return int(self._random.integers(2**60))


def _calm(cooling: Cooling) -> Cooling:
    """Keep the temperature below what a resequenced job costs, if that is anything."""
    return cooling._replace(temperature=min(cooling.temperature, SEARCH.calm_heat * cooling.resequence_cost or np.inf))


def _joined(plans: list[Plan], owners: Ints, jobs_of_needs: Ints) -> Plan:
    """Take each job from the plan that owns it. No link leads back to an earlier owner, so there is no cycle."""
    machines, starts = (np.array(column)[owners, np.arange(len(owners))] for column in zip(*plans, strict=True))
    resources = np.array([plan.resources for plan in plans])
    return Plan(machines, starts, resources[owners[jobs_of_needs], np.arange(len(jobs_of_needs))])
