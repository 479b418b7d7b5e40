"""Between instants and the wall clock, across clock changes."""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from lagdb.errors import LagdbError
from lagdb.planning.inputs import DAY, END_OF_TIME
from lagdb.planning.time import spans
from lagdb.solver.model import Ints

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_SECOND = 1_000_000
_PAGE = 360 * DAY


class Zone:
    def __init__(self, name: str) -> None:
        try:
            self._zone = ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError):
            raise LagdbError(f"The worker does not know the time zone {name!r}. Upgrade its tzdata package.") from None

    def date(self, instant: int) -> int:
        return self.local(instant) // DAY

    def local(self, instant: int) -> int:
        return instant + _offset(self._zone, instant)

    def midnight(self, date: int) -> int:
        """Give the first instant of a local date."""
        return _midnight(self._zone, date)

    def instants(self, local: Ints, start: int, end: int) -> Ints:
        """Give the instants in [start, end) at which the wall clock reads a time in `local`.

        So a skipped hour is in no shift, and a repeated hour is worked twice.
        """
        pages = range(start // _PAGE, end // _PAGE + 1)
        changes = [change for page in pages for change in _clock_changes(self._zone, page) if start < change < end]
        parts = []
        for first, last in pairwise([start, *changes, end]):
            offset = _offset(self._zone, first)
            parts.append(spans.clip(local, first + offset, last + offset) - offset)
        return spans.merge(np.concatenate(parts))

    def text(self, instant: int) -> str:
        """Write an instant for a planner to read."""
        return f"{(_EPOCH + min(instant, END_OF_TIME) * _MICROSECOND).astimezone(self._zone):%Y-%m-%d %H:%M}"


@lru_cache(maxsize=2**16)
def _midnight(zone: ZoneInfo, date: int) -> int:
    if date * DAY > END_OF_TIME:
        return END_OF_TIME
    return ((_EPOCH + date * DAY * _MICROSECOND).replace(tzinfo=zone) - _EPOCH) // _MICROSECOND


def _offset(zone: ZoneInfo, instant: int) -> int:
    moment = datetime.fromtimestamp(min(instant, END_OF_TIME) // _SECOND, zone)
    return (moment.utcoffset() or timedelta()) // _MICROSECOND


@lru_cache(maxsize=4096)
def _clock_changes(zone: ZoneInfo, page: int) -> list[int]:
    """Find the clock changes in one page of time. zoneinfo does not list them, so look at every day."""
    days = range(page * _PAGE, (page + 1) * _PAGE + 1, DAY)
    offsets = [_offset(zone, day) for day in days]
    return [_change_in(zone, day) for day, (was, now) in zip(days, pairwise(offsets), strict=False) if was != now]


def _change_in(zone: ZoneInfo, day: int) -> int:
    before = _offset(zone, day)
    seconds = range(day, day + DAY + 1, _SECOND)
    return seconds[bisect_left(seconds, True, key=lambda instant: _offset(zone, instant) != before)]
