"""A sheet's columns, and the field that each one's heading or --map gives it."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from shlex import quote
from typing import NamedTuple

from lagdb.errors import LagdbError
from lagdb.files.options import Kind, Options, Unit
from lagdb.files.questions import Choice, choice
from lagdb.files.reading.fields import EXTRA, FIELDS, OF_PLANTS, SIDES, TIMED
from lagdb.files.reading.headings import Heading, Match, Rank, read_heading
from lagdb.files.values.cells import Cell, Row, column_letters, folded, shown

TITLE_ROWS = 50
_ALIASES = {
    "due": "due_at",
    "release": "release_at",
    "from": "from_family",
    "to": "to_family",
    "order": "work_order",
    "wait": "wait_after",
    "parent": "parent_order",
}


class Column(NamedTuple):
    position: int
    title: str
    """Its heading as written, made unique."""

    heading: Heading
    label: Cell = ""
    """In a matrix, the family that heads it."""

    def map_flag(self, field: str) -> str:
        return f"--map {quote(f'{self.title}={field}')}"

    def mapped(self, field: str, meaning: str = "") -> Choice:
        return choice(meaning, map=(f"{self.title}={field}",))


Fields = dict[str, list[Column]]


class MapFlag(NamedTuple):
    title: str
    """Folded."""

    field: str
    unit: Unit | None


def read_map_flag(flag: str) -> MapFlag:
    targets = dict.fromkeys([*(field for fields in FIELDS.values() for field in fields), EXTRA])
    for title, _, target in (flag.rpartition("="), flag.partition("=")[::-1]):
        word, _, unit = target.strip().lower().partition(":")
        field = _ALIASES.get(word, word)
        if title.strip() and field in targets and (not unit or (field in TIMED and unit in Unit.__members__)):
            return MapFlag(folded(title), field, Unit(unit) if unit else None)
    raise LagdbError(f"--map {flag!r} is not HEADING=FIELD. The fields are {', '.join(targets)}.")


class Headings:
    """Recognises headings, with the help of --map and --kind."""

    def __init__(self, options: Options) -> None:
        self.stated_kind = options.kind
        self.kinds = [options.kind] if options.kind else [kind for kind in Kind if kind not in OF_PLANTS]
        self.has_plant = options.plant is not None
        self.mapped = {flag.title: flag for flag in map(read_map_flag, options.map)}

    def columns(self, row: Row, width: int = 0) -> list[Column]:
        columns, seen = [], set()
        for position, cell in enumerate([*row, *[""] * (width - len(row))]):
            title = " ".join(shown(cell).replace("\0", "").split()) or f"column {column_letters(position)}"
            unique = f"{title} [{column_letters(position)}]" if folded(title) in seen else title
            seen.add(folded(title))
            heading = read_heading(title)
            if (flag := self.mapped.get(folded(unique))) and flag.unit:
                heading = heading._replace(unit=flag.unit)
            columns.append(Column(position, unique, heading))
        return columns

    def is_mapped(self, column: Column) -> bool:
        return bool(self.mapped) and folded(column.title) in self.mapped

    def match(self, column: Column, kind: Kind) -> Match | None:
        if self.is_mapped(column):
            return Match(Rank.mapped, self.mapped[folded(column.title)].field)
        return column.heading.match(kind)

    def fields(self, columns: Sequence[Column], kind: Kind, ranks: Collection[Rank] = tuple(Rank)) -> Fields:
        """Give each field's best columns. More than one are rivals."""
        found = defaultdict[Match, list[Column]](list)
        for column in columns:
            if (match := self.match(column, kind)) and match.rank in ranks:
                found[match].append(column)
        best = {match.field: found[match] for match in sorted(found, reverse=True)}
        return {field: best[field] for field in FIELDS[kind] if field in best}

    def heading_row(self, rows: list[Row]) -> int:
        def rank(row: Row) -> tuple[int, int]:
            known = self._known(row)
            # A title that was merged across the columns may be repeated in each.
            return known, 0 if known else len(set(map(shown, row)) - {""})

        return max(range(min(len(rows), TITLE_ROWS)), key=lambda index: rank(rows[index]))

    def most_known(self, rows: list[Row]) -> int:
        return max(map(self._known, rows[:TITLE_ROWS]), default=0)

    def _known(self, row: Row) -> int:
        columns = self.columns(row[:1000])
        found = (self.fields(columns, kind) for kind in (*self.kinds, *[Kind.operations] * self.has_plant))
        # Alone, a word for "from" or "to" may be anything, such as the A of French and Spanish.
        named = max(len(fields) - (len(fields.keys() & set(SIDES)) == 1) for fields in found)
        return named + sum(self.match(column, Kind.jobs) == (Rank.mapped, EXTRA) for column in columns)
