"""Weighted tardiness on parallel machines: arrays in, arrays out. Numba and HiGHS load on the first call."""

from lagdb.solver.api import evaluate, solve, warm_up
from lagdb.solver.building.plant import Assignment, Operation, PlantBuilder
from lagdb.solver.model import (
    FOREVER,
    NO_FAMILY,
    NO_MACHINE,
    UNKNOWN_FAMILY,
    UNPLANNED,
    Changeovers,
    Evaluation,
    Need,
    Plan,
    Pool,
    PriceCurve,
    Problem,
    Progress,
    Resource,
    Solution,
    Staffing,
)

__all__ = [
    "FOREVER",
    "NO_FAMILY",
    "NO_MACHINE",
    "UNKNOWN_FAMILY",
    "UNPLANNED",
    "Assignment",
    "Changeovers",
    "Evaluation",
    "Need",
    "Operation",
    "Plan",
    "PlantBuilder",
    "Pool",
    "PriceCurve",
    "Problem",
    "Progress",
    "Resource",
    "Solution",
    "Staffing",
    "evaluate",
    "solve",
    "warm_up",
]
