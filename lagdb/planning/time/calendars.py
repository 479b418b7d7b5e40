"""When a calendar is open, in local time."""

import numpy as np

from lagdb.planning.inputs import DAY, Calendar
from lagdb.planning.time import spans
from lagdb.solver.model import Ints

_WEEKDAY_OF_DAY_0 = 4  # 1970-01-01 was a Thursday


def open_times(calendar: Calendar, first: int, last: int) -> Ints:
    """Give the open local times; they are complete from date `first` through date `last`."""
    worked = spans.subtract(spans.merge(_shifts(calendar, first - 1, last)), spans.merge(calendar.closures))
    return spans.union(worked, spans.merge(calendar.overtime))


def open_dates(calendar: Calendar, first: int, last: int) -> Ints:
    """Give the open dates from `first` through `last`: those on which a shift or overtime starts."""
    shifts = _shifts(calendar, first, last)
    # A night shift belongs to the date on which it starts, so a holiday on that date takes all of it.
    shifts[:, 1] = np.minimum(shifts[:, 1], (shifts[:, 0] // DAY + 1) * DAY)
    worked = spans.subtract(spans.merge(shifts), spans.merge(calendar.closures))
    dates = np.column_stack((worked[:, 0] // DAY, -(-worked[:, 1] // DAY)))
    overtime = spans.merge([overtime_dates(start // DAY, end - start) for start, end in calendar.overtime])
    return spans.clip(spans.union(dates, overtime), first, last + 1)


def overtime_dates(date: int, length: int) -> tuple[int, int]:
    """Give the dates that overtime opens: the one on which it starts, and one more for each further 24 hours."""
    return date, date - -length // DAY


def _shifts(calendar: Calendar, first: int, last: int) -> Ints:
    """List the shifts that start from date `first` through date `last`."""
    rows = [np.empty((0, 2), dtype=np.int64)]
    for shift in calendar.shifts:
        since = first if shift.valid_from is None else max(first, shift.valid_from)
        until = last if shift.valid_to is None else min(last, shift.valid_to)
        since += (shift.weekday - _WEEKDAY_OF_DAY_0 - since) % 7
        starts = np.arange(since, until + 1, 7, dtype=np.int64) * DAY + shift.starts
        rows.append(np.column_stack((starts, starts + shift.length)))
    return np.concatenate(rows)
