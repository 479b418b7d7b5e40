"""Weighted tardiness on parallel machines: arrays in, arrays out. Numba and HiGHS load on the first call."""

from lagdb.solver.api import solve, warm_up
from lagdb.solver.model import (
    FOREVER,
    NO_FAMILY,
    NO_MACHINE,
    UNKNOWN_FAMILY,
    UNPLANNED,
    Changeovers,
    Plan,
    Pool,
    PriceCurve,
    Problem,
    Progress,
    Solution,
)
from lagdb.solver.plant.builder import Operation, PlantBuilder

__all__ = [
    "FOREVER",
    "NO_FAMILY",
    "NO_MACHINE",
    "UNKNOWN_FAMILY",
    "UNPLANNED",
    "Changeovers",
    "Operation",
    "Plan",
    "PlantBuilder",
    "Pool",
    "PriceCurve",
    "Problem",
    "Progress",
    "Solution",
    "solve",
    "warm_up",
]
