"""The dual function (the paper's equation 7) and its subgradient, on one grid of price blocks.

A large shop is evaluated in shares short enough to stop between, and on several threads.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from lagdb.solver.core.jit import inlined, kernel, repeated
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.dual.blocks import Multipliers, PriceGrid
from lagdb.solver.dual.charges import STEP, Tariff
from lagdb.solver.dual.parameters import NOMINAL
from lagdb.solver.dual.subproblem import CHOICE, Batches, Scratch, scratch_for, solve_subproblems
from lagdb.solver.model import Floats, Ints


def table_seconds(batches: Batches, blocks: Ints, block: int) -> Floats:
    """By pool, the nominal time of the work that grows with the number of blocks."""
    return blocks * (NOMINAL.block + batches.counts * NOMINAL.corner * min(block, 2))


class DualFunction:
    """Holds the jobs' answer to the prices that it evaluated last. It does not depend on the number of threads."""

    def __init__(self, shop: Shop, batches: Batches, grid: PriceGrid, threads: int) -> None:
        self.shop, self.grid, self._threads = shop, grid, threads
        self.tariff = Tariff(np.zeros_like(grid.first_edge), np.zeros(len(grid.edges), STEP))
        self.choices = np.zeros(len(shop.jobs), CHOICE)
        self._prices, self._arrivals, self.subgradient = np.zeros((3, len(grid.edges)))
        """By block, the work chosen minus the capacity (the paper's g)."""

        blocks, block = np.diff(grid.first_edge), max(int(np.median(grid.sizes)), 1)
        seconds = batches.sizes * NOMINAL.subproblem + table_seconds(batches, blocks, block)
        self.seconds = float(seconds.sum()) + NOMINAL.call
        members, self._scratches = batches.members.copy(), [scratch_for(int(blocks.max())) for _ in range(threads)]
        self._rounds = [[members[share] for share in shares] for shares in _plan_rounds(batches.sizes, seconds)]
        self._post, self._solve, self._add_up = repeated(post_prices), repeated(solve_subproblems), repeated(add_up)

    def evaluate(self, prices: Floats, must_stop: Callable[[], bool]) -> float | None:
        """Return the dual value of some prices, or None if stopped first."""
        self._prices[:] = prices
        self._post(self.grid, self._prices, self.tariff, self.choices)
        for shares in self._rounds:
            for first in range(0, len(shares), self._threads):
                if must_stop():
                    return None
                self._solve_side_by_side(shares[first : first + self._threads])
        return self._add_up(self.grid, self._prices, self.tariff, self.choices, self.subgradient, self._arrivals)

    def _solve_side_by_side(self, shares: list[Records]) -> None:
        if len(shares) == 1:
            self._solve_share(self._scratches[0], shares[0])
            return
        with ThreadPoolExecutor(len(shares) - 1) as helpers:
            others = helpers.map(self._solve_share, self._scratches[1:], shares[1:])
            self._solve_share(self._scratches[0], shares[0])
            list(others)

    def _solve_share(self, scratch: Scratch, members: Records) -> None:
        self._solve(self.shop, self.tariff, scratch, members, self.choices)


def _plan_rounds(sizes: Ints, seconds: Floats) -> list[list[slice]]:
    """Cut the batches into rounds of shares. A job is in a pool only once, so a pool's shares can run at once."""
    rounds: list[list[slice]] = []
    merged = np.inf
    for end, size, time in zip(np.cumsum(sizes).tolist(), sizes.tolist(), seconds, strict=True):
        if time >= NOMINAL.worth_sharing:
            cuts = np.linspace(end - size, end, 2 * int(np.ceil(time / NOMINAL.between_checks / 2)) + 1).astype(int)
            rounds.append([slice(*cut) for cut in pairwise(cuts.tolist())])
            merged = np.inf
        elif merged < NOMINAL.between_checks:
            rounds[-1], merged = [slice(rounds[-1][0].start, end)], merged + time
        else:
            rounds.append([slice(end - size, end)])
            merged = time
    return rounds


def rounding_error(multipliers: Multipliers, shop: Shop) -> float:
    return summing_error(multipliers, len(shop.jobs), int(shop.options["duration"].max(axis=1).sum()))


def summing_error(multipliers: Multipliers, jobs: int, work: int, other_terms: float = 0.0) -> float:
    """Bound the floating-point error of a dual value, given at least the positions of `work` that the jobs choose.

    A charge is a difference of running totals, wrong by at most a rounding of the total for each block between
    them, and a few more in the tree. The two long sums, over jobs and over blocks, add a rounding for each term.
    """
    grid, prices = multipliers.grid, multipliers.prices
    total, rent = np.add.reduceat(prices * grid.sizes, grid.first_edge[:-1]).max(), np.sum(prices * grid.capacity)
    blocks = min(jobs * int(np.count_nonzero(prices)), work) + 32 * jobs + other_terms
    return float((blocks * total + (jobs + len(prices)) * (abs(multipliers.value) + 2 * rent)) * 2.0**-53)


@kernel
def post_prices(grid: PriceGrid, prices: Floats, tariff: Tariff, choices: Records) -> None:
    """Make the tariff of some prices, and forget the choices made at the last ones."""
    count = 0
    for resource in range(len(grid.first_edge) - 1):
        first, last = grid.first_edge[resource], grid.first_edge[resource + 1] - 1
        for k in range(first, last + 1):
            if not first < k < last or prices[k] != prices[k - 1]:
                step, before = tariff.steps[count], tariff.steps[count - 1]
                step.total = 0.0 if k == first else before.total + before.price * (grid.edges[k] - before.edge)
                step.edge, step.price, step.block = grid.edges[k], prices[k], k
                count += 1
        tariff.first_step[resource + 1] = count
    for job in range(len(choices)):
        choices[job].value = np.inf


@kernel
def add_up(
    grid: PriceGrid, prices: Floats, tariff: Tariff, choices: Records, subgradient: Floats, arrivals: Floats
) -> float:
    """Sum the choices into the subgradient, and return the dual value. `arrivals` is working memory."""
    for k in range(len(prices)):
        subgradient[k] = arrivals[k] = 0.0
    value = 0.0
    for job in range(len(choices)):
        choice = choices[job]
        value += choice.value
        head = _block_at(grid.edges, tariff.steps, choice.head, choice.start)
        tail = _block_at(grid.edges, tariff.steps, choice.tail, choice.end)
        arrivals[head] += 1.0
        arrivals[tail] -= 1.0
        subgradient[head] -= choice.start - grid.edges[head]
        subgradient[tail] += choice.end - grid.edges[tail]
    running = rent = 0.0
    for k in range(len(prices)):
        running += arrivals[k]
        subgradient[k] = subgradient[k] + running * grid.sizes[k] - grid.capacity[k] if grid.sizes[k] else 0.0
        rent += prices[k] * grid.capacity[k]
    return value - rent


@inlined
def _block_at(edges: Ints, steps: Records, step: int, position: int) -> int:
    """Find the block that holds a position, among those of one step of the tariff."""
    block = steps[step].block
    count = steps[step + 1].block - block if position > steps[step].edge else 1
    while count > 1:
        half = count >> 1
        block += half if edges[block + half] <= position else 0
        count -= half
    return int(block)
