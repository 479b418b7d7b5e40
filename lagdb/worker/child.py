"""The solving process. It keeps the kernels warm, and keeps a long solve or a crash away from the heartbeat."""

import os
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue

from lagdb.db.publish import Publication, prepare
from lagdb.errors import LagdbError
from lagdb.planning.check import BadPlan
from lagdb.planning.planner import plan_plant
from lagdb.solver.compile.parts import KERNELS
from lagdb.solver.model import Progress
from lagdb.worker.memory import collect_rarely
from lagdb.worker.messages import OUT_OF_MEMORY, READY, REPORT_IT, Failure, SolveRequest
from lagdb.zone_data import use_packaged_zones

_PROGRESS_SECONDS = 0.1


def main(descriptor: int) -> None:
    # A service manager signals the whole group. The parent decides what becomes of the run.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    parent = Connection(descriptor)
    requests: SimpleQueue[tuple[SolveRequest, threading.Event]] = SimpleQueue()
    threading.Thread(target=_listen, args=(parent, requests), daemon=True).start()
    collect_rarely()
    use_packaged_zones()
    KERNELS.load_in_background(_report_compiling)
    with suppress(ConnectionError):
        parent.send(READY)
        while True:
            parent.send(_serve(parent, *requests.get()))


def _report_compiling(ready: int, parts: int) -> None:
    print(f"Compiling the solver in the background: part {ready + 1} of {parts}.", file=sys.stderr)


def _listen(parent: Connection, requests: SimpleQueue[tuple[SolveRequest, threading.Event]]) -> None:
    stop = threading.Event()
    try:
        while True:
            message = parent.recv()
            if isinstance(message, SolveRequest):
                stop = threading.Event()
                requests.put((message, stop))
            else:
                stop.set()
            del message  # or the snapshot would stay in memory until the next run
    finally:
        os._exit(0)  # the pipe closes when the parent dies, however it dies


def _serve(parent: Connection, request: SolveRequest, stop: threading.Event) -> Publication | Failure:
    last_sent = 0.0

    def report(progress: Progress) -> None:
        nonlocal last_sent
        if time.monotonic() - last_sent > _PROGRESS_SECONDS:
            last_sent = time.monotonic()
            parent.send(progress)

    try:
        return prepare(
            request.run_id, request.snapshot, plan_plant(request.snapshot.plant, request.options, report, stop.is_set)
        )
    except LagdbError as error:
        return Failure(str(error))
    except BadPlan as error:
        return Failure(f"The plan failed its check and was withheld: {error}. {REPORT_IT}")
    except MemoryError:
        return Failure(OUT_OF_MEMORY)
    except Exception as error:
        traceback.print_exc()
        return Failure(f"The solver stopped on {error!r}. {REPORT_IT}")


if __name__ == "__main__":
    main(int(sys.argv[1]))
