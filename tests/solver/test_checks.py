from dataclasses import replace

import numpy as np
import pytest

from lagdb.solver import Plan, Pool, PriceCurve, Problem, solve
from tests.solver.shops import ALWAYS

GOOD = Problem.identical([2, 3], [1, 2], 2, 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [1, np.nan]}, r"weights\[1\] is nan"),
        ({"weights": [-1, 1]}, r"weights\[0\] is -1"),
        ({"weights": [1, np.inf]}, r"weights\[1\] is inf"),
        ({"weights": ["heavy", 1]}, "weights must be an array of numbers"),
        ({"dues": [np.nan, 1]}, r"dues\[0\] is nan"),
        ({"dues": [1, -np.inf]}, r"dues\[1\] is -inf"),
        ({"dues": [1]}, "dues must have one entry for each job"),
        ({"releases": [0, -1]}, r"releases\[1\] is -1"),
        ({"durations": [[1], [-2]]}, r"durations\[1, 0\] is -2"),
        ({"durations": [[1.5], [2]]}, "durations must be whole"),
        ({"durations": [1, 2]}, "a column for each pool"),
        ({"fixed_cost": np.nan}, "fixed_cost"),
        ({"pools": (Pool([[5, 9], [8, 12]], ()),)}, r"pools\[0\].open must be sorted"),
        ({"pools": (Pool(ALWAYS, (ALWAYS, [[4, 2]])),)}, r"pools\[0\].machines\[1\] must be sorted"),
    ],
)
def test_a_bad_problem_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        solve(replace(GOOD, **change))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("method", "fast"),
        ("mode", "warm"),
        ("time_limit", -1),
        ("time_limit", np.nan),
        ("target_gap", -0.1),
        ("iterations", 1.5),
        ("threads", 0),
        ("seed", "x"),
        ("previous", Plan([0], [0])),
        ("prices", [PriceCurve([0, 1], [1.0])] * 2),
        ("prices", [PriceCurve([0, 1], [-1.0])]),
        ("prices", [PriceCurve([1, 2], [1.0])]),
        ("prices", [PriceCurve([0, 1], [1.0, 2.0])]),
    ],
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        solve(GOOD, **{name: value})


@pytest.mark.parametrize(
    ("arguments", "name"),
    [(([0], 1, 1, 1), "durations"), (([1, 2], [1, 2, 3], 1, 1), "weights"), (([1], 1, 1, 0), "machines")],
)
def test_identical_machines_refuse_bad_input(arguments, name):
    with pytest.raises(ValueError, match=name):
        Problem.identical(*arguments)


def test_lists_and_any_array_layout_will_do():
    durations = np.array([[2, 9], [3, 9]], np.int16)[:, :1]
    problem = Problem(durations, np.array([1, 2], np.float32), [2, 2], [0.0, 0.0], [Pool([[0, 2**40]], [[[0, 99]]])])
    assert solve(problem, prices=[PriceCurve([], [])]).cost == solve(GOOD).cost == 5
