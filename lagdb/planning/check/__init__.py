"""The last look at a plan before it is published, with one file for each rule.

It reads only the shop's own records and the finished rows, in instants. It shares nothing with the solver, and nothing
with the slots, pools and windows that the solver was given.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

from lagdb.planning.check import changeovers, costs, jobs, machines, pauses, resources, routings
from lagdb.planning.check.facts import CenterFacts
from lagdb.planning.inputs import Plant
from lagdb.planning.outcome import Outcome

_CENTER_CHECKS = (jobs.faults, machines.faults, costs.job_faults, changeovers.faults, pauses.faults)
_PLANT_CHECKS = (routings.faults, resources.faults, costs.total_faults)


class BadPlan(Exception):
    """A fault in lagdb itself. The plan is withheld."""


def check_outcome(plant: Plant, outcome: Outcome) -> None:
    if faults := list(islice(_faults(plant, outcome), 5)):
        raise BadPlan("; ".join(faults))


def _faults(plant: Plant, outcome: Outcome) -> Iterator[str]:
    for center, planned in zip(plant.centers, outcome.centers, strict=True):
        where = f"in {center.name}, " if center.is_in_plant else ""
        left_out = [trouble.job for trouble in planned.problems if trouble.is_planned is False]
        if Counter([row.job for row in planned.jobs] + left_out) != Counter(job.name for job in center.jobs):
            yield f"{where}not every job is either planned once or listed as a problem"
            continue
        facts = CenterFacts(center, planned, outcome.origin)
        yield from (where + fault for check in _CENTER_CHECKS for fault in check(facts))
    yield from (fault for check in _PLANT_CHECKS for fault in check(plant, outcome))
