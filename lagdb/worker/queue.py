"""Taking tasks from Procrastinate's queue."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any

from procrastinate import App, JobContext, PsycopgConnector
from psycopg import AsyncConnection
from psycopg_pool import AsyncConnectionPool

from lagdb.db.connection import connection_options

Handler = Callable[[int, int, Callable[[], bool]], None]
"""Takes a run id, a task id, and a way to learn that the worker is stopping."""


class _QueuePool(AsyncConnectionPool[AsyncConnection[Any]]):
    """Sets search_path for each transaction, which works through PgBouncer where a session setting would not."""

    @asynccontextmanager
    async def connection(self, timeout: float | None = None) -> AsyncIterator[AsyncConnection[Any]]:
        async with super().connection(timeout) as connection:
            await connection.execute(
                "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL search_path = lagdb_queue;"
                "SET LOCAL idle_in_transaction_session_timeout = '10s'"
            )
            yield connection


def take_tasks(dsn: str, handle: Handler, should_stop: Callable[[], bool]) -> None:
    """Serve the queue, a task at a time, until `should_stop` says so or the database goes away."""
    connector = PsycopgConnector(
        pool_factory=_QueuePool, kwargs=connection_options(dsn), min_size=1, max_size=2, timeout=5
    )
    app = App(connector=connector)

    @app.task(name="solve", queue="lagdb", pass_context=True)
    def solve(context: JobContext, run_id: int) -> None:
        handle(run_id, context.job.id or 0, lambda: should_stop() or context.should_abort())

    asyncio.run(_serve(app, should_stop))


async def _serve(app: App, should_stop: Callable[[], bool]) -> None:
    async with app.open_async():
        worker = asyncio.create_task(
            app.run_worker_async(
                queues=["lagdb"],
                delete_jobs="always",
                install_signal_handlers=False,
                shutdown_graceful_timeout=0,
                update_heartbeat_interval=2,
                # The only way to learn of a task through PgBouncer, which passes no notifications on.
                fetch_job_polling_interval=0.25,
            )
        )
        while not worker.done() and not should_stop():
            await asyncio.wait([worker], timeout=0.05)
        worker.cancel()
        with suppress(asyncio.CancelledError):
            await worker
