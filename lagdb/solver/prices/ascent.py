"""Climbs the dual function by smoothed subgradient steps with momentum.

The prices never rest: they circle the top, and their mean is better than any of them. So after each *epoch*
the mean is evaluated too. Its lead over the epoch's mean value is the *jitter*, the loss due to the step's
length. The step shrinks when an epoch gains much less than its jitter, and grows when much more.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats, Ints
from lagdb.solver.prices.direction import Compass, compass_for, find_direction, highest_price, set_scales, set_ties
from lagdb.solver.prices.grid import Grid
from lagdb.solver.prices.layout import Records, stretch_of
from lagdb.solver.prices.relaxation import Relaxation, evaluate

MOMENTUM = 0.9
LONGEST_STEP = 0.02
SHRINK, GROW = 0.6, 1.5

PACE = np.dtype(
    [
        ("step", "f8"),  # As a share of the highest price.
        ("width", "f8"),  # Of the smoothing, in blocks.
        ("firmness", "f8"),  # Of the ties between blocks.
        ("least_scale", "f8"),  # Stands in for the highest price while all prices are low.
        ("negligible", "f8"),  # Jitter and gain below this count as nothing.
        ("unrest", "f8"),  # The recent jitter and gain: about what more climbing could still add.
        ("norm", "f8"),
        ("best", "f8"),
        ("epoch_value", "f8"),
        ("last_epoch_value", "f8"),
        ("epoch_length", "i8"),
        ("epoch_steps", "i8"),
        ("calm_epochs", "i8"),
        ("iterations", "i8"),
    ]
)

WISH = np.dtype([("start", "f8"), ("pool", "i8"), ("votes", "i8")])
"""A job's mean start in clock slots over recent iterations, and the pool that it chose most."""

MOST_EPOCHS = 120
CALM_EPOCHS = 3
"""So many epochs in a row without jitter or gain end the climb."""


class Climb(NamedTuple):
    """The state of an ascent. The plain arrays are by block."""

    pace: Records
    wishes: Records
    compass: Compass
    best_prices: Floats
    mean_prices: Floats
    velocity: Floats


def start_climb(relaxation: Relaxation, machines: Ints, **settings: float) -> Climb:
    """Prepare to climb from the tariff's prices, given each pool's number of machines and some fields of `PACE`."""
    grid, pace = relaxation.grid, np.zeros(1, PACE)
    for name, value in (settings | {"best": -np.inf, "last_epoch_value": -np.inf, "unrest": np.inf}).items():
        pace[name] = value
    wishes = np.zeros(len(relaxation.choices), WISH)
    return Climb(pace, wishes, compass_for(grid, machines), *np.zeros((3, len(grid.edges))))


@lean_kernel
def ascend(relaxation: Relaxation, climb: Climb, iterations: int) -> None:
    """Run some iterations, or fewer if the climb ends."""
    for _ in range(iterations):
        respond(relaxation, climb, evaluate(relaxation))
        if climb.pace[0].calm_epochs >= CALM_EPOCHS:
            return


@lean_kernel
def respond(relaxation: Relaxation, climb: Climb, value: float) -> None:
    """Take note of the dual value of the tariff's prices, and set the prices to evaluate next."""
    pace, prices = climb.pace[0], relaxation.tariff.prices
    pace.iterations += 1
    if value > pace.best:
        pace.best = value
        for k in range(len(prices)):
            climb.best_prices[k] = prices[k]
    if pace.epoch_steps == pace.epoch_length:
        _end_epoch(pace, value)
        # Scales that followed the prices' swings would bias the steps, so they follow the mean.
        set_scales(relaxation.grid, climb.compass, prices, _scale(climb, prices))
        _exchange(prices, climb.mean_prices)
        return
    _note_wishes(relaxation, climb.wishes, max(1.0 / pace.iterations, 0.25 / pace.epoch_length))
    pace.epoch_steps += 1
    pace.epoch_value += (value - pace.epoch_value) / pace.epoch_steps
    for k in range(len(prices)):
        climb.mean_prices[k] += (prices[k] - climb.mean_prices[k]) / pace.epoch_steps
    scale = _step(relaxation.grid, relaxation.excess, climb, prices)
    _deter(relaxation.grid, relaxation.excess, prices, scale)
    if pace.epoch_steps == pace.epoch_length:
        _exchange(prices, climb.mean_prices)


@lean_kernel
def _end_epoch(pace: Any, value: float) -> None:
    jitter, gain = value - pace.epoch_value, value - pace.last_epoch_value
    pace.last_epoch_value, pace.epoch_steps = value, 0
    pace.least_scale *= 0.3
    if gain < jitter / 2:
        pace.step, pace.width = pace.step * SHRINK, max(pace.width / 2, 0.3)
    elif 2 * jitter < gain < np.inf:
        pace.step = min(pace.step * GROW, LONGEST_STEP)
    pace.unrest = max(jitter, abs(gain), 0.7 * pace.unrest if pace.unrest < np.inf else 0.0)
    is_calm = max(jitter, abs(gain)) <= pace.negligible or pace.step < 1e-10
    if pace.firmness and pace.unrest <= 10 * pace.negligible:
        # Ties find the level of the prices, but blur their detail.
        pace.firmness, pace.step, is_calm = 0.0, min(2 * pace.step, LONGEST_STEP), False
    is_weary = pace.iterations > MOST_EPOCHS * pace.epoch_length
    pace.calm_epochs = pace.calm_epochs + 1 if is_calm or is_weary else 0


@lean_kernel
def _exchange(one: Floats, other: Floats) -> None:
    for k in range(len(one)):
        one[k], other[k] = other[k], one[k]


@lean_kernel
def _note_wishes(relaxation: Relaxation, wishes: Records, rate: float) -> None:
    shop = relaxation.shop
    for job in range(len(wishes)):
        choice, wish = relaxation.choices[job], wishes[job]
        stretches = shop.stretches[shop.first_stretch[choice.pool] : shop.first_stretch[choice.pool + 1]]
        wish.start += rate * (choice.start + stretches[stretch_of(stretches, choice.start + 1)].shift - wish.start)
        if wish.votes == 0:
            wish.pool = choice.pool
        wish.votes = min(wish.votes + 1, 8) if wish.pool == choice.pool else wish.votes - 1


@lean_kernel
def _scale(climb: Climb, prices: Floats) -> float:
    return float(max(highest_price(climb.compass, prices), climb.pace[0].least_scale, 1e-290))


@lean_kernel
def _step(grid: Grid, excess: Floats, climb: Climb, prices: Floats) -> float:
    """Move the prices of the blocks that have capacity, and return the scale of prices."""
    pace, compass, scale = climb.pace[0], climb.compass, _scale(climb, prices)
    if pace.iterations < 4:
        set_scales(grid, compass, prices, scale)
    set_ties(grid, compass, prices, pace.step * scale, pace.firmness)
    norm = find_direction(grid, compass, prices, excess, pace.width)
    pace.norm = norm if pace.norm == 0 else pace.norm + 0.1 * (norm - pace.norm)
    length = pace.step * scale / max(pace.norm, norm / 2) if norm > 0 else 0.0
    for k in range(len(prices)):
        if compass.spread[k]:
            moved = max(prices[k] + MOMENTUM * climb.velocity[k] + length * compass.direction[k], 0.0)
            climb.velocity[k], prices[k] = moved - prices[k], moved
    return scale


@lean_kernel
def _deter(grid: Grid, excess: Floats, prices: Floats, scale: float) -> None:
    """Where jobs chose blocks without capacity, double the price, and twice as far in: it costs the bound nothing."""
    k = 0
    while k < len(prices):
        first, price, reach = k, 0.0, 0
        while grid.sizes[k] and not grid.capacity[k]:
            if excess[k] > 0:
                price, reach = max(price, 2 * prices[k], scale), 2 * grid.edges[k + 1] - grid.edges[first]
            k += 1
        for closed in range(first, k):
            prices[closed] = max(prices[closed], price if grid.edges[closed] < reach else 0.0)
        k += 1
