"""The primal side of the solver: builds plans, improves them, and keeps them close to the previous one."""

from lagdb.solver.search.first import first_plan
from lagdb.solver.search.search import Search
from lagdb.solver.search.stability import keep_previous
from lagdb.solver.search.warm import warm_up

__all__ = ["Search", "first_plan", "keep_previous", "warm_up"]
