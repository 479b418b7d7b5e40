"""Raises a bound to the next cost that a plan can have."""

import math
from fractions import Fraction

import numpy as np

from lagdb.solver.model import Floats

TOLERANCE = 1e-9
"""A bound within this share of an avoidable cost proves it: floating-point sums cannot tell them apart."""


def cost_unit(weights: Floats, dues: Floats, squared: bool) -> float:
    """Find a number of which every plan's cost is a whole multiple, or return 0."""
    counts = (weights > 0) & np.isfinite(dues)
    if not counts.any():
        return 0.0
    parts = _common_denominator(np.unique(dues[counts] % 1.0))
    if not parts:
        return 0.0
    return _common_divisor(np.unique(weights[counts])) / (parts * parts if squared else parts)


def raised(bound: float, unit: float) -> float:
    """Round a bound up to a multiple of the unit, unless only rounding error has lifted it past one."""
    if not unit or not 0 < bound < 1e12 * unit:
        return bound
    return max(unit * math.ceil(bound / unit * (1 - 1e-11) - 1e-6), bound * (1 - 1e-11) - 1e-6 * unit)


def _common_denominator(fractions: Floats) -> int:
    parts = 1
    while (misfits := np.abs(fractions * parts - np.round(fractions * parts)) > 1e-11 * parts).any():
        factor = Fraction(fractions[misfits][0] * parts).limit_denominator(3600).denominator
        parts *= factor
        if factor == 1 or parts > 86_400:
            return 0
    return parts


def _common_divisor(weights: Floats) -> float:
    """Divide the least of the sorted weights until all are multiples, to within a few roundings."""
    parts = 1
    while weights[-1] < 1e12 * weights[0] / parts:
        multiples = weights / weights[0] * parts
        misfits = np.abs(multiples - np.round(multiples)) > 1e-14 * multiples
        if not misfits.any():
            return float(weights[0] / parts)
        factor = Fraction(multiples[misfits][0]).limit_denominator(10**6).denominator
        if factor == 1:
            break
        parts *= factor
    return 0.0
