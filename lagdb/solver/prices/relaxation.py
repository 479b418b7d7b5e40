"""The dual function (the paper's equation 7) and its subgradient, on one grid of price blocks."""

from typing import NamedTuple

import numpy as np

from lagdb.solver.jit import lean_kernel
from lagdb.solver.model import Floats
from lagdb.solver.prices.charges import Tariff
from lagdb.solver.prices.grid import Grid
from lagdb.solver.prices.layout import Records, Shop, wide
from lagdb.solver.prices.subproblem import CHOICE, Scratch, choose, scratch_for


class Relaxation(NamedTuple):
    """The jobs' answer to the prices in `tariff`."""

    shop: Shop
    grid: Grid
    tariff: Tariff
    scratch: Scratch
    choices: Records

    excess: Floats
    """By block, the work chosen minus the capacity: the subgradient (the paper's g)."""

    arrivals: Floats
    """Working memory: by block, the jobs that start in it minus those that end in it."""


def relax(shop: Shop, grid: Grid) -> Relaxation:
    prices, totals, excess, arrivals = np.zeros((4, len(grid.edges)))
    tariff = Tariff(grid.first_edge, grid.edges, prices, totals, np.zeros(len(shop.options), np.int32))
    return Relaxation(shop, grid, tariff, scratch_for(tariff), np.zeros(len(shop.jobs), CHOICE), excess, arrivals)


@lean_kernel
def evaluate(relaxation: Relaxation) -> float:
    """Return the dual value of the tariff's prices, and update the choices and the excess."""
    shop, tariff, choices = relaxation.shop, relaxation.tariff, relaxation.choices
    post_prices(tariff, choices)
    choose(shop, tariff, relaxation.scratch, choices, wide(0), len(shop.options))
    return settle(relaxation.grid, tariff, choices, relaxation.excess, relaxation.arrivals)


@lean_kernel
def post_prices(tariff: Tariff, choices: Records) -> None:
    """Total the prices and forget the choices made at the last ones."""
    edges = tariff.edges
    for pool in range(len(tariff.first_edge) - 1):
        for k in range(tariff.first_edge[pool], tariff.first_edge[pool + 1] - 1):
            tariff.totals[k + 1] = tariff.totals[k] + tariff.prices[k] * (edges[k + 1] - edges[k])
    for job in range(len(choices)):
        choices[job].value = np.inf


@lean_kernel
def settle(grid: Grid, tariff: Tariff, choices: Records, excess: Floats, arrivals: Floats) -> float:
    """Add the choices up into the excess, and return the dual value."""
    for k in range(len(excess)):
        excess[k] = arrivals[k] = 0.0
    value = 0.0
    for job in range(len(choices)):
        choice = choices[job]
        value += choice.value
        arrivals[choice.head] += 1.0
        arrivals[choice.tail] -= 1.0
        excess[choice.head] -= choice.start - grid.edges[choice.head]
        excess[choice.tail] += choice.end - grid.edges[choice.tail]
    running = rent = 0.0
    for k in range(len(excess)):
        running += arrivals[k]
        excess[k] = excess[k] + running * grid.sizes[k] - grid.capacity[k] if grid.sizes[k] else 0.0
        rent += tariff.prices[k] * grid.capacity[k]
    return value - rent
