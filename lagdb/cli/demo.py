"""`lagdb demo`: the paper's Example 3, or a made-up plant, through SQL and a worker."""

from datetime import date, datetime
from typing import Annotated

import typer
from psycopg.errors import UniqueViolation

from lagdb.cli.common import Dsn, connected, database, named_dsn, say, show_table, warn
from lagdb.cli.report import write_report
from lagdb.cli.solve import follow_run, request_run
from lagdb.cli.suggestions import command
from lagdb.db.connection import Connection
from lagdb.db.embedded import home_folder
from lagdb.db.examples import load_example, load_machine_shop
from lagdb.errors import LagdbError
from lagdb.platforms import is_unix

WORK_CENTER = "tool_and_die"
PLANT = "machine_shop"

_PRICES = """
    SELECT (start_at AT TIME ZONE 'UTC')::date, price, machines_available, machines_busy
    FROM lagdb_report.shadow_prices WHERE work_center = %s ORDER BY start_at LIMIT 6
"""
_LOAD = """
    SELECT work_center, round(100 * sum(busy_hours) / sum(available_hours)) || '%%', round(sum(queue_hours))::integer,
           round((sum(average_price_per_hour * available_hours) / sum(available_hours))::numeric, 2) AS worth
    FROM lagdb_report.work_center_load WHERE plant = %s
    GROUP BY 1 HAVING sum(available_hours) > 0 ORDER BY worth DESC, 3 DESC
"""
_RESOURCES = """
    SELECT resource, round(100 * sum(used_hours) / sum(available_hours)) || '%%', round(sum(queue_hours))::integer,
           round((sum(average_price_per_hour * available_hours) / sum(available_hours))::numeric, 2) AS worth
    FROM lagdb_report.resource_load WHERE plant = %s
    GROUP BY 1 HAVING sum(available_hours) > 0 ORDER BY worth DESC, 3 DESC
"""
_LATE_ORDERS = """
    SELECT work_order, to_char(end_local, 'Dy FMDD Mon HH24:MI'), tardiness_hours, cost
    FROM lagdb_report.orders WHERE plant = %s AND is_late ORDER BY cost DESC, work_order LIMIT 5
"""
_PLANT_START = """
    SELECT coalesce(min(available_from), now()) FROM lagdb.machine JOIN lagdb.work_center USING (work_center)
    WHERE plant = %s
"""
_SHOP_IDEAS = (
    'psql -c "SELECT job, machine, start_at, end_at FROM lagdb_report.schedule LIMIT 10"',
    f"""psql -c "SELECT * FROM lagdb.what_if_duration('{WORK_CENTER}', '55', '5 days')\"""",
    "import jobs.xlsx --work-center my_shop --machines 4",
    "demo --plant",
)
_PLANT_IDEAS = (
    'psql -c "SELECT work_order, end_local, due_local FROM lagdb_report.orders LIMIT 10"',
    'psql -c "SELECT resource, job, start_local, end_local FROM lagdb_report.resource_use ORDER BY start_at LIMIT 10"',
    f"""psql -c "SELECT * FROM lagdb.what_if_drop('{PLANT}', '4105')\"""",
    f"export operations.xlsx --plant {PLANT} --what operations",
    "import my-operations.xlsx --plant my_plant",
)


def demo(
    plant: Annotated[
        bool, typer.Option("--plant", help="Solve a made-up machine shop, with routings, changeovers and a crew.")
    ] = False,
    dsn: Dsn = None,
) -> None:
    """Solve a real tool and die shop, and show what to try next."""
    name, load, show, ideas = (
        (PLANT, _load_plant, _show_plant, _PLANT_IDEAS) if plant else (WORK_CENTER, _load, _show_prices, _SHOP_IDEAS)
    )
    if named_dsn(dsn) is None and is_unix() and not home_folder().exists():
        from lagdb.solver.compile.compilers import compile_first_parts

        compile_first_parts()  # on the core that making the database leaves idle
    with database(dsn) as target, connected(target) as connection:
        follow_run(connection, target, request_run(connection, name, "full", load(connection)))
        show(connection)
        say()
        try:
            write_report(connection, name)
        except LagdbError as error:
            warn(error)
        say("\nTry next:")
        for idea in ideas:
            say(f"  lagdb {idea}{command(dsn=dsn).removeprefix('lagdb')}")


def _show_prices(connection: Connection) -> None:
    say("\nWhat one more machine would be worth:")
    show_table(("Day", "Price", "Machines", "Busy"), connection.execute(_PRICES, [WORK_CENTER]))


def _show_plant(connection: Connection) -> None:
    say("\nWhere one more machine-hour is worth most:")
    show_table(("Work center", "Busy", "Queue hours", "Worth of an hour"), connection.execute(_LOAD, [PLANT]))
    if resources := connection.execute(_RESOURCES, [PLANT]).fetchall():
        say("\nAnd one more hour of a person or a tool:")
        show_table(("Crew or tool", "Busy", "Queue hours", "Worth of an hour"), resources)
    if late := connection.execute(_LATE_ORDERS, [PLANT]).fetchall():
        say("\nThe late orders that cost most:")
        show_table(("Order", "Done", "Hours late", "Cost"), late)


def _load_plant(connection: Connection) -> datetime:
    """Load the plant unless it is there, and give its start. A user's edits to it are kept."""
    if connection.execute("SELECT FROM lagdb.plant WHERE plant = %s", [PLANT]).rowcount:
        say(f"Plant {PLANT} is there already; solving it as it stands.")
    else:
        try:
            load_machine_shop(connection)
        except UniqueViolation as error:
            raise LagdbError(
                f"The demo needs a name that this database has in use. {error.diag.message_detail or ''} Rename that "
                "work center, or give --dsn another database."
            ) from None
        say(f"Loaded plant {PLANT}: a made-up machine shop with 60 orders, 14 machines, a crew and a fixture.")
    [(start,)] = connection.execute(_PLANT_START, [PLANT])
    return start  # type: ignore[no-any-return]


def _load(connection: Connection) -> date:
    """Load the example unless it is there, and give its first day. A user's edits to it are kept."""
    [(is_there, day_1)] = connection.execute(
        """SELECT EXISTS (SELECT FROM lagdb.work_center WHERE work_center = %(name)s),
                  (coalesce(min(available_from), now()) AT TIME ZONE 'UTC')::date
           FROM lagdb.machine WHERE work_center = %(name)s""",
        {"name": WORK_CENTER},
    )
    if is_there:
        say(f"Work center {WORK_CENTER} is there already; solving it as it stands.")
    else:
        load_example(connection, 3, WORK_CENTER, day_1, "squared")
        say(f"Loaded work center {WORK_CENTER}: 89 jobs and 42 machines (Luh et al., 1990, Example 3).")
    return day_1  # type: ignore[no-any-return]
