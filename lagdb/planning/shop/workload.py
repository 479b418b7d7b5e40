"""All the work that a work center's calendars must have room for."""

from typing import NamedTuple

from lagdb.planning.inputs import WorkCenter
from lagdb.planning.shop.demands import Demand
from lagdb.planning.time.grid import Grid


class Allowance(NamedTuple):
    """The most slots that a rule can add to a plan, if one machine did all the jobs."""

    work: int = 0
    """Open slots."""

    waiting: int = 0
    """Clock slots."""


class Workload(NamedTuple):
    center: WorkCenter
    grid: Grid
    demands: list[Demand]
    allowance: Allowance
