"""Tries to better the incumbent, one round at a time. In a round, every thread runs the same method.

Threads make rival attempts, or share the machines of one large anneal. They meet after fixed amounts of work, so the
same seed and effort give the same plan on one thread as on two.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial

import numpy as np

from lagdb.solver.core.shop import Shop
from lagdb.solver.core.timing import changeovers_of, copy_plan, left_shifted, timing_of
from lagdb.solver.model import Floats, Ints, Plan, PriceCurve
from lagdb.solver.parallel.decoder import TimedPlan
from lagdb.solver.parallel.parameters import BEAM, SEARCH
from lagdb.solver.parallel.search.annealing import Annealer, CoolingSchedule
from lagdb.solver.parallel.search.beam.beam_search import Team, beam_search, random_guide, team_of
from lagdb.solver.parallel.search.memetic import evolve
from lagdb.solver.parallel.search.portfolio import Heuristic, Portfolio
from lagdb.solver.parallel.search.three_opt import LONGEST
from lagdb.solver.parallel.search.tie_breaking import trifle, with_ties_broken
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.budget import Budget
from lagdb.solver.run.incumbent import Candidate, Incumbent
from lagdb.solver.run.threads import Stop, side_by_side


class Search:
    """Use it as a context manager, which ends its threads."""

    def __init__(self, shop: Shop, incumbent: Incumbent[TimedPlan], bounds: Bounds, budget: Budget) -> None:
        self._incumbent, self._bounds, self._budget, self._shop = incumbent, bounds, budget, shop
        self._jobs, self._random = len(self._shop.jobs), np.random.default_rng(budget.settings.seed % 2**64)
        stretches = max(len(self._shop.machines), self._jobs / LONGEST) if self._shop.setups else 0.0
        self._portfolio = Portfolio(self._jobs, incumbent.resequence_cost > 0, self._random, stretches)
        self._helpers = ThreadPoolExecutor(max(budget.settings.threads - 1, 1))
        self._seconds_per_move = 0.0

    def __enter__(self) -> "Search":
        return self

    def __exit__(self, *_: object) -> None:
        self._helpers.shutdown()

    def improve(
        self, prices: tuple[PriceCurve, ...], threads: int, must_stop: Stop, most_effort: float = np.inf
    ) -> float:
        """Run one round, and return its effort in moves. Without `prices` there is no beam search."""
        before, bound, is_small = self._incumbent.best, self._bounds.lower_bound, self._jobs <= SEARCH.few_jobs
        costs, gap = timing_of(self._shop, before.plan).costs, 1 - bound / max(before.cost, 1e-300)
        upset = self._incumbent.resequence_cost * self._incumbent.baseline.old_jobs * SEARCH.upset_share
        may_upset = is_small or before.objective - bound >= upset
        has_beam = bool(prices) and not self._shop.setups and (is_small or gap < BEAM.widest_gap)
        method = self._portfolio.choose(may_upset, has_beam=has_beam)
        teams = self._teams(costs, self._lanes(threads)) if method.name == "beam" else []
        if teams:
            effort = self._beam_round(method, teams, prices, costs, threads, must_stop)
        elif method.name == "memetic" and costs.any():
            effort = self._memetic_round(method, costs, threads, must_stop, most_effort)
        else:
            method = self._portfolio.choose(may_upset, has_beam=False)
            effort = self._annealing_round(method, costs, threads, must_stop, most_effort)
        self._portfolio.charge(method, effort, self._incumbent.best is not before, gap)
        return effort

    def settle(self, must_stop: Stop, repaired: Candidate[TimedPlan] | None = None) -> None:
        """Take jobs back to their old places where that pays or costs nothing, save changeovers, and break ties.

        `repaired` is the previous plan, with the least change that makes it feasible and complete.
        """
        incumbent, best = self._incumbent, self._incumbent.best
        least, longest = trifle(self._shop, best.cost), int(changeovers_of(self._shop, best.plan).max())
        # A job's old place outweighs the few changeovers that one move can save.
        price = min(max(incumbent.resequence_cost, least * (1 + 8 * longest)), 1e14 * least)
        # The cheapest plan may be far from the previous one, and a few moves from that may do as well.
        for start in {id(each): each for each in (repaired, best) if each}.values():
            if start.resequenced or (start is repaired and start.objective > self._bounds.target):
                unsettled = start.resequenced + int(np.count_nonzero(timing_of(self._shop, start.plan).costs))
                effort = min(SEARCH.settling_moves * unsettled + 5_000, SEARCH.most_settling_moves)
                schedule = CoolingSchedule(SEARCH.calm_heat * price, effort, resequence_cost=price)
                incumbent.offer(self._annealer.anneal(start.plan, schedule, self._seed(), must_stop))
        if longest:
            self._save_changeovers(least, price * bool(incumbent.baseline.old_jobs), must_stop)
        plan = with_ties_broken(self._shop, incumbent.best.plan, incumbent.baseline, price, least / 100)
        incumbent.offer(plan, wins_ties=True)

    def _save_changeovers(self, cost: float, resequence_cost: float, must_stop: Stop) -> None:
        """Anneal at a temperature that no real cost could feel."""
        best, budget = self._incumbent.best, self._budget
        mean = best.changeover_time / max(int(np.count_nonzero(changeovers_of(self._shop, best.plan))), 1)
        movable = self._jobs - self._incumbent.baseline.old_jobs + best.resequenced
        effort = min(SEARCH.grouping_moves * (movable + 2), SEARCH.most_grouping_moves)
        seconds = np.inf if budget.has_fixed_effort else max(0.8 * budget.seconds_to_limit, 0.0)
        schedule = CoolingSchedule(
            SEARCH.grouping_heat * mean * cost, effort, seconds, resequence_cost, changeover_cost=cost
        )
        self._incumbent.offer(self._annealer.anneal(best.plan, schedule, self._seed(), must_stop))

    @cached_property
    def _annealer(self) -> Annealer:
        return Annealer(self._shop, self._incumbent.baseline)

    def _lanes(self, threads: int) -> int:
        return 2 if self._budget.has_fixed_effort else threads

    def _seed(self) -> int:
        return int(self._random.integers(2**60))

    def _annealing_round(
        self, method: Heuristic, costs: Floats, threads: int, must_stop: Stop, most_effort: float
    ) -> float:
        lanes, plan, began = self._lanes(threads), self._incumbent.best.plan, self._budget.seconds
        is_shared = self._jobs >= SEARCH.shared_jobs and len(self._shop.machines) >= 4 * lanes > 4
        effort = min(self._portfolio.draw_size(method) * self._jobs, most_effort / (1 if is_shared else lanes))
        schedule = self._schedule(method, costs, effort)
        if is_shared:
            helpers = self._helpers if threads > 1 else None
            self._incumbent.offer(
                self._annealer.anneal_in_parts(plan, schedule, self._seed(), must_stop, lanes, helpers)
            )
        else:
            # Half of the rivals smooth the shop even where the bound is tight, because that sometimes pays there too.
            smoother = schedule._replace(smoothing=max(schedule.smoothing, SEARCH.rival_smoothing * schedule.is_biased))
            schedules = [(schedule, smoother)[lane % 2] for lane in range(lanes)]
            attempts = [partial(self._annealer.anneal, plan, each, self._seed()) for each in schedules]
            for result in side_by_side(attempts, self._helpers, threads, must_stop):
                self._incumbent.offer(result)
        if schedule.effort == effort:
            self._seconds_per_move = (self._budget.seconds - began) / effort
        else:
            effort = (self._budget.seconds - began) / self._seconds_per_move
        return effort * (1 if is_shared else lanes)

    def _schedule(self, method: Heuristic, costs: Floats, effort: float) -> CoolingSchedule:
        best, bound, budget = self._incumbent.best, self._bounds.lower_bound, self._budget
        price = min(self._incumbent.resequence_cost, 1e3 * best.objective)
        seconds = np.inf if budget.has_fixed_effort else budget.seconds_left
        # If no longer anneal could follow in the time that is left, this one takes most of it.
        if self._jobs > SEARCH.few_jobs and (1 + method.growth / 2) * effort * self._seconds_per_move > seconds:
            effort, seconds = np.inf, seconds * (0.85 if method.heat == 1 and seconds > budget.seconds / 3 else 1.0)
        # A tight bound shows that the plan is nearly right, and a hot anneal would lose that.
        heat, smoothing = (
            np.interp(bound / max(best.cost, 1e-300), (0, 1), pair) for pair in (SEARCH.gap_heats, SEARCH.smoothing)
        )
        heat *= np.exp(SEARCH.heat_spread * self._random.uniform(-1, 1))
        temperature = float(heat * (best.objective - bound) / max(np.count_nonzero(costs), 1))
        if method.name == "calm":
            return CoolingSchedule(min(temperature, method.heat * price), effort, seconds, price)
        return CoolingSchedule(
            method.heat * temperature, effort, seconds, price, True, min(float(smoothing), 1.0) * (method.heat == 1)
        )

    def _memetic_round(
        self, method: Heuristic, costs: Floats, threads: int, must_stop: Stop, most_effort: float
    ) -> float:
        """Each thread reorders the stretch around a late job."""
        plan, size, lanes = self._incumbent.best.plan, self._portfolio.draw_size(method), self._lanes(threads)
        jobs = self._random.choice(len(costs), lanes, p=costs / costs.sum()).tolist()
        attempts = [partial(evolve, self._shop, plan, job, size, most_effort / lanes, self._seed()) for job in jobs]
        results = side_by_side(attempts, self._helpers, threads, must_stop)
        for job, (result, _) in zip(jobs, results, strict=True):
            self._offer_part(result, np.flatnonzero(plan.machine == plan.machine[job]))
        return sum(effort for _, effort in results) + self._jobs

    def _offer_part(self, result: Plan, jobs: Ints) -> None:
        """Another attempt may have changed the rest of the plan meanwhile."""
        plan = copy_plan(self._incumbent.best.plan)
        plan.machine[jobs], plan.start[jobs] = result.machine[jobs], result.start[jobs]
        self._incumbent.offer(plan)

    def _teams(self, costs: Floats, count: int) -> list[Team]:
        """Draw the teams of some late jobs. Those with a small part of the shop's machines are not worth a round."""
        plan, late = self._incumbent.best.plan, np.flatnonzero(costs)
        machines = plan.machine[late[self._random.integers(len(late), size=count)]] if len(late) else late
        pools = self._shop.machines["pool"][machines].tolist()
        teams = {pool: team_of(self._shop, plan, pool) for pool in set(pools)}
        return [team for pool in pools if (team := teams[pool]) and len(team.jobs) >= BEAM.least_team * self._jobs]

    def _beam_round(
        self,
        method: Heuristic,
        teams: list[Team],
        prices: tuple[PriceCurve, ...],
        costs: Floats,
        threads: int,
        must_stop: Stop,
    ) -> float:
        # The longer the horizon, the dearer the tables, and the less is saved by a narrow beam.
        width, slope = self._portfolio.draw_size(method) + teams[0].entries // 4000, self._typical_slope(costs)
        attempts = [partial(self._beam_attempt, team, prices[team.pool], slope, width, self._seed()) for team in teams]
        for team, result in zip(teams, side_by_side(attempts, self._helpers, threads, must_stop), strict=True):
            if result is not None:
                self._offer_part(result, team.jobs)
        return sum((BEAM.moves_per_width * width + team.entries // 15) * len(team.jobs) for team in teams)

    def _beam_attempt(
        self, team: Team, curve: PriceCurve, slope: float, width: int, seed: int, must_stop: Stop
    ) -> Plan | None:
        """Search, and polish the result with a cool anneal."""
        guide = random_guide(self._shop, team, curve, slope, np.random.default_rng(seed))
        result = beam_search(team, guide, width, must_stop)
        if result is None or len(team.jobs) > BEAM.most_polished:
            return result
        schedule = CoolingSchedule(
            BEAM.polish_heat * slope * self._annealer.duration, len(team.jobs) * (BEAM.polish_moves + width)
        )
        return self._annealer.anneal(left_shifted(self._shop, result), schedule, seed, must_stop, team.machines)

    def _typical_slope(self, costs: Floats) -> float:
        """Estimate the cost of a slot's delay to a job that is late."""
        jobs = self._shop.jobs
        slopes = (
            np.sqrt(jobs["slope"] ** 2 + 4 * jobs["curvature"] * costs) + jobs["curvature"] * self._annealer.duration
        )
        can_be_late = np.isfinite(jobs["due"])
        return float(np.exp(np.log(slopes[can_be_late]).mean())) if can_be_late.any() else 0.0
