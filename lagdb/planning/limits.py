"""The largest shop that lagdb takes on. Each limit is checked before the memory it protects is taken."""

from typing import NamedTuple

from lagdb.errors import LagdbError
from lagdb.planning.inputs import DAY

PLANNING_RANGE = 36_525 * DAY
"""A hundred years. Nothing is planned further ahead."""

_SPLIT = "Split the work center or plant"


class Limit(NamedTuple):
    most: int
    what: str
    remedy: str

    def check(self, count: float) -> None:
        if count > self.most:
            raise LagdbError(f"Too many {self.what}: {count:,.0f}, and the limit is {self.most:,}. {self.remedy}.")


JOBS = Limit(500_000, "unfinished jobs", f"{_SPLIT}, or set finished_at on the jobs that are done")
MACHINES = Limit(5_000, "machines", _SPLIT)
JOB_MACHINES = Limit(2_000_000, "rows in job_machine", f"{_SPLIT}, or delete the rows of jobs that can run anywhere")
POOLS = Limit(500, "pools (groups of interchangeable machines)", f"{_SPLIT}, or restrict fewer jobs to named machines")
CHOICES = Limit(20_000_000, "jobs times pools", f"{_SPLIT}, or restrict fewer jobs to named machines")
_WILDCARDS = "Leave from_family or to_family NULL where many rows have one duration, or merge families that are alike"
CHANGEOVER_RULES = Limit(500_000, "rows in changeover", _WILDCARDS)
FAMILIES = Limit(2_000, "families that both jobs and changeover rows name", _WILDCARDS)
CHANGEOVER_CELLS = Limit(20_000_000, "pairs of families, over all machines with rows of their own", _WILDCARDS)
SLOTS = Limit(5_000_000, "slots of work for each machine", "Use a longer slot, or check the durations' unit")
YEARS = Limit(100, "years of work", "Check the durations' unit, or add machines")
STRETCHES = Limit(10_000_000, "shifts in the horizon, over all pools", f"{_SPLIT}, or use day slots")

_SPLIT_PLANT = "Split the plant"
WORK_CENTERS = Limit(1_000, "work centers in a plant", _SPLIT_PLANT)
ORDERS = Limit(200_000, "open orders", f"{_SPLIT_PLANT}, or delete the orders that are over")
FINISHED_STEPS = Limit(1_000_000, "finished steps of open orders", _SPLIT_PLANT)
LINKS = Limit(500_000, "rows in order_link", f"{_SPLIT_PLANT}, or delete the orders that are over")
PRECEDENCES = Limit(2_000_000, "pairs of a step and one that waits for it", _SPLIT_PLANT)
WAITS = Limit(100, "years of waiting along one routing", "Check the unit of wait_after")
PLANT_POOLS = Limit(2_000, "pools in a plant", f"{_SPLIT_PLANT}, or restrict fewer jobs to named machines")
PLANT_CHOICES = Limit(100_000_000, "jobs times pools in a plant", PLANT_POOLS.remedy)

_FEWER_RESOURCES = "Merge people or tools that are alike into one resource, or split the plant"
RESOURCES = Limit(1_500, "resources", _FEWER_RESOURCES)
RESOURCE_ROWS = Limit(200_000, "rows in resource_capacity and resource_skill", "Delete the changes that are over")
CAPACITY_STEPS = Limit(10_000_000, "changes of capacity in the horizon, over all resources", _FEWER_RESOURCES)
_FEWER_NEEDS = "Name no machine in a row of resource_need that holds for all, or split the work center"
NEEDS = Limit(1_000_000, "needs, over all jobs", f"{_SPLIT_PLANT}, or delete the rows that name finished jobs")
NEEDS_OF_A_JOB = Limit(64, "needs of one job, over all its machines", _FEWER_NEEDS)
TEAMS = Limit(10**18, "ways to choose resources by skill for one job, over all its machines", _FEWER_NEEDS)

RESOURCE_SLOTS = 2**25
"""Resources times slots. The solver plans no job with needs further ahead."""
