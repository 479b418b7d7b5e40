"""A file of machines. It updates them by name."""

from lagdb.files.fields import WORK_CENTER, Field, FileKind, Form
from lagdb.files.findings import some
from lagdb.files.kinds.handler import Handler
from lagdb.files.options import Kind
from lagdb.files.queries import export_table
from lagdb.files.records.cells import Records
from lagdb.files.storing.absent import Absent, refuse_complete, settle_absent
from lagdb.files.storing.families import remark_on_families
from lagdb.files.storing.staging import NOW, Counts, Staging, store_by_key

_FIELDS = (
    Field("machine", Form.machine, is_column=True, is_needed=True),
    WORK_CENTER,
    Field("calendar", is_column=True),
    Field("available_from", Form.start, is_column=True),
    Field("available_until", Form.end, is_column=True),
    Field("family", Form.family, is_column=True),
)
_KIND = FileKind(Kind.machines, "the work center's machines", "machine", _FIELDS, ("machine",), may_be_complete=True)
_EXPORT = export_table(_KIND, "machine, calendar, available_from, available_until", "work_center, machine")

_LACKING = f"""
    work_center IN (SELECT work_center FROM merged) AND coalesce(available_until > {NOW}, true)
    AND NOT EXISTS (SELECT FROM merged i WHERE (i.work_center, i.machine) = (m.work_center, m.machine))
"""
_IS_NAMED = """(work_center, machine) IN (
    SELECT work_center, machine FROM lagdb.job WHERE machine IS NOT NULL
    UNION ALL SELECT work_center, machine FROM lagdb.job_machine)"""
# A machine that a job names cannot be deleted, and is retired.
_ABSENT = Absent(
    "machine",
    "remove",
    f"SELECT work_center || ' ' || machine FROM lagdb.machine m WHERE {_LACKING} ORDER BY 1",
    f"""WITH removed AS (DELETE FROM lagdb.machine m WHERE {_LACKING} AND NOT {_IS_NAMED})
        UPDATE lagdb.machine m
        SET available_until = {NOW}, available_from = CASE WHEN available_from < {NOW} THEN available_from END
        WHERE {_LACKING} AND {_IS_NAMED}""",
)


def _store(stage: Staging, records: Records) -> Counts:
    # A list of operations gives each new work center a machine, which the real ones are meant to replace.
    may_remove = stage.options.plant is not None
    if stage.options.complete and not may_remove:
        refuse_complete(stage)
    counts = store_by_key(stage, records)
    # Any line of text is a valid machine, so a stray one can be caught only by eye.
    if new := stage.names("SELECT machine FROM merged WHERE is_new ORDER BY row_no"):
        stage.findings.changes.append(f"New machines: {some(new, 100)}.")
    removed = settle_absent(stage, _ABSENT) if may_remove else 0
    remark_on_families(stage)
    return counts._replace(removed=removed)


HANDLER = Handler(_KIND, {"machines": _EXPORT}, store=_store)
