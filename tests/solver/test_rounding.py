import numpy as np
import pytest
from pytest import approx

from lagdb.solver.run.rounding import cost_unit, raised


@pytest.mark.parametrize(
    ("weights", "dues", "squared", "unit"),
    [
        ([4, 6], [3, -1], False, 2),
        ([0.25, 1.5], [3, 4], False, 0.25),
        ([3 * (1 / 24), 7 * (1 / 24)], [3, 4], True, 1 / 24),
        ([0.1, 0.3], [2.5, 1 / 3], False, 0.1 / 6),
        ([1, 1], [-2.5, 1], True, 0.25),
        ([2e-30, 3e-30], [1, 1], False, 1e-30),
        ([2e30, 3e30], [1, 1], False, 1e30),
        ([2, np.pi], [1, np.inf], False, 2),
        ([2, 0], [1, np.pi], False, 2),
        ([1, 1], [1, np.pi], False, 0),
        ([1, 1], [1, 2 + 1e-7], False, 0),
        ([1, 1 + 1e-9], [1, 1], False, 0),
        ([1e-20, 1], [1, 1], False, 0),
    ],
)
def test_the_unit_of_cost(weights, dues, squared, unit):
    assert cost_unit(np.array(weights, float), np.array(dues, float), squared) == approx(unit, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("bound", "unit", "expected"),
    [(31.82, 2, 32), (30.01, 2, 32), (32 + 1e-12, 2, 32), (0.1 + 0.2, 0.1, 0.3), (31.82, 0, 31.82), (-3, 2, -3)],
)
def test_a_bound_rises_to_the_next_cost_but_not_on_rounding_error(bound, unit, expected):
    assert raised(bound, unit) == approx(expected, rel=1e-14)
