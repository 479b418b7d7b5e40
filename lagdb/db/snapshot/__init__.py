"""Reading the inputs and the last plans of a plant, or of a lone work center, all as of one moment."""

from dataclasses import dataclass, replace

from lagdb.db.connection import Connection
from lagdb.db.snapshot.orders import with_orders
from lagdb.db.snapshot.queries import SETTINGS, Source, micros
from lagdb.db.snapshot.resources import with_resources
from lagdb.db.snapshot.work_centers import bare_centers, check_size, with_work
from lagdb.errors import LagdbError
from lagdb.planning.inputs import Plant, Settings


@dataclass(frozen=True)
class Snapshot:
    plant: Plant
    time_limit: float
    target_gap: float
    input_keys: list[str]
    input_version: int

    previous_run_id: int | None
    """The latest plan under this name. A work center that has joined since has another."""

    last_renaming_id: int


def read_snapshot(connection: Connection, scope: str, scenario: str | None, as_of: int) -> Snapshot:
    """Raise LockNotAvailable while someone holds a whole input table."""
    with connection.transaction():
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        # This locks every input table, before the snapshot is taken: one that was truncated and reloaded after it would
        # look empty. Waiting for one table while holding another could deadlock with the loader.
        connection.execute("LOCK lagdb_private.input_rows IN ACCESS SHARE MODE NOWAIT")
        connection.execute("SET LOCAL jit = off")  # compiling these queries takes longer than running them
        connection.execute("SELECT lagdb_private.require_visible_inputs(%s, %s)", [scope, scenario])
        return _snapshot(Source(connection, {"scope": scope, "scenario": scenario, "as_of": as_of}), as_of)


def _snapshot(source: Source, as_of: int) -> Snapshot:
    found = source.rows(f"""
        SELECT plant, {micros("frozen_for")}, resequence_cost, date_part('epoch', time_limit), target_gap,
               keys, lagdb_private.input_version(keys),
               (SELECT run_id FROM lagdb_private.run WHERE scope = %(scope)s AND scenario IS NULL AND is_latest),
               (SELECT coalesce(max(renaming_id), 0) FROM lagdb_private.renamings), {SETTINGS}, NULL::bigint
        FROM lagdb_private.scopes, lagdb_private.input_keys(%(scope)s, %(scenario)s) AS keys WHERE scope = %(scope)s""")
    if not found:
        raise LagdbError("The work center or plant was renamed, moved or deleted as the run began. Solve again.")
    name, frozen_for, resequence_cost, *rest = found[0]
    is_scenario, settings = source.names["scenario"] is not None, Settings(*rest[6:])
    if is_scenario:
        source.rows("SELECT lagdb_private.check_scenario(%(scope)s, %(scenario)s)")
    check_size(source)
    centers = bare_centers(source, settings, as_of, frozen_for, is_in_plant=name is not None)
    bare = Plant(settings, as_of, centers, name, server_clock=_clock(source, settings), resequence_cost=resequence_cost)
    plant = _filled(source, bare)
    if is_scenario and any(center.last_run for center in centers):
        plant = replace(plant, live=_filled(source.given(scenario=None), bare))
    return Snapshot(plant, *rest[:6])


def _filled(source: Source, bare: Plant) -> Plant:
    return with_resources(source, with_orders(source, replace(bare, centers=with_work(source, bare.centers))))


def _clock(source: Source, settings: Settings) -> list[tuple[int, int]]:
    """Read the local time once a week for two years."""
    return source.rows(
        f"""SELECT {micros("moment")}, {micros("moment AT TIME ZONE %(zone)s")}
            FROM generate_series(0, 104) AS week,
                 to_timestamp(%(as_of)s::bigint / 1000000 + week * 604800) AS moment""",
        zone=settings.time_zone,
    )
