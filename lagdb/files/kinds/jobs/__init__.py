"""A file of jobs. It updates them by their id."""

from lagdb.files.fields import PARTS_OF_WORK, WORK_CENTER, Field, FileKind, Form
from lagdb.files.kinds.handler import Handler
from lagdb.files.kinds.jobs.reading import choose_job_columns, other_readings, read_jobs
from lagdb.files.kinds.jobs.storing import store_jobs
from lagdb.files.options import Kind
from lagdb.files.queries import export_table

FIELDS = (
    WORK_CENTER,
    Field("duration", Form.work, is_column=True),
    Field("remaining", Form.work, is_column=True),
    Field("weight", Form.number, is_column=True),
    Field("priority"),
    Field("release_at", Form.start, is_column=True),
    Field("due_at", Form.due, is_column=True),
    Field("due_on", Form.date, is_column=True),
    Field("machine", Form.machine, is_column=True),
    Field("pinned_at", Form.start, is_column=True),
    Field("started_at", Form.start, is_column=True),
    Field("finished_at", Form.end, is_column=True),
    Field("reported_at", Form.start, is_column=True),
    Field("attributes", Form.json, is_column=True),
    *PARTS_OF_WORK,
    Field("status", Form.text, is_attribute=True),
    Field("machines", Form.machines, is_attribute=True),
    Field("family", Form.family, is_column=True, is_attribute=True),
    Field("may_pause", Form.yes_or_no, is_column=True, opposite="no_pause"),
)
"""All but the id. A file of operations has them too."""

ALWAYS_EXPORTED = (
    "weight, release_at, due_at, due_on, machine, pinned_at, started_at, finished_at, attributes, remaining, "
    "reported_at"
)
_ID = Field("job", is_column=True, is_needed=True)
_KIND = FileKind(Kind.jobs, "jobs to plan", "job", (_ID, *FIELDS), ("job",), may_be_complete=True)

HANDLER = Handler(
    _KIND,
    {"jobs": export_table(_KIND, f"job, duration, {ALWAYS_EXPORTED}", "work_center, job")},
    choose_columns=choose_job_columns,
    read=read_jobs,
    other_readings=other_readings,
    store=store_jobs,
)
