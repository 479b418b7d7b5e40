"""How a kind of file declares its fields."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from lagdb.files.options import Kind

EXTRA = "extra"
"""What --map calls a column that is no field."""

MACHINE_COLUMNS = "on this machine"
"""The columns of a table of jobs by machines, whose headings are the machines' names."""

MATRIX_COLUMNS = "across"
"""The columns of a from-to matrix, whose headings are families."""


class Form(Enum):
    """What a field's cells hold. It decides how they are recognised, read and exported."""

    id = auto()
    text = auto()
    json = auto()
    number = auto()
    yes_or_no = auto()
    open_or_closed = auto()
    step = auto()
    machine = auto()
    machines = auto()
    family = auto()
    family_or_any = auto()
    unit = auto()
    weekdays = auto()
    time_of_day = auto()
    working_hours = auto()
    work = auto()
    """A duration in working time, in which a day is the work center's `workday`."""

    wait = auto()
    """A duration in clock time, in which a day is 24 hours."""

    start = auto()
    """An instant. A date alone is the start of that day."""

    end = auto()
    """An instant. A date alone is the end of that day."""

    due = auto()
    """An instant. A date alone stays a date."""

    date = auto()

    @property
    def is_duration(self) -> bool:
        return self in (Form.work, Form.wait)

    @property
    def is_date(self) -> bool:
        return self in (Form.start, Form.end, Form.due, Form.date)


class Field(NamedTuple):
    name: str
    form: Form = Form.id
    is_column: bool = False
    """Whether the kind's table has a column of this name. That is all it takes to be read, stored and exported."""

    is_needed: bool = False
    """Whether a file must have this field, or one of its stand-ins, to be of the kind."""

    stand_ins: tuple[str, ...] = ()
    is_attribute: bool = False
    """Whether its text goes into `attributes` too, where reports may look for it."""

    opposite: str | None = None
    """For a yes or no: the field under whose headings yes means no."""

    adds_up: bool = False
    """Whether several columns of it are summed. Otherwise the import asks which one counts."""


@dataclass(eq=False)
class FileKind:
    name: Kind
    meaning: str
    """What such a file holds, in the words of a question."""

    table: str
    declared: Sequence[Field]
    key: tuple[str, ...] = ()
    """The fields that tell one row of a work center from another. The import asks about rows that repeat them."""

    sections: tuple[str, ...] = ()
    """The sections of headings.toml that apply, beside `any` and the one of its name."""

    needs_plant: bool = False
    is_calendar: bool = False
    """Whether its rows go into calendars, so that they need no work center."""

    may_be_complete: bool = False
    """Whether --complete applies."""

    def __post_init__(self) -> None:
        opposites = [
            field._replace(name=field.opposite, is_column=False, opposite=None)
            for field in self.declared
            if field.opposite
        ]
        self.fields = {field.name: field for field in (*self.declared, *opposites)}
        self.columns = [field.name for field in self.declared if field.is_column]
        self.needed = [field.name for field in self.declared if field.is_needed]
        self.durations = [field.name for field in self.declared if field.form.is_duration]
        self.dates = [field.name for field in self.declared if field.form.is_date]
        self.is_of_jobs = self.table == "job"
        self.keeps_attributes = "attributes" in self.fields

    def __str__(self) -> str:
        return self.name

    def of_form(self, *forms: Form) -> list[str]:
        return [field.name for field in self.declared if field.form in forms]

    def missing(self, found: Collection[str]) -> list[str]:
        """Give the needed fields that a file with these lacks."""
        return [name for name in self.needed if not any(each in found for each in (name, *self.fields[name].stand_ins))]


WORK_CENTER = Field("work_center")
MACHINE = Field("machine", Form.machine)
DURATION_UNIT = Field("duration_unit", Form.unit, is_attribute=True)
PARTS = ("setup", "teardown", "per_unit", "rate")
"""What adds to a duration. The last two count once for each of the quantity."""

PARTS_OF_WORK = (
    *(Field(name, Form.work, is_attribute=True) for name in PARTS),
    Field("quantity", Form.number, is_attribute=True),
    DURATION_UNIT,
)
DURATIONS = ("duration", "remaining")


def gives_work(fields: Collection[str]) -> bool:
    return any(field in fields for field in (*DURATIONS, "per_unit", "rate"))
