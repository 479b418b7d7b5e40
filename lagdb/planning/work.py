"""A work center's jobs and changeovers in slots, before its machines' time is laid out."""

from collections.abc import Mapping
from typing import NamedTuple

from lagdb.planning.changeovers import Tables
from lagdb.planning.demands import Demand, read_demands
from lagdb.planning.grid import Grid, make_grid
from lagdb.planning.inputs import WorkCenter
from lagdb.planning.outcome import Trouble


class Work(NamedTuple):
    center: WorkCenter
    grid: Grid
    demands: list[Demand]
    troubles: list[Trouble]
    tables: Tables

    changeover_slots: int
    """The most that all the changeovers could take."""


def read_work(center: WorkCenter, held_until: Mapping[str, int]) -> Work:
    """`held_until` gives the instants to which their orders hold jobs back."""
    grid = make_grid(center.settings, center.as_of)
    demands, troubles = read_demands(center, grid, held_until)
    tables = Tables(center, grid)
    return Work(center, grid, demands, troubles, tables, tables.longest(demand.job.family for demand in demands))
