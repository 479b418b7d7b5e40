"""Reading each work center's current plan and prices, under today's names."""

from collections import defaultdict
from typing import Any

from lagdb.db.snapshot.queries import SETTINGS, Source, micros
from lagdb.planning.inputs import LastRun, OldJob, OldPrice, Place, Settings


def read_last_runs(source: Source) -> dict[str, LastRun]:
    """A work center that has just joined a plant has a plan of its own, which may have had other settings."""
    stored: dict[int, _StoredRun] = {}
    last_runs = {}
    for work_center, run_id, member, seen, *settings in source.rows(f"""
        SELECT m.work_center, run_id, member_no, coalesce(last_renaming_id, 0), {SETTINGS}, {micros("m.workday")}
        FROM lagdb_private.run_member m JOIN lagdb_private.run USING (run_id)
        WHERE m.is_current AND m.work_center IN (SELECT work_center FROM lagdb_private.members(%(scope)s))"""):
        if run_id not in stored:
            stored[run_id] = _StoredRun(source.given(run=run_id, seen=seen))
        since = source.given(seen=seen)
        machine_names, job_names = _new_names(since, work_center, "machine"), _new_names(since, work_center, "job")
        last_runs[work_center] = LastRun(
            run_id,
            Settings(*settings),
            stored[run_id].jobs(member, machine_names, job_names),
            stored[run_id].prices(member, machine_names),
            {new: old for old, new in machine_names.items()},
            {new: old for old, new in job_names.items()},
            stored[run_id].orders,
            stored[run_id].resource_prices,
        )
    return last_runs


class _StoredRun:
    """The rows of one run, read once for all its work centers."""

    def __init__(self, source: Source) -> None:
        self._jobs = _grouped(
            source.rows(f"""
                SELECT member_no, job, machine, {micros("start_at")}, weight, {micros("due_at")},
                       limited_by IS NOT DISTINCT FROM 'list', {micros("changeover_start_at")}, from_family, family
                FROM lagdb_private.run_job WHERE run_id = %(run)s AND state <> 'instant'""")
        )
        self._machines = _grouped(
            source.rows("""SELECT member_no, machine, pool_no FROM lagdb_private.run_machine WHERE run_id = %(run)s
                           ORDER BY pool_no""")
        )
        self._prices: dict[int, list[OldPrice]] = defaultdict(list)
        for pool, *price in source.rows(f"""
            SELECT pool_no, {micros("start_at")}, {micros("end_at")}, price FROM lagdb_private.run_price
            WHERE run_id = %(run)s AND price > 0 ORDER BY pool_no, first_slot"""):
            self._prices[pool].append(OldPrice(*price))
        query = f"SELECT work_order, weight, {micros('due_at')} FROM lagdb_private.run_order WHERE run_id = %(run)s"
        names = _new_names(source, source.names["scope"], "work_order")
        self.orders = {names.get(order, order): (weight, due_at) for order, weight, due_at in source.rows(query)}
        self._teams: dict[tuple[int, str], tuple[str, ...]] = {}
        self.resource_prices: dict[str, list[OldPrice]] = {}
        if resources := source.rows(
            "SELECT resource_no, resource FROM lagdb_private.run_resource WHERE run_id = %(run)s"
        ):
            names = _new_names(source, source.names["scope"], "resource")
            self._read_resources(source, {number: names.get(name, name) for number, name in resources})

    def _read_resources(self, source: Source, names: dict[int, str]) -> None:
        for member, job, number in source.rows("""
            SELECT member_no, job, resource_no FROM lagdb_private.run_need
            WHERE run_id = %(run)s AND resource_no IS NOT NULL ORDER BY need_no"""):
            self._teams[member, job] = (*self._teams.get((member, job), ()), names[number])
        for number, *price in source.rows(f"""
            SELECT resource_no, {micros("start_at")}, {micros("end_at")}, price FROM lagdb_private.run_resource_price
            WHERE run_id = %(run)s AND price > 0 ORDER BY first_slot"""):
            self.resource_prices.setdefault(names[number], []).append(OldPrice(*price))

    def jobs(self, member: int, machine_names: dict[str, str], job_names: dict[str, str]) -> dict[str, OldJob]:
        return {
            job_names.get(job, job): OldJob(
                Place(machine_names.get(machine, machine), start_at, self._teams.get((member, job), ())), *rest
            )
            for _, job, machine, start_at, *rest in self._jobs[member]
        }

    def prices(self, member: int, machine_names: dict[str, str]) -> dict[str, list[OldPrice]]:
        return {machine_names.get(machine, machine): self._prices[pool] for _, machine, pool in self._machines[member]}


def _grouped(rows: list[tuple[Any, ...]]) -> dict[int, list[tuple[Any, ...]]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[0]].append(row)
    return groups


def _new_names(source: Source, owner: object, table: str) -> dict[str, str]:
    """Map the names that a plan knows to today's, for the renamed rows of a work center's or a plant's table."""
    former: dict[str, str] = {}
    for old, new in source.rows(
        """SELECT old_name, new_name FROM lagdb_private.renamings
           WHERE %(owner)s IN (work_center, plant) AND kind = %(table)s AND renaming_id > %(seen)s
           ORDER BY renaming_id""",
        owner=owner,
        table=table,
    ):
        former[new] = former.pop(old, old)
    # Where a name was freed and used again, the plan knew its first bearer.
    return {old: new for new, old in reversed(former.items())}
