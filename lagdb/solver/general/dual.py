"""The dual problem of a plant: machines, crews and tools are priced, and each order chooses as one.

The ascent is steered by choices among some of the starts. Only an evaluation among all of them gives a bound.
"""

import time
from concurrent.futures import Executor

import numpy as np

from lagdb.solver.core.jit import repeated
from lagdb.solver.dual.ascent import Ascent, start_ascent, take_step
from lagdb.solver.dual.blocks import Multipliers, PriceGrid, curves_of, make_grid, prices_on
from lagdb.solver.dual.function import summing_error
from lagdb.solver.dual.parameters import DUAL
from lagdb.solver.general.decoder import Schedule
from lagdb.solver.general.function import OrderFunction
from lagdb.solver.general.horizon import OrderHorizon
from lagdb.solver.general.initial import lone_prices
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.parameters import PRICES
from lagdb.solver.general.workload import workload_bound
from lagdb.solver.model import PriceCurve
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.budget import Budget
from lagdb.solver.run.rounding import raised
from lagdb.solver.run.threads import Stop


class OrderDual:
    """Holds the best prices that are proven, and the ascent towards better ones."""

    def __init__(self, layout: Layout, schedule: Schedule, bounds: Bounds, budget: Budget, helpers: Executor) -> None:
        self._layout, self._bounds, self._budget = layout, bounds, budget
        jobs, self._horizon = schedule.jobs, OrderHorizon(layout, schedule)
        self._function = OrderFunction(layout, schedule, budget.settings.threads, helpers)
        bounds.note_bound(workload_bound(layout, self._function.members) * (1 - 1e-12))
        self._stride = max(int(PRICES.first_stride * _typical_use(layout)), 1)
        self._grid = self._grid_for(self._stride)
        self.best = self._steering = Multipliers(self._grid, np.zeros(len(self._grid.edges)), 0.0)
        self.relaxed_starts, self.relaxed_finishes = jobs["begin"].astype(float), jobs["finish"].astype(float)
        """Where the jobs lie in the relaxed solution, averaged over recent iterations."""

        self._ascent: Ascent | None = None
        self._step = PRICES.first_step
        self._take_step, self.has_ended, self._value_at_restart = repeated(take_step), False, 0.0
        self.seconds_to_prove = 0.0
        """About how long `prove` will take."""

    @property
    def may_suffice(self) -> bool:
        """Whether the ascent's prices would end the run, if they were proven."""
        return (
            raised(self._steering.value, self._bounds.unit) * (1 + self._budget.settings.target_gap)
            >= self._bounds.cost
        )

    def adopt(self, curves: tuple[PriceCurve, ...], must_stop: Stop) -> Multipliers | None:
        """Evaluate some prices exactly as they are, unless the run must stop first."""
        grid = make_grid(self._horizon.capacities, [curve.edges for curve in curves])
        given = self._evaluated(Multipliers(grid, prices_on(grid, curves), 0.0), must_stop)
        if given is not None and given is self.best:
            self._steering = given
            self._note_starts(1.0)
        return given

    def estimate(self, must_stop: Stop) -> None:
        """Start from the work centers' own prices, halved for as long as that pays, unless earlier prices fit."""
        if self._steering.value > PRICES.fair_share * self._bounds.cost:
            self._step = PRICES.later_step
            return
        grid, last = self._grid, -np.inf
        prices = prices_on(
            grid,
            lone_prices(self._layout, self._function.members["next_due"], self._function.rates.is_scarce, must_stop),
        )
        for halvings in range(PRICES.most_halvings if prices.any() else 0):
            value = self._function.evaluate(grid, prices, self._stride, self._budget.must_stop)
            if value is None or value <= last:
                break
            if value > self._steering.value:
                # The more the work centers' prices overlap, the further the ascent has to go.
                self._step = min(2 * PRICES.later_step * 2**halvings, PRICES.first_step)
                self._steering = Multipliers(grid, prices, value)
                self._note_starts(1.0)
            prices, last = prices / 2, value

    def ascend(self, iterations: int, is_time_up: Stop) -> None:
        """Take at most so many subgradient steps."""
        ascent = self._ascent = self._ascent or self._start()
        control, budget = ascent.control[0], self._budget
        control["negligible"] = PRICES.tolerance * max(self._steering.value, 0.05 * self._bounds.cost)
        self._stride = max(self._stride, self._affordable_stride())
        for _ in range(min(iterations, budget.iterations_left)):
            began = time.monotonic()
            value = self._function.evaluate(self._grid, ascent.prices, self._stride, budget.must_stop)
            if value is None:
                self.has_ended = True
                break
            budget.iterations, self.seconds_to_prove = budget.iterations + 1, self._stride * (time.monotonic() - began)
            self._note_starts(max(1 / (int(control["iterations"]) + 1), 0.25 / PRICES.epoch))
            self.has_ended = self._take_step(self._grid, ascent, value, self._function.subgradient)
            if self.has_ended or is_time_up():
                break
        self.has_ended |= (
            max(control["best"], self._steering.value) <= 0 and control["iterations"] >= PRICES.trial_iterations
        )
        if control["best"] > self._steering.value:
            self._steering = Multipliers(self._grid, ascent.best_prices.copy(), float(control["best"]))
            if self._stride == 1:
                self._accept(self._steering)

    def prove(self, must_stop: Stop) -> None:
        """Evaluate the ascent's best prices among all starts, unless that would clearly outlast the run."""
        is_affordable = self._budget.has_fixed_effort or self.seconds_to_prove < 2 * self._budget.seconds_left
        if self._steering.value > self.best.value and is_affordable:
            self._steering = self._evaluated(self._steering, must_stop) or self._steering

    def refine(self) -> None:
        """Once an ascent has ended, begin another with a shorter stride, if the last one paid."""
        gain, gap = self.best.value - self._value_at_restart, self._bounds.cost - self.best.value
        if gain > PRICES.refining_gain * gap > 0:
            self._stride, self._value_at_restart = max(self._stride // 2, 1), self.best.value
            self._grid, self._ascent, self.has_ended = self._grid_for(self._stride), None, False
            self._step = PRICES.later_step

    def drop_traces(self, must_stop: Stop) -> None:
        """Smoothed steps leave a trace of price in every block, even long after the last job. Make the traces 0.

        That mostly raises the dual value. Where it falls by a negligible share, the lower bound keeps the higher one.
        """
        grid, prices, value = self.best
        highest = prices[grid.capacity > 0].max(initial=0.0)
        for share in PRICES.traces:
            plainer = np.where(prices > share * highest, prices, 0.0)
            if np.array_equal(plainer, prices):
                return
            found = self._evaluated(Multipliers(grid, plainer, 0.0), must_stop)
            if found and found.value >= value * (1 - DUAL.tolerance):
                self.best = found
                return

    def _evaluated(self, multipliers: Multipliers, must_stop: Stop) -> Multipliers | None:
        value = self._function.evaluate(multipliers.grid, multipliers.prices, 1, must_stop)
        if value is None:
            return None
        multipliers = multipliers._replace(value=value)
        self._accept(multipliers)
        return multipliers

    def _accept(self, multipliers: Multipliers) -> None:
        if multipliers.value > self.best.value:
            self.best, options = multipliers, self._layout.graph.options
            work = int(options["duration"].sum() + options["min_setup"].sum())
            # The tables' sums are as long as the final one, and may be as wrong.
            error = 2 * summing_error(multipliers, len(self._layout.order), work, self._function.rates.summed_terms)
            self._bounds.note_dual_bound(multipliers.value - error)

    def _note_starts(self, weight: float) -> None:
        self.relaxed_starts += weight * (self._function.members["begin"] - self.relaxed_starts)
        self.relaxed_finishes += weight * (self._function.members["finish"] - self.relaxed_finishes)

    def _affordable_stride(self) -> int:
        budget = self._budget
        seconds = PRICES.share * min(budget.settings.time_limit, 1e9) * budget.settings.threads / PRICES.iterations
        return int(self._function.seconds / (PRICES.fixed_seconds if budget.has_fixed_effort else seconds)) + 1

    def _grid_for(self, stride: int) -> PriceGrid:
        most = max(PRICES.blocks_per_job * len(self._layout.order), PRICES.least_blocks)
        return self._horizon.grid(max(stride, int(self._horizon.lengths.sum() // most) + 1))

    def _start(self) -> Ascent:
        grid, known, cost = self._grid, self._steering, self._bounds.cost
        gap, step = max(cost - known.value, 0.0), self._step
        return start_ascent(
            grid,
            prices_on(grid, curves_of(known.grid, known.prices)) * np.where(grid.closed, 1.25, 1.0),
            step=step,
            width=max(PRICES.width * np.diff(grid.first_edge).max() * step / PRICES.first_step, 2.0),
            epoch_length=PRICES.epoch,
            least_scale=gap / max(self._layout.shortest.sum(), 1),
        )


def _typical_use(layout: Layout) -> float:
    """Give the median duration, or the median length of the needs if that is less."""
    needs = layout.graph.needs
    slots = needs.work_of(needs.rows, layout.shortest) / needs.rows["amount"]
    return min(float(np.median(slots[slots > 0])), layout.duration) if slots.any() else layout.duration
