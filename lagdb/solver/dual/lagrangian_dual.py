"""The dual problem (the paper's equation 8): holds the best multipliers, and improves them on ever shorter blocks."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from lagdb.solver.core.jit import repeated
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.dual.ascent import RELAXED_START, Ascent, average_starts, start_ascent, take_step
from lagdb.solver.dual.blocks import Multipliers, PriceGrid, curves_of, make_grid, prices_on
from lagdb.solver.dual.function import DualFunction, rounding_error, table_seconds
from lagdb.solver.dual.horizon import Horizon
from lagdb.solver.dual.initial import initial_multipliers
from lagdb.solver.dual.parameters import DUAL, NOMINAL
from lagdb.solver.dual.subproblem import batches_of
from lagdb.solver.model import Plan, PriceCurve
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.budget import Budget


class LagrangianDual:
    """Relaxes machine capacity. Every set of prices that it evaluates gives `bounds` a lower bound."""

    def __init__(self, shop: Shop, plan: Plan, bounds: Bounds, budget: Budget, share: float = 1.0) -> None:
        """If the jobs are a sample, they get a `share` of the capacity."""
        self.shop, self.bounds, self.budget, self._share = shop, bounds, budget, share
        self.horizon, self._batches = Horizon(shop, plan, share), batches_of(shop)
        self._block = self._affordable_block()
        self.function = self.function_on(self.horizon.grid(self._block))
        self.best = Multipliers(self.function.grid, np.zeros(len(self.function.grid.edges)), 0.0)
        self.relaxed_starts: Records | None = None
        """Where the jobs start in the relaxed solution, once some prices have been evaluated."""

        self._ascent: Ascent | None = None
        self._average_starts, self._take_step = repeated(average_starts), repeated(take_step)
        self._has_ended, self._value_at_restart = False, -np.inf
        self._tolerance = DUAL.tolerance
        # An ascent takes some 40 epochs. With little time, short epochs do better than an unfinished ascent.
        self._epoch = int(np.clip(budget.affordable(2 * self.function.seconds) / 40, *DUAL.first_epochs))

    @property
    def curves(self) -> tuple[PriceCurve, ...]:
        return curves_of(self.best.grid, self.best.prices)

    @property
    def is_converged(self) -> bool:
        cost = self.bounds.cost
        return self._has_ended or cost - self.best.value <= 1e-12 * cost + self.negligible / 2

    @property
    def can_ascend(self) -> bool:
        return not self.is_converged and self.budget.iterations_left > 0

    @property
    def negligible(self) -> float:
        """The change in the dual value that is not worth more steps."""
        return self._tolerance * max(self.best.value, 0.01 * self.bounds.cost)

    @property
    def prospect(self) -> float:
        """About what the present ascent may still add to the bound."""
        return np.inf if self._ascent is None else float(self._ascent.control[0]["prospect"])

    def function_on(self, grid: PriceGrid) -> DualFunction:
        return DualFunction(self.shop, self._batches, grid, self.budget.settings.threads)

    def accept(self, multipliers: Multipliers) -> None:
        """Take the bound that some prices give, and the prices too if they are the best."""
        if multipliers.value > self.best.value:
            self.best = multipliers
            self.bounds.note_dual_bound(multipliers.value - rounding_error(multipliers, self.shop))

    def adopt(self, curves: tuple[PriceCurve, ...], *, at_any_cost: bool = False) -> Multipliers | None:
        """Evaluate some prices exactly as they are, unless the run must stop first."""
        grid = make_grid(self.horizon.capacities, [curve.edges for curve in curves])
        function, prices = self.function_on(grid), prices_on(grid, curves)
        value = function.evaluate(prices, (lambda: False) if at_any_cost else self.budget.must_stop)
        if value is None:
            return None
        if self.relaxed_starts is None or value > self.best.value:
            self._note_starts(function, 1.0)
        self.accept(Multipliers(grid, prices, value))
        return Multipliers(grid, prices, value)

    def estimate(self, must_stop: Callable[[], bool]) -> None:
        """Find initial multipliers by Newton's method, on few blocks and for a sample of the jobs."""
        for curves in initial_multipliers(self.shop, self.horizon, self.function.grid, self.bounds.cost, must_stop):
            self.adopt(curves)

    def ascend(self, iterations: int = 2**62) -> None:
        """Take subgradient steps for a short while, and at most so many."""
        function, budget = self.function, self.budget
        ascent = self._ascent = self._ascent or self._start()
        control, most = ascent.control[0], min(int(NOMINAL.between_checks / function.seconds) + 1, 4 * self._epoch)
        control["negligible"] = self.negligible
        for _ in range(min(iterations, budget.iterations_left, most)):
            value = function.evaluate(ascent.prices, budget.must_stop)
            if value is None:
                break
            budget.iterations += 1
            self._note_starts(function, max(1 / (int(control["iterations"]) + 1), 0.25 / self._epoch))
            self._has_ended = self._take_step(function.grid, ascent, value, function.subgradient)
            if self._has_ended:
                break
        if control["iterations"]:
            self.accept(Multipliers(function.grid, ascent.best_prices.copy(), float(control["best"])))

    def can_improve(self) -> bool:
        """If the ascent has ended but closed a fair part of the gap, begin a more patient one on shorter blocks."""
        gain, gap = self.best.value - self._value_at_restart, self.bounds.cost - self.best.value
        if self._has_ended and gain > DUAL.restart_gain * gap:
            finer = self._block // 2
            seconds = table_seconds(self._batches, self.horizon.lengths // max(finer, 1), finer).sum()
            if finer >= self._shortest_block and seconds < 2 * NOMINAL.between_checks:
                self._block, self.function = finer, self.function_on(self.horizon.grid(finer))
            self._epoch, self._tolerance = min(2 * self._epoch, 200), max(self._tolerance / 3, 1e-7)
            self._ascent, self._has_ended, self._value_at_restart = None, False, self.best.value
        return self.can_ascend

    def has_little_to_add(self) -> bool:
        """Whether the gap, or the gap that would do, is far wider than what the present ascent may still add."""
        cost, bound = self.bounds.cost, self.bounds.lower_bound
        wide = DUAL.little * min(cost - bound, DUAL.wide_gap * cost)
        return self.prospect < max(wide, DUAL.near_target * (self.bounds.target - bound))

    def _note_starts(self, function: DualFunction, weight: float) -> None:
        if self.relaxed_starts is None:
            self.relaxed_starts = np.zeros(len(self.shop.jobs), RELAXED_START)
        self._average_starts(self.shop, function.choices, self.relaxed_starts, weight)

    def _start(self) -> Ascent:
        """Start from the best prices. The wider the gap that they leave, the longer the first steps."""
        grid, gap = self.function.grid, max(self.bounds.cost - self.best.value, 0.0)
        step = float(np.clip(gap / max(self.bounds.cost, 1e-300) * DUAL.step_per_gap, *DUAL.first_steps))
        queue = len(self.shop.jobs) / len(self.shop.machines) / self._share
        # The longer the queue, the further a change of price moves jobs.
        step = min(step, DUAL.step_per_queue / queue)
        return start_ascent(
            grid,
            # A margin keeps jobs out of closed time while the other prices move.
            prices_on(grid, self.curves) * np.where(grid.closed, 1.25, 1.0),
            step=step,
            width=max(DUAL.width * np.diff(grid.first_edge).max() * (step / 5e-3) ** 1.35, 2.0),
            epoch_length=self._epoch,
            firmness=DUAL.firmness if queue >= DUAL.long_queue else 0.0,
            least_scale=400 * step * gap / (len(self.shop.jobs) * self.horizon.duration),
        )

    @cached_property
    def _shortest_block(self) -> int:
        """Shorter blocks gain next to nothing: they split a duration 16 ways, or a step that no job starts inside."""
        members, step = self._batches.members, 0
        changes = np.concatenate([capacity.steps[:-1] for capacity in self.horizon.capacities])
        for times in (members["duration"][::97], changes, members["duration"], members["release"]):
            step = step if step == 1 else int(np.gcd.reduce(times, initial=step))
        return step << max((self.horizon.duration // (16 * step)).bit_length() - 1, 0)

    def _affordable_block(self) -> int:
        """Take the shortest blocks that cost little beside the jobs.

        Blocks over half a duration weaken the bound, so to avoid them an evaluation may take longer.
        """
        jobs, block = len(self._batches.members) * NOMINAL.subproblem, self._shortest_block
        while (blocks := self.horizon.lengths // block).mean() >= 64:
            allowed = max(DUAL.table_share * jobs, DUAL.table_seconds[4 * block > self.horizon.duration])
            if table_seconds(self._batches, blocks, block).sum() <= allowed:
                break
            block *= 2
        return block
