import numpy as np

from lagdb.solver import Plan, Problem
from lagdb.solver.merge import merged_ranks


def test_a_job_that_is_late_anyway_gives_way_until_there_is_room():
    # Job 1 wishes for slot 1, so a plain list would make job 2 late. There is room for it before job 3.
    problem = Problem.identical([2, 2, 2, 2], 1, [2, 0, 4, 9], machines=1)
    plan = Plan(np.zeros(4, np.int64), np.array([0, 2, 4, 6]))
    assert merged_ranks(problem, plan, np.array([0.0, 1.0, 2.0, 7.0])).tolist() == [0, 2, 1, 3]
