"""What the user may say about a file, to settle what the file leaves open."""

from dataclasses import dataclass
from enum import StrEnum


class Kind(StrEnum):
    jobs = "jobs"
    machines = "machines"
    shifts = "shifts"
    downtime = "downtime"


class Unit(StrEnum):
    seconds = "seconds"
    minutes = "minutes"
    hours = "hours"
    days = "days"


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"
    ymd = "ymd"


class DecimalMark(StrEnum):
    point = "point"
    comma = "comma"


class Duplicates(StrEnum):
    first = "first"
    last = "last"


class ClockChange(StrEnum):
    earlier = "earlier"
    later = "later"


class Content(StrEnum):
    """What `lagdb export` writes."""

    plan = "plan"
    dispatch = "dispatch"
    prices = "prices"
    jobs = "jobs"


@dataclass(frozen=True)
class Options:
    """The flags of `lagdb import`, by the same names."""

    work_center: str | None = None
    kind: Kind | None = None
    sheet: str | None = None
    map: tuple[str, ...] = ()
    unit: Unit | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    priority: str | None = None
    duplicates: Duplicates | None = None
    clock_change: ClockChange | None = None
    machines: int | None = None
    time_zone: str | None = None
    workday: str | None = None
    skip_invalid: bool = False
    dry_run: bool = False
