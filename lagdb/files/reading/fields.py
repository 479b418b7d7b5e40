"""The fields of each kind of file."""

from collections.abc import Collection

from lagdb.files.options import Kind

EXTRA = "extra"
"""What --map calls a column that is no field."""

MACHINE_COLUMNS = "on this machine"
"""The columns of a table of jobs by machines, whose headings are the machines' names."""

FAMILY_COLUMNS = "the other family"
"""The columns of a matrix of changeovers, whose headings are families."""

SIDES = ("from_family", "to_family")
FAMILIES = (*SIDES, "family")
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DURATIONS = ("duration", "remaining")
PARTS = ("setup", "teardown", "per_unit", "rate")
"""What adds to a duration. The last two count once for each of the quantity."""

TIMED = (*DURATIONS, *PARTS, "machine_duration", "wait_after")
"""The fields whose heading may give a unit of time."""

ALSO_KEPT = (*PARTS, "quantity", "duration_unit", "status", "machines", "family")
"""The fields whose text goes into `attributes` too, where reports may look for it."""

OF_ORDERS = ("weight", "release_at", "due_at", "due_on")
"""In a file of operations these are the order's, and those of a step start with `step_`."""

LINKS = ("parent_order", "parent_step", "needs_order")

DAY_STARTS = ("release_at", "step_release_at", "pinned_at", "started_at", "reported_at", "available_from", "starts_at")
DAY_ENDS = ("finished_at", "available_until", "ends_at")
WHOLE_DAYS = ("due_on", "step_due_on", "valid_from", "valid_to", "date")
DATES = ("due_at", "step_due_at", *DAY_STARTS, *DAY_ENDS, *WHOLE_DAYS)

EXCEPTIONS = (Kind.holidays, Kind.overtime)
"""The kinds that go into calendar_exception. They differ only in what a row is if it does not say."""

JOBS = (Kind.jobs, Kind.operations)
OF_PLANTS = (Kind.operations, Kind.orders)
WITH_ATTRIBUTES = (*JOBS, Kind.orders)

_JOB = (
    "job work_center duration remaining weight priority release_at due_at due_on machine pinned_at started_at "
    f"finished_at reported_at attributes {' '.join(ALSO_KEPT)}"
)
_EXCEPTION = "date starts ends is_open holiday overtime note work_center calendar machine"
FIELDS = {
    kind: tuple(fields.split())
    for kind, fields in {
        Kind.jobs: _JOB,
        Kind.machines: "machine work_center calendar available_from available_until family",
        Kind.shifts: f"weekday starts ends work_center calendar machine valid_from valid_to {' '.join(WEEKDAYS)} "
        "period is_open",
        Kind.downtime: "machine starts_at ends_at work_center reason jobs_resume",
        Kind.holidays: _EXCEPTION,
        Kind.overtime: _EXCEPTION,
        Kind.job_machines: "job machine machines work_center speed machine_duration duration duration_unit quantity "
        + " ".join(PARTS),
        Kind.changeovers: "from_family to_family duration work_center machine duration_unit",
        Kind.operations: f"work_order step {_JOB} wait_after {' '.join(LINKS)} order_attributes "
        + " ".join(f"step_{field}" for field in OF_ORDERS),
        Kind.orders: f"work_order priority {' '.join(OF_ORDERS)} attributes {' '.join(LINKS)} step",
    }.items()
}

_NEEDED: dict[Kind, dict[str, tuple[str, ...]]] = {
    Kind.jobs: {"job": ()},
    Kind.machines: {"machine": ()},
    Kind.shifts: {"weekday": WEEKDAYS, "starts": WEEKDAYS, "ends": WEEKDAYS},
    Kind.downtime: {"machine": (), "starts_at": (), "ends_at": ()},
    Kind.holidays: {"date": ("starts",)},
    Kind.overtime: {"date": ("starts",)},
    Kind.job_machines: {"job": (), "machine": ("machines",)},
    Kind.changeovers: {"from_family": (), "to_family": (), "duration": ()},
    Kind.operations: {"work_order": ()},
    Kind.orders: {"work_order": ()},
}
"""The fields without which a file is not of that kind, each with those that may stand in for it."""


def needed(kind: Kind) -> list[str]:
    return list(_NEEDED[kind])


def missing(kind: Kind, fields: Collection[str]) -> list[str]:
    return [field for field, others in _NEEDED[kind].items() if not any(name in fields for name in (field, *others))]


def gives_work(fields: Collection[str]) -> bool:
    return any(field in fields for field in (*DURATIONS, "per_unit", "rate"))
