"""Which columns might be a field that no heading names. Nothing here is applied: it is only suggested."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, time, timedelta
from itertools import islice

from lagdb.files.fields import FileKind, Form
from lagdb.files.headings.columns import Column
from lagdb.files.options import Unit
from lagdb.files.questions import Choice
from lagdb.files.values.cells import Ambiguous, BadCell, Cell, Row, folded, is_blank, shown
from lagdb.files.values.dates import Dates, read_clock
from lagdb.files.values.durations import UNIT_WORDS, Durations
from lagdb.files.values.numbers import Numbers
from lagdb.files.values.steps import read_step
from lagdb.files.values.weekdays import read_weekdays
from lagdb.files.values.words import read_open, read_yes

_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20
_MOST_CHOICES = 6


class Sample:
    """The first rows under the headings."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = list(islice(rows, _SAMPLE_ROWS))

    def cells(self, column: Column) -> list[Cell]:
        cells = (row[column.position] for row in self._rows if column.position < len(row))
        return [cell for cell in cells if not is_blank(cell)]

    def repeats(self, column: Column) -> bool:
        return len(set(cells := self.cells(column))) < len(cells)

    def holds(self, column: Column, form: Form) -> bool:
        """Tell whether most of its cells have that form."""
        return self.is_readable(column, _reader(form))

    def is_readable(self, column: Column, read: Callable[[Cell], object]) -> bool:
        cells = self.cells(column)[:_SAMPLE_CELLS]
        return 2 * sum(_fits(read, cell) for cell in cells) > len(cells)

    def are_periods(self, starts: Column, ends: Column) -> bool:
        """Numbers of five digits may be dates or names, but no period ends before it starts."""
        places = (starts.position, ends.position)
        pairs = [[row[place] for place in places] for row in self._rows if max(places) < len(row)]
        pairs = [pair for pair in pairs if not is_blank(pair[0])]
        return bool(pairs) and all(
            _fits(Dates(()), first) and (is_blank(last) or 0 < _number(first) <= _number(last)) for first, last in pairs
        )

    def looks_like(self, column: Column, kind: FileKind, field: str) -> bool:
        """Tell whether both its cells and its heading point to the field."""
        heading = column.heading
        if not self.holds(column, kind.fields[field].form):
            return False
        if field == "duration" and (heading.unit or heading.hints_at("not_work")):
            return heading.unit is not None
        return heading.hints_at(field) or heading.is_near(kind, field)

    def choices(self, columns: Sequence[Column], kind: FileKind, field: str) -> list[Choice]:
        """Suggest a --map for each column that could hold the field, the likeliest first."""

        def unlikeliness(column: Column) -> tuple[bool, ...]:
            cells = self.cells(column)
            is_no_id = field == "job" and 2 * len(set(cells)) <= len(cells)
            likeness = column.heading.hints_at(field), column.heading.is_near(kind, field)
            return is_no_id, not self.looks_like(column, kind, field), *(not sign for sign in likeness)

        fitting = sorted(
            (column for column in columns if self.holds(column, kind.fields[field].form)), key=unlikeliness
        )
        return [self.mapped(column, field) for column in fitting[:_MOST_CHOICES]]

    def mapped(self, column: Column, field: str) -> Choice:
        cells = self.cells(column)
        return column.mapped(field, f"as in {shown(cells[0])[:40]!r}" if cells else "which is empty")

    def likely_unit(self, column: Column, is_brief: bool = False) -> Unit:
        """Give the unit that its system is known to use, or else the one that makes a job a few hours long, or less."""
        for unit in (Unit.minutes, Unit.seconds):
            if column.heading.hints_at(unit):
                return unit
        numbers = sorted(_number(cell) for cell in self.cells(column))
        usual = numbers[len(numbers) // 2] if numbers else 0
        return Unit.hours if usual < (4 if is_brief else 30) else Unit.minutes if usual < 1500 else Unit.seconds


def is_value(cell: Cell) -> bool:
    """Tell a number or a date, which no heading is."""
    return _fits(Numbers(), cell) or _fits(_read_date, cell)


def _number(cell: Cell) -> float:
    try:
        return Numbers()(cell)
    except (BadCell, Ambiguous):
        return 0


def _reader(form: Form) -> Callable[[Cell], object]:
    if form.is_date:
        return _read_date
    if form.is_duration:
        return Durations(Numbers(), None)
    readers: dict[Form, Callable[[Cell], object]] = {
        Form.number: Numbers(),
        Form.step: read_step,
        Form.weekdays: read_weekdays,
        Form.yes_or_no: read_yes,
        Form.open_or_closed: read_open,
        Form.unit: _read_unit,
        Form.time_of_day: read_clock,
    }
    return readers.get(form, _read_name)


def _read_date(cell: Cell) -> date | None:
    # Any order number of five digits would pass for a serial date.
    if isinstance(cell, float | timedelta) or shown(cell).isdigit():
        cell = "" if len(shown(cell)) != 8 else cell
    return Dates(())(cell)


def _read_unit(cell: Cell) -> None:
    if folded(shown(cell)) not in UNIT_WORDS.keys() - {"m"}:  # alone, that is more likely metres
        raise BadCell


def _read_name(cell: Cell) -> None:
    if isinstance(cell, time | timedelta) or _fits(_read_date, cell):
        raise BadCell


def _fits(read: Callable[[Cell], object], cell: Cell) -> bool:
    try:
        read(cell)
    except Ambiguous:
        return True
    except BadCell:
        return False
    return True
