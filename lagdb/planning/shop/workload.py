"""A work center's jobs and changeovers in slots, before its machines' time is laid out."""

from collections.abc import Mapping
from typing import NamedTuple

from lagdb.planning.inputs import WorkCenter
from lagdb.planning.outcome import Trouble
from lagdb.planning.shop.changeovers import ChangeoverTables
from lagdb.planning.shop.demands import Demand, read_demands
from lagdb.planning.time.grid import Grid, make_grid


class Workload(NamedTuple):
    center: WorkCenter
    grid: Grid
    demands: list[Demand]
    troubles: list[Trouble]
    tables: ChangeoverTables

    changeover_slots: int
    """The most that all the changeovers could take."""


def read_workload(center: WorkCenter, held_until: Mapping[str, int]) -> Workload:
    """`held_until` gives the instants to which their orders hold jobs back."""
    grid = make_grid(center.settings, center.as_of)
    demands, troubles = read_demands(center, grid, held_until)
    tables = ChangeoverTables(center, grid)
    return Workload(center, grid, demands, troubles, tables, tables.longest(demand.job.family for demand in demands))
