"""What a worker and its solving process say to each other."""

from typing import NamedTuple

from lagdb.db.snapshot import Snapshot
from lagdb.planning.planner import Options

READY = "ready"
STOP = "stop"


class Order(NamedTuple):
    """The child answers with any number of `Progress`, then a `Publication` or a `Failure`."""

    run_id: int
    snapshot: Snapshot
    options: Options


class Failure(NamedTuple):
    error: str
