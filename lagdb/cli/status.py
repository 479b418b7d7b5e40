"""`lagdb status`: health, for people and for monitors."""

import json
from typing import Annotated, Any

import psycopg
import typer

from lagdb.cli.common import Dsn, connected, say, show_table, warn
from lagdb.db.connection import describe_error
from lagdb.db.health import read_health
from lagdb.errors import LagdbError

_EXIT_CODES = {"ok": 0, "warning": 1, "critical": 2}
_NAMES = ("work_center", "plant")


def status(
    dsn: Dsn = None, as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False
) -> None:
    """Show unplanned work, workers, the queue, failures and stale plans. Exits 1 on a warning, 2 if critical."""
    try:
        with connected(dsn) as connection:
            health = read_health(connection)
    except (LagdbError, psycopg.Error) as error:
        reason = describe_error(error) if isinstance(error, psycopg.Error) else str(error)
        health = {"status": "critical", "alerts": [reason]}
    if as_json:
        print(json.dumps(health, indent=2, default=lambda moment: moment.isoformat()))
    else:
        _show(health)
    raise typer.Exit(_EXIT_CODES[health["status"]])


def _show(health: dict[str, Any]) -> None:
    say(f"Status: {health['status']}")
    for alert in health["alerts"]:
        warn(f"  {alert}")
    for section in ("incomplete_plans", "workers", "queue", "failures", "stale_plans"):
        if rows := health.get(section):
            say(f"\n{section.replace('_', ' ').capitalize()}:")
            columns = [name for name in rows[0] if name not in _NAMES or any(row[name] for row in rows)]
            show_table(columns, ([row[name] for name in columns] for row in rows))
        elif section in health:
            say(f"\n{section.replace('_', ' ').capitalize()}: none")
