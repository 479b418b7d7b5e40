"""Firing the lines of `lagdb.timetable`."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError

from lagdb.db.connection import Connection

_NICKNAMES = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
}


def next_firing(cron: str, time_zone: str, after: datetime) -> datetime:
    """Give the first firing after a moment. A fixed time that a clock change skips or repeats fires once."""
    line = _NICKNAMES.get(cron.strip().lower(), cron)
    # A sixth field means seconds to some programs and years to others.
    if len(line.split()) != 5:
        raise CronSimError(f"it needs 5 fields and has {len(line.split())}")
    for firing in CronSim(line, after.astimezone(ZoneInfo(time_zone))):
        # In a repeated hour the wall clock's next 02:30 may be one that has passed.
        if firing.astimezone(UTC) > after:
            return firing.astimezone(UTC)
    raise CronSimError("no date matches it")


def fire_timetables(connection: Connection) -> None:
    """Fire each line that is due, once, however many firings an outage has swallowed."""
    pending = connection.execute("SELECT * FROM lagdb_private.pending_timetables()").fetchall()
    for timetable_id, cron, time_zone, settled_until, now in pending:
        try:
            is_due = next_firing(cron, time_zone, settled_until) <= now
            next_at, error = next_firing(cron, time_zone, now), None
        except (CronSimError, ValueError, ZoneInfoNotFoundError) as fault:
            is_due, next_at, error = False, None, str(fault)
        connection.execute(
            "SELECT lagdb_private.settle_timetable(%s, %s, %s, %s, %s, %s)",
            [timetable_id, settled_until, now, is_due, next_at, error],
        )
