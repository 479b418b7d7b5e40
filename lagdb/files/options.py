"""What the user may say about a file, to settle what the file leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any


class Kind(StrEnum):
    """The registry of the kinds of file. Each is the module or package of its name in `lagdb.files.kinds`."""

    jobs = "jobs"
    machines = "machines"
    shifts = "shifts"
    downtime = "downtime"
    holidays = "holidays"
    overtime = "overtime"
    job_machines = "job_machines"
    changeovers = "changeovers"
    operations = "operations"
    orders = "orders"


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


_RESULTS = ("plan", "order_plan", "dispatch", "prices")
Content = StrEnum("Content", [*_RESULTS, *map(str, Kind), "changeover_matrix"])  # type: ignore[misc]
"""What `lagdb export` writes."""


@dataclass(frozen=True)
class ImportOptions:
    """The flags of `lagdb import`, by the same names."""

    holidays: str | None = None
    work_center: str | None = None
    plant: str | None = None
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
    finished: str | None = None
    cancelled: str | None = None
    day_starts: str | None = None
    jobs_resume: bool | None = None
    machines: int | None = None
    time_zone: str | None = None
    workday: str | None = None
    slot: str | None = None
    as_of: str | None = None
    complete: bool = False
    forget: bool = False
    skip_invalid: bool = False
    dry_run: bool = False

    remembered: frozenset[str] = frozenset()
    """No flag: the options that an earlier import gave. What this file plainly shows counts for more."""

    needs_consent: bool = False
    """No flag: someone is at the terminal, to be asked before --complete finishes or removes anything."""

    def flags(self) -> list[str]:
        return flags(vars(self))


def flags(options: Mapping[str, Any]) -> list[str]:
    """Write options as the words of a command line."""
    words = []
    for name, value in options.items():
        if name in ("remembered", "needs_consent") or value is None:
            continue
        if name == "jobs_resume" and not value:
            words.append("--no-jobs-resume")
        elif isinstance(value, bool):
            words += [flag(name)] * value
        else:
            words += [word for part in (value if isinstance(value, tuple) else [value]) for word in (flag(name), part)]
    return list(map(str, words))


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
