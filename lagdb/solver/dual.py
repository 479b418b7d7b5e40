"""Finds good prices: chooses the blocks, and runs one climb after another, each more patient than the last."""

import numpy as np

from lagdb.solver.ascent import CALM_EPOCHS, WISH, Climb, ascend, respond, start_climb
from lagdb.solver.evaluator import (
    OPTION_SECONDS,
    PIECE_SECONDS,
    Evaluator,
    Priced,
    count_batches,
    rounding_error,
    table_seconds,
)
from lagdb.solver.grid import Grid, curves_of, make_grid, prices_on
from lagdb.solver.horizon import Horizon
from lagdb.solver.layout import lay_out, pool_options
from lagdb.solver.model import Floats, Ints, Plan, PriceCurve, Problem
from lagdb.solver.plans import only_jobs, tardiness_costs
from lagdb.solver.run import Run
from lagdb.solver.subproblem import Records, Shop

FIRST_STEP = 5e-3
SAMPLE_JOBS = 10_000
"""A much larger shop first finds prices for about so many of its jobs, on a matching share of its capacity."""


class Dual:
    """The best prices so far, and the climb towards better ones."""

    def __init__(self, problem: Problem, plan: Plan, run: Run) -> None:
        self.problem, self.run = problem, run
        self.shop = lay_out(problem)
        self.horizon = Horizon(problem, plan)
        self._batches = count_batches(self.shop)
        self._block = self._first_block()
        self.evaluator = self._evaluator_on(self.horizon.grid(self._block))
        self.best = Priced(self.grid, np.zeros(len(self.grid.edges)), _unpriced_value(problem, self.shop))
        self.accept(self.best)
        self.tolerance = 3e-5 if self.evaluator.seconds > 1e-4 else 1e-6
        """The share of the dual value that is not worth climbing for."""

        self.wishes: Records | None = None
        """Where the jobs would like to start, once they have been asked."""

        self._climb: Climb | None = None
        self._epoch = self._first_epoch()

    @property
    def grid(self) -> Grid:
        return self.evaluator.relaxation.grid

    @property
    def curves(self) -> tuple[PriceCurve, ...]:
        return curves_of(self.best.grid, self.best.prices)

    @property
    def is_converged(self) -> bool:
        is_calm = self._climb is not None and self._climb.pace[0]["calm_epochs"] >= CALM_EPOCHS
        return bool(is_calm or self.best.value >= self.run.cost * (1 - 1e-7))

    def accept(self, priced: Priced) -> None:
        """Take the bound that some prices give, and the prices too if they are the best."""
        if priced.value > self.best.value:
            self.best = priced
        self.run.note_bound(priced.value - rounding_error(priced, len(self.shop.jobs)))

    def adopt(self, curves: tuple[PriceCurve, ...]) -> Priced | None:
        """Evaluate earlier prices exactly as they are. Only a run that keeps them cannot be stopped meanwhile."""
        grid = make_grid(self.problem.pools, self.horizon.capacities, [curve.edges for curve in curves])
        evaluator, prices = self._evaluator_on(grid), prices_on(grid, curves)
        value = evaluator.value_of(
            prices, (lambda: False) if self.run.settings.mode == "repair" else self.run.must_stop
        )
        if value is None:
            return None
        priced = Priced(grid, prices, value)
        self.accept(priced)
        self.wishes = wishes_of(self.problem, evaluator.relaxation.choices)
        return priced

    def climb(self, iterations: int) -> None:
        """Climb for a short while, and for at most so many iterations."""
        if self._climb is None:
            self._climb = self._start(self.evaluator, self._first_prices())
        self._advance(self.evaluator, self._climb, min(iterations, self.run.iterations_left))
        pace = self._climb.pace[0]
        if pace["iterations"]:
            self.wishes = self._climb.wishes
        if pace["best"] > self.best.value:
            self.accept(Priced(self.grid, self._climb.best_prices.copy(), float(pace["best"])))

    def restart(self) -> None:
        """Begin a more patient climb from the best prices, on shorter blocks if they are affordable."""
        finer = self._block // 2
        if finer >= self._shortest_block() and self._table_seconds(finer) < 2 * PIECE_SECONDS:
            self._block, self.evaluator = finer, self._evaluator_on(self.horizon.grid(finer))
        self._epoch = min(2 * self._epoch, 200)
        self.tolerance = max(self.tolerance / 3, 1e-7)
        self._climb = self._start(self.evaluator, self._best_prices_here())

    def evaluator_of_best(self) -> Evaluator:
        """An evaluator on the grid of the best prices, apart from the one that holds the climb's."""
        return self._evaluator_on(self.best.grid)

    def _best_prices_here(self) -> Priced:
        # A margin keeps jobs out of closed time while the other prices move.
        prices = prices_on(self.grid, self.curves) * np.where(self.grid.closed, 1.25, 1.0)
        return Priced(self.grid, prices, self.best.value)

    def _first_prices(self) -> Priced:
        every = len(self.shop.jobs) // max(SAMPLE_JOBS, 200 * len(self.problem.pools))
        if every < 3 or self.run.has_fixed_effort or self.best.value > 0.9 * self.run.cost:
            return self._best_prices_here()
        problem, run = self.problem, self.run
        jobs = np.lexsort((problem.dues, problem.weights, problem.durations.max(axis=1)))[every // 2 :: every]
        share = len(jobs) / len(self.shop.jobs)
        grid = self.grid._replace(capacity=self.grid.capacity * share)
        sample = Evaluator(lay_out(only_jobs(problem, jobs)), grid, run.settings.threads)
        climb = self._start(sample, self._best_prices_here())
        reserve = run.seconds_left / 2
        while climb.pace[0]["calm_epochs"] < CALM_EPOCHS and run.seconds_left > reserve and not run.must_stop():
            self._advance(sample, climb, self._epoch)
        # A sample's prices are about this near the whole shop's, whatever the plan at hand costs.
        return Priced(self.grid, climb.best_prices, 0.999 * run.cost)

    def _start(self, evaluator: Evaluator, start: Priced) -> Climb:
        """The wider the gap that the prices leave, the longer and smoother the first steps."""
        evaluator.relaxation.tariff.prices[:] = start.prices
        gap = max(self.run.cost - start.value, 0.0)
        step = float(np.clip(gap / self.run.cost / 30, 2e-5, FIRST_STEP))
        width = max(0.1 * np.diff(self.grid.first_edge).max() * (step / FIRST_STEP) ** 1.35, 2.0)
        machines = np.array([len(pool.machines) for pool in self.problem.pools])
        climb = start_climb(evaluator.relaxation, machines, step, width, self._epoch)
        climb.pace[0]["least_scale"] = 2 * gap / (len(self.shop.jobs) * self.horizon.duration)
        return climb

    def _advance(self, evaluator: Evaluator, climb: Climb, iterations: int) -> None:
        relaxation, pace = evaluator.relaxation, climb.pace[0]
        pace["negligible"] = self.tolerance * (pace["best"] if pace["best"] > 0 else 0.01 * self.run.cost)
        before = int(pace["iterations"])
        if evaluator.is_quick:
            ascend(relaxation, climb, min(iterations, int(PIECE_SECONDS / evaluator.seconds), 4 * self._epoch))
        elif iterations and (value := evaluator.value_of(relaxation.tariff.prices, self.run.must_stop)) is not None:
            respond(relaxation, climb, value)
        self.run.iterations += int(pace["iterations"]) - before

    def _evaluator_on(self, grid: Grid) -> Evaluator:
        return Evaluator(self.shop, grid, self.run.settings.threads)

    def _first_epoch(self) -> int:
        """A climb takes some 40 epochs. With little time, a hasty one does better than an unfinished one."""
        settings = self.run.settings
        seconds = self.evaluator.seconds * min(1.0, 3 * SAMPLE_JOBS / len(self.shop.jobs))
        affordable = settings.time_limit / 2 / seconds if settings.iterations is None else settings.iterations
        return int(np.clip(affordable / 40, 4, 12))

    def _shortest_block(self) -> int:
        """Shorter blocks gain next to nothing: they split a duration 16 ways, or a step that no job starts inside."""
        step = max(int(np.gcd.reduce(self.shop.options["duration"])), 1)
        step = int(np.gcd.reduce(self.shop.options["release"], initial=step))
        step = int(np.gcd.reduce(np.concatenate([each.steps[:-1] for each in self.horizon.capacities]), initial=step))
        return step << max((self.horizon.duration // (16 * step)).bit_length() - 1, 0)

    def _first_block(self) -> int:
        """Take the shortest blocks that cost little beside the jobs. Past half a duration, they cost the bound."""
        jobs = len(self.shop.options) * OPTION_SECONDS
        block = self._shortest_block()
        while block < self.horizon.lengths.max():
            allowed = max(jobs, 4e-4 if 4 * block <= self.horizon.duration else 8e-3)
            if self._table_seconds(block) <= allowed or self._blocks(block).mean() < 64:
                break
            block *= 2
        return block

    def _blocks(self, block: int) -> Ints:
        return np.asarray(self.horizon.lengths // block)

    def _table_seconds(self, block: int) -> float:
        return float(table_seconds(self._batches, self._blocks(block), block).sum())


def wishes_of(problem: Problem, choices: Records) -> Records:
    """Give the starts that the jobs chose at one set of prices (the paper's equation 20) as clock slots."""
    wishes = np.zeros(len(choices), WISH)
    wishes["pool"] = choices["pool"]
    for number, pool in enumerate(problem.pools):
        jobs = np.flatnonzero(choices["pool"] == number)
        wishes["start"][jobs] = pool.slot(choices["start"][jobs].astype(np.int64))
    return wishes


def _unpriced_value(problem: Problem, shop: Shop) -> float:
    """The dual value at zero prices: each job finishes as soon as it could alone."""
    soonest = np.full(len(shop.jobs), np.iinfo(np.int64).max)
    for options in pool_options(shop):
        soonest[options["job"]] = np.minimum(soonest[options["job"]], options["soonest"])
    costs: Floats = tardiness_costs(problem, np.arange(len(soonest)), soonest)
    return float(costs.sum())
