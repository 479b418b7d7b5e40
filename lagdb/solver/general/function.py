"""The dual function of a plant and its subgradient. Orders are independent, so threads share them out."""

from collections.abc import Callable
from concurrent.futures import Executor
from itertools import pairwise

import numpy as np

from lagdb.solver.core.jit import repeated
from lagdb.solver.dual.blocks import PriceGrid
from lagdb.solver.dual.charges import STEP, Tariff
from lagdb.solver.dual.function import add_up, post_prices
from lagdb.solver.dual.parameters import NOMINAL
from lagdb.solver.dual.subproblem import CHOICE
from lagdb.solver.general.decoder import Schedule
from lagdb.solver.general.layout import Layout
from lagdb.solver.general.parameters import PRICES
from lagdb.solver.general.rate_tables import ResourceRates
from lagdb.solver.general.subproblem import MEMBER, POINT, Forest, Scan, build_trees, solve_orders
from lagdb.solver.model import Floats


class OrderFunction:
    """Holds the orders' answer to the prices that it evaluated last. It does not depend on the number of threads."""

    def __init__(self, layout: Layout, schedule: Schedule, threads: int, helpers: Executor) -> None:
        self._graph, self._helpers, jobs = layout.graph, helpers, len(layout.order)
        self.members, roots = np.zeros(jobs, MEMBER), np.zeros(jobs, np.int64)
        build_trees(layout.graph, layout.order, layout.shortest, self.members, roots)
        # A feasible plan is the first choice.
        for name in ("option", "begin", "finish"):
            self.members[name] = schedule.jobs[name]
        self.rates = ResourceRates(layout, schedule)
        self.members["mode"] = self.rates.first_modes
        order = layout.order[np.argsort(roots[layout.order], kind="stable")]
        firsts = np.append(np.flatnonzero(np.diff(roots[order], prepend=-1)), jobs)
        self._forest = Forest(
            self.members, order, firsts, np.zeros(jobs, CHOICE), np.ones(len(firsts) - 1), self.rates.tables
        )
        self._points = [np.empty(PRICES.first_points, POINT) for _ in range(threads)]
        self._post, self._solve, self._add_up = repeated(post_prices), repeated(solve_orders), repeated(add_up)
        self._evaluations, self.subgradient = 0, np.zeros(0)

    @property
    def seconds(self) -> float:
        """The nominal time of an evaluation among all starts, on one thread."""
        return PRICES.start_seconds * float(self._forest.efforts.sum())

    def evaluate(self, grid: PriceGrid, prices: Floats, stride: int, must_stop: Callable[[], bool]) -> float | None:
        """Return the dual value of some prices, or None if stopped first or if a tree is too large."""
        tariff, choices = Tariff(np.zeros_like(grid.first_edge), np.empty(len(prices), STEP)), self._forest.choices
        self._post(grid, prices, tariff, choices)
        self.rates.post(grid, prices)
        self._evaluations, shares = self._evaluations + 1, self._shares(stride)
        scan, threads = Scan(stride, self._evaluations << 32), len(self._points)
        for first in range(0, len(shares), threads):
            mine, *others = shares[first : first + threads]
            if must_stop():
                return None
            running = [self._helpers.submit(self._solve_share, tariff, scan, *each) for each in enumerate(others, 1)]
            if not all([self._solve_share(tariff, scan, 0, mine), *(each.result() for each in running)]):
                return None
        self.subgradient, arrivals = np.empty((2, len(prices)))
        value = self._add_up(grid, prices, tariff, choices, self.subgradient, arrivals)
        self.rates.add_use(self.members["mode"], self.subgradient)
        return value

    def _shares(self, stride: int) -> list[tuple[int, int]]:
        """Cut the trees into runs of about equal effort, each short enough to stop after."""
        seconds, threads = self.seconds / stride, len(self._points)
        count = threads * int(seconds / threads / NOMINAL.between_checks + 1) if seconds > NOMINAL.worth_sharing else 1
        totals = np.cumsum(self._forest.efforts)
        cuts = [
            0,
            *np.searchsorted(
                totals, np.arange(1, min(count, len(totals))) * totals[-1] / min(count, len(totals))
            ).tolist(),
            len(totals),
        ]
        return [(first, last) for first, last in pairwise(cuts) if first < last]

    def _solve_share(self, tariff: Tariff, scan: Scan, thread: int, share: tuple[int, int]) -> bool:
        first, last = share
        while (first := self._solve(self._graph, tariff, self._forest, scan, self._points[thread], first, last)) < last:
            if len(self._points[thread]) >= PRICES.most_points:
                return False
            self._points[thread] = np.empty(4 * len(self._points[thread]), POINT)
        return True
