"""A sheet's columns, and the field that each one's heading or --map gives it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from shlex import quote
from typing import NamedTuple

from lagdb.errors import LagdbError
from lagdb.files.fields import EXTRA, FileKind, Form
from lagdb.files.headings.vocabulary import Heading, Match, Rank, read_heading
from lagdb.files.options import ImportOptions, Kind, Unit
from lagdb.files.questions import Choice, choice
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
    is_mapped: bool = False
    """Whether --map names it."""

    label: Cell = ""
    """In a matrix, the family that heads it."""

    def field_in(self, kind: FileKind) -> str | None:
        """Give the field that its heading would name in a file of that kind."""
        return match.field if (match := self.heading.match(kind)) else None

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


def read_map_flag(flag: str, kinds: Iterable[FileKind]) -> MapFlag:
    targets = {name: field.form.is_duration for kind in kinds for name, field in kind.fields.items()} | {EXTRA: False}
    for title, _, target in (flag.rpartition("="), flag.partition("=")[::-1]):
        word, _, unit = target.strip().lower().partition(":")
        field = _ALIASES.get(word, word)
        if title.strip() and field in targets and (not unit or (targets[field] and unit in Unit.__members__)):
            return MapFlag(folded(title), field, Unit(unit) if unit else None)
    raise LagdbError(f"--map {flag!r} is not HEADING=FIELD. The fields are {', '.join(targets)}.")


class Headings:
    """Recognises headings, with the help of --map and --kind."""

    def __init__(self, options: ImportOptions, kinds: Mapping[Kind, FileKind]) -> None:
        self.options, self.kinds = options, kinds
        self.has_plant = options.plant is not None
        self.candidates = [
            kind
            for name, kind in kinds.items()
            if name == options.kind or (not options.kind and (self.has_plant or not kind.needs_plant))
        ]
        flags = (read_map_flag(flag, kinds.values()) for flag in options.map)
        self.mapped = {flag.title: flag for flag in flags}

    def columns(self, row: Row, width: int = 0) -> list[Column]:
        columns, seen = [], set()
        for position, cell in enumerate([*row, *[""] * (width - len(row))]):
            title = " ".join(shown(cell).replace("\0", "").split()) or f"column {column_letters(position)}"
            unique = f"{title} [{column_letters(position)}]" if folded(title) in seen else title
            seen.add(folded(title))
            heading = read_heading(title)
            if (flag := self.mapped.get(folded(unique))) and flag.unit:
                heading = heading._replace(unit=flag.unit)
            columns.append(Column(position, unique, heading, flag is not None))
        return columns

    def match(self, column: Column, kind: FileKind) -> Match | None:
        if column.is_mapped:
            return Match(Rank.mapped, self.mapped[folded(column.title)].field)
        return column.heading.match(kind)

    def fields(self, columns: Sequence[Column], kind: FileKind, ranks: Collection[Rank] = tuple(Rank)) -> Fields:
        """Give each field's best columns. More than one are rivals."""
        found = defaultdict[Match, list[Column]](list)
        for column in columns:
            if (match := self.match(column, kind)) and match.rank in ranks:
                found[match].append(column)
        best = {match.field: found[match] for match in sorted(found, reverse=True)}
        return {field: best[field] for field in kind.fields if field in best}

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
        extras = sum(self.mapped[folded(each.title)].field == EXTRA for each in columns if each.is_mapped)
        return extras + max(self._count_fields(columns, kind) for kind in self.candidates)

    def _count_fields(self, columns: Sequence[Column], kind: FileKind) -> int:
        fields = self.fields(columns, kind)
        # Alone, a word for "from" or "to" may be anything, such as the A of French and Spanish.
        return len(fields) - (len(fields.keys() & kind.of_form(Form.family_or_any)) == 1)
