"""Durations as people write them. Days stay apart from hours, because `workday` says how long one is."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from lagdb.files.options import Unit
from lagdb.files.questions import Choice, choice
from lagdb.files.values.cells import Ambiguous, BadCell, Cell, simplified
from lagdb.files.values.numbers import Numbers, readings
from lagdb.planning.inputs import DAY, HOUR, MINUTE, Duration

SECOND = 1_000_000
MICROSECOND = timedelta(microseconds=1)
UNIT_WORDS = {
    word: unit
    for unit, words in {
        Unit.seconds: "s sec secs second seconds sek sekunden seconde secondes seg segundo segundos 秒",
        Unit.minutes: "m min mins minute minutes minuten minuto minutos mn 分 分钟",
        Unit.hours: "h hr hrs hour hours std stunde stunden heure heures hora horas hs 小时 时",
        Unit.days: "d day days workday workdays tag tage jour jours dia dias día días 天",
    }.items()
    for word in words.split()
}

WORKDAYS = (choice("one shift", workday="8"), choice("two", workday="16"), choice("round the clock", workday="24"))

_MICROS = {Unit.seconds: SECOND, Unit.minutes: MINUTE, Unit.hours: HOUR, Unit.days: DAY}
_LONGEST = 100_000 * DAY
_NUMBER = r"([\d.,]+)"
_ISO = re.compile(rf"p(?=.)(?:{_NUMBER}d)?(?:t(?=.)(?:{_NUMBER}h)?(?:{_NUMBER}m)?(?:{_NUMBER}s)?)?")
_PART = re.compile(r"(\d[\d.,' ]*?|[.,]\d+) *([^\W\d_]+)\.?[ ,]*")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?(?:h|hrs?|hours))?")
_HOW = "Write it as 1.5 h, 1:30, 90 min, 2 d or PT1H30M; weeks and months have no fixed length."


class WrittenDuration(NamedTuple):
    """A duration as written, which may hold part of a day."""

    days: float = 0
    micros: float = 0

    def plus(self, other: "WrittenDuration") -> "WrittenDuration":
        return WrittenDuration(self.days + other.days, self.micros + other.micros)

    def times(self, count: float) -> "WrittenDuration":
        if count < 0:
            raise BadCell("is negative. A quantity is 0 or more.")
        if not (self.days * DAY + self.micros) * count <= _LONGEST:
            raise BadCell("makes more than 100,000 days of work. Check it, and the unit of the time for each.")
        return WrittenDuration(self.days * count, round(self.micros * count / SECOND) * SECOND)

    def duration(self, workday: int | None) -> Duration:
        whole_days, part = divmod(round(self.days, 9), 1)
        if part and workday is None:
            raise Ambiguous("holds part of a day. How many hours are worked in one?", *WORKDAYS, is_open=True)
        return Duration(int(whole_days), round(self.micros) + round(part * (workday or 0) / SECOND) * SECOND)


class Durations:
    """Reads one column, in which a bare number counts `unit`."""

    def __init__(
        self,
        numbers: Numbers,
        unit: Unit | None,
        choices: Mapping[Unit, Choice] | None = None,
        is_per_unit: bool = False,
    ) -> None:
        """`choices` are the flags that would give it each unit, the likeliest first."""
        self._numbers, self._unit, self._is_per_unit = numbers, unit, is_per_unit
        self._choices = choices or {unit: choice(unit=unit) for unit in Unit}

    def __call__(self, cell: Cell) -> WrittenDuration:
        parts = self._read(cell)
        if any(count < 0 for count, _ in parts):
            raise BadCell("is negative. A duration is 0 or more.")
        if sum(count * _MICROS[unit] for count, unit in parts) > _LONGEST:
            raise BadCell("is more than 100,000 days. Check its unit.")
        days = sum(count for count, unit in parts if unit == Unit.days)
        return WrittenDuration(days, sum(self._micros(count, unit) for count, unit in parts if unit != Unit.days))

    def _micros(self, count: float, unit: Unit) -> float:
        micros = count * _MICROS[unit]
        if self._is_per_unit:
            return micros  # the quantity would multiply any rounding
        # 0.1667 hours stands for ten minutes; the stray 0.12 s would cost a whole slot.
        return round(micros / SECOND) * SECOND if unit == Unit.hours and micros >= MINUTE else round(micros)

    def _read(self, cell: Cell) -> list[tuple[float, Unit]]:
        if isinstance(cell, time):
            cell = datetime.combine(date.min, cell) - datetime.min
        if isinstance(cell, timedelta):
            return [(cell.total_seconds(), Unit.seconds)]
        if isinstance(cell, date):
            raise BadCell("is a date, not a duration. The spreadsheet may have converted it: enter it anew.")
        if isinstance(cell, str) and not readings(text := simplified(cell)):
            return self._iso_parts(text) or self._parts(text)
        if (count := self._numbers(cell)) and self._unit is None:
            raise Ambiguous("has no unit. What does it count?", *self._choices.values())
        return [(count, self._unit or Unit.hours)]

    def _iso_parts(self, text: str) -> list[tuple[float, Unit]]:
        counts = found.groups() if (found := _ISO.fullmatch(text)) else ()
        # ISO 8601 has no thousands separator.
        numbers = Numbers()
        return [
            (numbers(count + "0" * (not count.isdigit())), unit)
            for count, unit in zip(counts, reversed(Unit), strict=False)
            if count
        ]

    def _parts(self, text: str) -> list[tuple[float, Unit]]:
        parts: list[tuple[float, Unit]] = []
        while (found := _PART.match(text)) and found[2] in UNIT_WORDS:
            parts.append((self._numbers(found[1]), UNIT_WORDS[found[2]]))
            text = text[found.end() :]
        if clock := _CLOCK.fullmatch(text):
            if not clock[3] and not parts and self._unit in (Unit.minutes, Unit.seconds):
                raise BadCell(f"may be hours and minutes or, in a column of {self._unit}, not. Write it as h:mm:ss.")
            if not clock[3] and not parts and self._is_per_unit and self._unit is None:
                raise Ambiguous(
                    "may be minutes and seconds. Write it as h:mm:ss, unless it is h:mm.", self._choices[Unit.hours]
                )
            seconds = float((clock[3] or "0").replace(",", "."))
            parts += [(int(clock[1]), Unit.hours), (int(clock[2]), Unit.minutes), (seconds, Unit.seconds)]
        elif parts and parts[-1][1] == Unit.hours and re.fullmatch(r"[0-5]\d", text):
            parts.append((int(text), Unit.minutes))
        elif text.startswith("-"):
            raise BadCell("is negative. A duration is 0 or more.")
        elif text or len({unit for _, unit in parts}) < len(parts):
            raise BadCell(f"is not a duration. {_HOW}")
        return parts


def read_setting(text: str, unit: Unit) -> WrittenDuration | None:
    """Read a flag's value, or give None if it is no duration."""
    try:
        return Durations(Numbers(), unit)(text)
    except (BadCell, Ambiguous):
        return None


def duration_text(duration: Duration) -> str:
    """Write a duration so that `Durations` and PostgreSQL both read it back exactly."""
    hours, rest = divmod(duration.micros, HOUR)
    minutes, rest = divmod(rest, MINUTE)
    seconds = f"{rest / SECOND:.6f}" if rest % SECOND else rest // SECOND
    parts = ((duration.days, "d"), (hours, "h"), (minutes, "min"), (seconds, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 h"
