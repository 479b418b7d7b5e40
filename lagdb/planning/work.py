"""A work center's jobs and changeovers in slots, before its machines' time is laid out."""

from collections.abc import Mapping
from typing import NamedTuple

from lagdb.planning.changeovers import Tables
from lagdb.planning.demands import Demand, read_demands
from lagdb.planning.grid import Grid, make_grid
from lagdb.planning.outcome import Trouble
from lagdb.planning.shop import Shop


class Work(NamedTuple):
    shop: Shop
    grid: Grid
    demands: list[Demand]
    troubles: list[Trouble]
    tables: Tables

    changeover_slots: int
    """The most that all the changeovers could take."""


def read_work(shop: Shop, held_until: Mapping[str, int]) -> Work:
    """`held_until` gives the instants to which their orders hold jobs back."""
    grid = make_grid(shop.settings, shop.as_of)
    demands, troubles = read_demands(shop, grid, held_until)
    tables = Tables(shop, grid)
    return Work(shop, grid, demands, troubles, tables, tables.longest(demand.job.family for demand in demands))
