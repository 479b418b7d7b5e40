"""What a heading says, by the vocabulary in headings.toml."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from enum import IntEnum
from functools import cache, lru_cache
from importlib.resources import files
from itertools import pairwise, product
from typing import Any, NamedTuple

from lagdb.files.fields import FileKind
from lagdb.files.options import DateOrder, Unit
from lagdb.files.values.cells import unaccented
from lagdb.files.values.durations import UNIT_WORDS

_ZONE = re.compile(r"\(([A-Z][A-Za-z]+/[\w/+-]+)\)|(?<![A-Za-z])(?i:utc)\W*$")
_ORDERS = {DateOrder.dmy: "dd?.mm?.y{2,4}", DateOrder.mdy: "mm?.dd?.y{2,4}", DateOrder.ymd: "y{2,4}.mm.dd"}
_OF_LINE = re.compile(
    "^(?:work ?orders|workorder_ids|operations|arbeitsauftrage|ordres de travail|ordene?s de traba(?:j|lh)o)/"
)
_PER = ("per", "pro", "je", "par", "por")
_PLAIN_UNITS = re.compile(
    "seconds|minutes|mins|hours|hrs|days|stunden|minuten|sekunden|heures|secondes|horas|minutos|segundos|小时|分钟"
)


class Rank(IntEnum):
    """Which of two headings for one field wins: the lower."""

    mapped = 0
    decisive = 1
    common = 2
    vague = 3
    local = 4
    loose = 5


class Match(NamedTuple):
    rank: Rank
    field: str


class Heading(NamedTuple):
    """`Run time (min)` gives a unit, `Due (UTC)` a zone, `Due (dd/mm/yy)` an order."""

    words: tuple[str, ...]
    unit: Unit | None
    zone: str | None
    order: DateOrder | None
    is_of_line: bool
    """Odoo exports an order with a line for each step, and heads the lines' columns `Work Orders/Status`."""

    @property
    def key(self) -> str:
        return "".join(self.words)

    @property
    def stem(self) -> str:
        """Give the key without its unit."""
        if self.unit is None:
            return self.key
        return "".join(
            word for word in self.words if UNIT_WORDS.get(word) != self.unit and word not in ("in", "en", "em")
        )

    def match(self, kind: FileKind) -> Match | None:
        known = _vocabulary(kind)
        if self.unit and kind.durations:
            found = (known.get(key) for key in (self.stem, f"{self.stem}time"))
            return min((match for match in found if match and match.field in kind.durations), default=None)
        match = known.get(self.key)
        # These name a duration only beside a unit, as in "Open hours".
        is_bare = match and match.field in kind.durations and self.key in ("time", "open", "left", "rem")
        names_line = match and self.is_of_line and match.field in ("job", "work_order")
        return None if is_bare or names_line else match

    def hints_at(self, meaning: str) -> bool:
        return any(map(self._has, _data()["hints"].get(meaning, "").split()))

    def _has(self, hint: str) -> bool:
        """Three letters count only at the start of a word, and two as all of one: "Vendor" has no end in it."""
        if len(hint) > 3 or not hint.isascii():
            return hint in self.key
        return any(word[:3] == hint for word in self.words)

    def is_near(self, kind: FileKind, field: str) -> bool:
        """Tell whether it may be one of a field's headings, mistyped or shortened."""
        keys = (key for key, match in _vocabulary(kind).items() if match.field == field)
        return len(self.stem) > 2 and bool(get_close_matches(self.stem, keys, 1, 0.8))


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    text = unicodedata.normalize("NFKC", text[:200])
    zone = (found[1] or "UTC") if (found := _ZONE.search(text)) else None
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _ZONE.sub("", text)).casefold().replace("#", " no ")
    order = next((order for order, pattern in _ORDERS.items() if re.search(pattern, text)), None)
    text = re.sub("|".join([*_ORDERS.values(), r"h?h:mm(?::ss)?"]), "", text)
    text = re.sub("(小时|分钟)数?", r" \1 ", text)
    text, prefixes = _OF_LINE.subn("", unaccented(text))
    text = re.sub(r"/ ?(?=(?:unit|piece|part|pcs?|ea|each|hour|hr|h|min)\b)", " per ", text)
    words = tuple(word for word in re.findall(r"[^\W_]+", text) if word != "local")
    return Heading(words, _unit(words), zone, order, prefixes > 0)


def _unit(words: tuple[str, ...]) -> Unit | None:
    # Short words are units only at the end, or before "per": "Min run" and "Std time" are a minimum and a standard.
    last = [word for word in words[1:][-1:] if word not in ("m", "tag")]
    each = [word for word, following in pairwise(words) if following in _PER and word != "std"]
    units = {UNIT_WORDS[word] for word in (*last, *each, *filter(_PLAIN_UNITS.fullmatch, words)) if word in UNIT_WORDS}
    return units.pop() if len(units) == 1 else None


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "headings.toml").read_text(encoding="utf-8"))


@cache
def _vocabulary(kind: FileKind) -> dict[str, Match]:
    # What names a job on its own names the order in a plant.
    renamed = {"job": "work_order"} if "work_order" in kind.needed else {}
    matches = [
        (Match(Rank.__members__.get(source, Rank.local), renamed.get(field, field)), lines)
        for source, tables in _data().items()
        for section in ("any", kind.name, *kind.sections)
        for field, lines in tables.get(section, {}).items()
        if renamed.get(field, field) in kind.fields
    ]
    return {key: match for match, lines in sorted(matches, reverse=True) for key in _keys(lines)}


def _keys(lines: Iterable[str]) -> Iterator[str]:
    for line in lines:
        choices = (_data()["shorthand"].get(word, word).split("|") for word in line.split())
        yield from map("".join, product(*choices))
