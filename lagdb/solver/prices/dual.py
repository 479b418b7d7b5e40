"""Finds good prices: chooses the blocks, and runs one climb after another, each more patient than the last."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lagdb.solver.model import FOREVER, Floats, Ints, Plan, PriceCurve, Problem
from lagdb.solver.plans import only_jobs, tardiness_costs
from lagdb.solver.prices.ascent import CALM_EPOCHS, WISH, Climb, ascend, respond, start_climb
from lagdb.solver.prices.evaluator import (
    OPTION_SECONDS,
    PIECE_SECONDS,
    Evaluator,
    Priced,
    rounding_error,
    table_seconds,
)
from lagdb.solver.prices.grid import Grid, curves_of, make_grid, prices_on
from lagdb.solver.prices.guess import guess_prices
from lagdb.solver.prices.horizon import Horizon
from lagdb.solver.prices.layout import Records, Shop, lay_out
from lagdb.solver.run import Run

FIRST_STEP = 5e-3
LEVELLING_STEP = 1.5e-3
FIRMNESS = 10.0
LONG_QUEUE = 8
"""With fewer jobs for each machine, prices have no long level stretches, and blocks need no ties."""

CLIMB_ITERATIONS = 600
"""About what a climb from zero takes. If that would take long, a run starts on samples of its jobs."""

FEWEST_SAMPLED = 400
SKETCH_SECONDS = 1e-3
"""An evaluation this quick needs no smaller sample."""


class Departure(NamedTuple):
    """The prices from which a climb starts, and its first step."""

    curves: tuple[PriceCurve, ...]
    step: float


class Dual:
    """The best prices so far, and the climb towards better ones."""

    def __init__(self, problem: Problem, plan: Plan, run: Run) -> None:
        self.problem, self.run, self._first_plan = problem, run, plan
        self.shop = lay_out(problem)
        self.horizon = Horizon(problem, plan)
        self._block = self._affordable_block(self.shop, patience=8e-3)
        self.evaluator = self._evaluator_on(self.horizon.grid(self._block))
        # Steps and tolerances leave out the cost that no plan can avoid, or one long overdue job would set them.
        self._unavoidable = _unpriced_value(problem, self.shop)
        self.best = Priced(self.grid, np.zeros(len(self.grid.edges)), self._unavoidable)
        self.accept(self.best)
        self._tolerance = 3e-5 if self.evaluator.seconds > 1e-4 else 1e-6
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
        return bool(
            is_calm or self.run.cost - self.best.value <= 1e-12 * self.run.cost + self.negligible(self.best.value) / 10
        )

    @property
    def unrest(self) -> float:
        """Roughly what the present climb may still add to the bound."""
        return np.inf if self._climb is None else float(self._climb.pace[0]["unrest"])

    def negligible(self, value: float) -> float:
        """The change in a dual value that is not worth climbing for."""
        return self._tolerance * max(value - self._unavoidable, 0.01 * (self.run.cost - self._unavoidable))

    def accept(self, priced: Priced) -> None:
        """Take the bound that some prices give, and the prices too if they are the best."""
        if priced.value > self.best.value:
            self.best = priced
        self.run.note_bound(priced.value - rounding_error(priced, self.shop))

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
            self._climb = self._first_climb()
        self._advance(self.evaluator, self._climb, min(iterations, self.run.iterations_left))
        pace = self._climb.pace[0]
        if pace["iterations"]:
            self.wishes = self._climb.wishes
        if pace["best"] > self.best.value:
            self.accept(Priced(self.grid, self._climb.best_prices.copy(), float(pace["best"])))

    def restart(self) -> None:
        """Begin a more patient climb from the best prices, on shorter blocks if they are affordable."""
        finer = self._block // 2
        seconds = table_seconds(self.shop.batches, self.horizon.lengths // max(finer, 1), finer).sum()
        if finer >= self._shortest_block and seconds < 2 * PIECE_SECONDS:
            self._block, self.evaluator = finer, self._evaluator_on(self.horizon.grid(finer))
        self._epoch = min(2 * self._epoch, 200)
        self._tolerance = max(self._tolerance / 3, 1e-7)
        self._climb = self._start(self.evaluator, *self._departure())

    def evaluator_of_best(self) -> Evaluator:
        """An evaluator on the grid of the best prices, apart from the one that holds the climb's."""
        return self._evaluator_on(self.best.grid)

    def _departure(self) -> Departure:
        """Start from the best prices. The wider the gap that they leave, the longer the first steps."""
        if self.best.value <= self._unavoidable:
            guess = guess_prices(self.problem, self._first_plan, self.grid)
            return Departure(curves_of(self.grid, guess), 0.4 * FIRST_STEP)
        # A margin keeps jobs out of closed time while the other prices move.
        prices = prices_on(self.grid, self.curves) * np.where(self.grid.closed, 1.25, 1.0)
        gap = (self.run.cost - self.best.value) / max(self.run.cost - self._unavoidable, 1e-300)
        return Departure(curves_of(self.grid, prices), float(np.clip(gap / 30, 2e-5, FIRST_STEP)))

    def _first_climb(self) -> Climb:
        departure, run = self._departure(), self.run
        if run.settings.iterations is None and CLIMB_ITERATIONS * self.evaluator.seconds > min(
            run.settings.time_limit / 3, 5.0
        ):
            reserve = min(run.seconds_left, 1e9) / 2 + self.evaluator.seconds
            for every in self._sample_rates():
                last_step = 0.3 * every / len(self.shop.jobs)
                if departure.step > 4 * last_step:
                    departure = self._sketch(every, departure, last_step, reserve)
                    # A sample misjudges the level of prices a little, and only long steps can move a whole level.
                    has_time = 2 * CLIMB_ITERATIONS * self.evaluator.seconds < run.seconds_left
                    departure = departure._replace(step=max(departure.step, LEVELLING_STEP * has_time))
        return self._start(self.evaluator, *departure)

    def _sample_rates(self) -> list[int]:
        """One job in so many, for each sample from the smallest up."""
        most = len(self.shop.jobs) // max(FEWEST_SAMPLED, 100 * len(self.problem.pools))
        rates = [5**power for power in range(5, 0, -1)]
        return [every for every in rates if every <= most and 5 * self.evaluator.seconds > every * SKETCH_SECONDS]

    def _sketch(self, every: int, departure: Departure, last_step: float, reserve: float) -> Departure:
        """Climb for a sample of the jobs on a matching share of the capacity. The values bound nothing."""
        problem, run = self.problem, self.run
        jobs = self._alike_in_a_row[every // 2 :: every]
        shop = lay_out(only_jobs(problem, jobs))
        grid = self.horizon.grid(self._affordable_block(shop, patience=SKETCH_SECONDS))
        grid = grid._replace(capacity=grid.capacity * (len(jobs) / len(self.shop.jobs)))
        sample = Evaluator(shop, grid, run.settings.threads)
        climb = self._start(sample, *departure)
        pace = climb.pace[0]
        while pace["calm_epochs"] < CALM_EPOCHS and pace["step"] > last_step:
            if run.seconds_left < reserve or run.must_stop():
                break
            self._advance(sample, climb, self._epoch)
        if not pace["iterations"]:
            return departure
        return Departure(curves_of(grid, climb.best_prices), min(4 * max(pace["step"], last_step), FIRST_STEP))

    @cached_property
    def _alike_in_a_row(self) -> Ints:
        problem = self.problem
        return np.lexsort((problem.dues, problem.weights, problem.durations.max(axis=1)))

    def _start(self, evaluator: Evaluator, curves: tuple[PriceCurve, ...], step: float) -> Climb:
        grid = evaluator.relaxation.grid
        evaluator.relaxation.tariff.prices[:] = prices_on(grid, curves)
        width = max(0.1 * np.diff(grid.first_edge).max() * (step / FIRST_STEP) ** 1.35, 2.0)
        machines = np.array([len(pool.machines) for pool in self.problem.pools])
        gap = max(self.run.cost - self.best.value, 0.0) * step / FIRST_STEP
        return start_climb(
            evaluator.relaxation,
            machines,
            step=step,
            width=width,
            epoch_length=self._epoch,
            firmness=FIRMNESS if len(self.shop.jobs) >= LONG_QUEUE * machines.sum() else 0.0,
            least_scale=2 * gap / (len(self.shop.jobs) * self.horizon.duration),
        )

    def _advance(self, evaluator: Evaluator, climb: Climb, iterations: int) -> None:
        relaxation, pace = evaluator.relaxation, climb.pace[0]
        pace["negligible"] = self.negligible(pace["best"])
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
        seconds = self.evaluator.seconds / max(self._sample_rates(), default=1) ** 0.5
        affordable = settings.time_limit / 2 / seconds if settings.iterations is None else settings.iterations
        return int(np.clip(affordable / 40, 4, 12))

    @cached_property
    def _shortest_block(self) -> int:
        """Shorter blocks gain next to nothing: they split a duration 16 ways, or a step that no job starts inside."""
        options, step = self.shop.options, 0
        changes = np.concatenate([capacity.steps[:-1] for capacity in self.horizon.capacities])
        for times in (self.problem.durations[:50].ravel(), changes, options["duration"], options["release"]):
            step = step if step == 1 else int(np.gcd.reduce(times, initial=step))
        return step << max((self.horizon.duration // (16 * step)).bit_length() - 1, 0)

    def _affordable_block(self, shop: Shop, patience: float) -> int:
        """Take the shortest blocks that cost little beside the jobs.

        Blocks over half a duration weaken the bound, so to avoid them an evaluation may take `patience` seconds.
        """
        jobs, block = len(shop.options) * OPTION_SECONDS, self._shortest_block
        while (blocks := self.horizon.lengths // block).mean() >= 64:
            allowed = max(jobs, 4e-4 if 4 * block <= self.horizon.duration else patience)
            if table_seconds(shop.batches, blocks, block).sum() <= allowed:
                break
            block *= 2
        return block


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
    soonest = np.full(len(shop.jobs), FOREVER, np.int32)
    np.minimum.at(soonest, shop.options["job"], shop.options["soonest"])
    costs: Floats = tardiness_costs(problem, np.arange(len(soonest)), soonest.astype(np.int64))
    return float(costs.sum())
