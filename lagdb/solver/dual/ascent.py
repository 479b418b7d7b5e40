"""Maximises the dual function by preconditioned subgradient steps with momentum (Polyak, 1964).

The prices never rest: they circle the maximum, and their mean is better than any of them. So after each *epoch* the
mean is evaluated too. Its lead over the epoch's mean value is the *noise*, the loss due to the step's length. The step
shrinks when an epoch gains much less than its noise, and grows when it gains much more.
"""

from typing import Any, NamedTuple

import numpy as np

from lagdb.solver.core.jit import inner, kernel
from lagdb.solver.core.shop import Records, Shop
from lagdb.solver.core.timing import finish_time
from lagdb.solver.dual.blocks import PriceGrid
from lagdb.solver.dual.parameters import ASCENT
from lagdb.solver.dual.preconditioner import Preconditioner, adapt, find_direction, highest_price, preconditioner_for
from lagdb.solver.model import Floats

_CONTROL = np.dtype(
    [
        ("step", "f8"),  # A share of the highest price.
        ("width", "f8"),  # The smoothing reaches over this many blocks.
        ("firmness", "f8"),  # It says how firmly blocks of level prices are coupled.
        ("least_scale", "f8"),  # It stands in for the highest price while all prices are low.
        ("negligible", "f8"),  # Noise and gain below this count as nothing.
        ("prospect", "f8"),  # The recent noise and gain, which is about what more steps could add.
        *((name, "f8") for name in ("norm", "best", "epoch_value", "last_epoch_value")),
        *((name, "i8") for name in ("epoch_length", "epoch_steps", "calm_epochs", "iterations")),
    ]
)

RELAXED_START = np.dtype([("start", "f8"), ("pool", "i8"), ("votes", "i8")])
"""A job's start in the relaxed solution, in clock slots and averaged over recent iterations, and its usual pool."""


class Ascent(NamedTuple):
    """The state of one ascent. The plain arrays have an entry for each block."""

    control: Records
    preconditioner: Preconditioner
    prices: Floats
    """The prices to evaluate next."""

    best_prices: Floats
    mean_prices: Floats
    velocity: Floats


def start_ascent(grid: PriceGrid, prices: Floats, **settings: float) -> Ascent:
    """Prepare to ascend from some prices, given some fields of `_CONTROL`."""
    control = np.zeros(1, _CONTROL)
    for name, value in (settings | {"best": -np.inf, "last_epoch_value": -np.inf, "prospect": np.inf}).items():
        control[name] = value
    return Ascent(control, preconditioner_for(grid), prices.copy(), *np.zeros((3, len(prices))))


@kernel
def average_starts(shop: Shop, choices: Records, starts: Records, weight: float) -> None:
    """Blend the jobs' choices into their relaxed starts, and vote for their pools."""
    for job in range(len(starts)):
        choice, relaxed = choices[job], starts[job]
        relaxed.start += weight * (finish_time(shop, choice.pool, choice.start + 1) - 1 - relaxed.start)
        if relaxed.votes == 0 or weight == 1:
            relaxed.pool = choice.pool
        relaxed.votes = min(relaxed.votes + 1, 8) if relaxed.pool == choice.pool else relaxed.votes - 1


@kernel
def take_step(grid: PriceGrid, ascent: Ascent, value: float, subgradient: Floats) -> bool:
    """Take note of the prices' dual value, and set the prices to evaluate next. Say whether the ascent has ended."""
    control, prices, mean = ascent.control[0], ascent.prices, ascent.mean_prices
    control.iterations += 1
    if value > control.best:
        control.best = value
        for k in range(len(prices)):
            ascent.best_prices[k] = prices[k]
    scale = max(highest_price(ascent.preconditioner, prices), control.least_scale, 1e-290)
    is_mean = control.epoch_steps == control.epoch_length
    # Scales that followed the prices' swings would bias the steps, so they follow the mean.
    is_rescaled = is_mean or control.iterations < 4
    adapt(ascent.preconditioner, prices, scale * is_rescaled, control.step * scale, control.firmness)
    if is_mean:
        _end_epoch(control, value)
    else:
        control.epoch_steps += 1
        control.epoch_value += (value - control.epoch_value) / control.epoch_steps
        for k in range(len(prices)):
            mean[k] += (prices[k] - mean[k]) / control.epoch_steps
        _move_open_prices(ascent, subgradient, scale)
        _raise_closed_prices(grid, subgradient, prices, scale)
    if is_mean or control.epoch_steps == control.epoch_length:
        for k in range(len(prices)):
            prices[k], mean[k] = mean[k], prices[k]
    return bool(control.calm_epochs >= ASCENT.calm_epochs)


@inner
def _end_epoch(control: Any, value: float) -> None:
    noise, gain = value - control.epoch_value, value - control.last_epoch_value
    control.last_epoch_value, control.epoch_steps = value, 0
    control.least_scale *= 0.3
    if gain < noise / 2:
        control.step, control.width = control.step * ASCENT.shrink, max(control.width / 2, 0.3)
    elif 2 * noise < gain < np.inf:
        control.step = min(control.step * ASCENT.grow, ASCENT.longest_step)
    control.prospect = max(noise, abs(gain), 0.7 * control.prospect if control.prospect < np.inf else 0.0)
    is_calm = max(noise, abs(gain)) <= control.negligible or control.step < 1e-10
    if control.firmness and control.prospect <= 10 * control.negligible:
        # Coupling finds the level of the prices, but blurs their detail.
        control.firmness, control.step, is_calm = 0.0, min(2 * control.step, ASCENT.longest_step), False
    is_overlong = control.iterations > ASCENT.most_epochs * control.epoch_length
    control.calm_epochs = control.calm_epochs + 1 if is_calm or is_overlong else 0


@inner
def _move_open_prices(ascent: Ascent, subgradient: Floats, scale: float) -> None:
    control, state, prices = ascent.control[0], ascent.preconditioner, ascent.prices
    norm = find_direction(state, prices, subgradient, control.width)
    control.norm = norm if control.norm == 0 else control.norm + 0.1 * (norm - control.norm)
    length = control.step * scale / max(control.norm, norm / 2) if norm > 0 else 0.0
    for k in range(len(prices)):
        if state.spread[k]:
            moved = max(prices[k] + ASCENT.momentum * ascent.velocity[k] + length * state.direction[k], 0.0)
            ascent.velocity[k], prices[k] = moved - prices[k], moved


@inner
def _raise_closed_prices(grid: PriceGrid, subgradient: Floats, prices: Floats, scale: float) -> None:
    """Where jobs chose blocks without capacity, double the price, and twice as far in: it costs the bound nothing."""
    k = 0
    while k < len(prices):
        first, price, reach = k, 0.0, 0
        while grid.sizes[k] and not grid.capacity[k]:
            if subgradient[k] > 0:
                price, reach = max(price, 2 * prices[k], scale), 2 * grid.edges[k + 1] - grid.edges[first]
            k += 1
        for closed in range(first, k):
            prices[closed] = max(prices[closed], price if grid.edges[closed] < reach else 0.0)
        k += 1
