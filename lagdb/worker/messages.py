"""What a worker and its solving process say to each other."""

from typing import NamedTuple

from lagdb.db.snapshot import Snapshot
from lagdb.planning.planner import Options

READY = "ready"
STOP = "stop"

OUT_OF_MEMORY = "The worker ran out of memory. Give it more, use a longer slot, or split the work center."
REPORT_IT = "This is a fault in lagdb: please report it. The last good plan is still current."


class SolveRequest(NamedTuple):
    """The child answers with any number of `Progress`, then a `Publication` or a `Failure`."""

    run_id: int
    snapshot: Snapshot
    options: Options


class Failure(NamedTuple):
    error: str
