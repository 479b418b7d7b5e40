"""A cell's value, and text that stays the same text on its way through a spreadsheet."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from lagdb.files.questions import Choice

Cell = str | float | date | datetime | time | timedelta
Row = list[Cell]


class Sheet(NamedTuple):
    """Every row of a file or worksheet, the empty ones too, so that `rows[0]` is the user's row 1."""

    rows: list[Row]
    name: str | None = None
    """None for a text file."""

    counts_from_1904: bool = False
    notes: tuple[str, ...] = ()
    hidden_rows: int = 0


class BadCell(Exception):
    """Its message follows the cell's value, and gives the cause and the remedy."""


class Ambiguous(Exception):
    """The cell can be read in more than one way. The message follows its value."""

    def __init__(self, message: str, *choices: Choice, is_open: bool = False) -> None:
        super().__init__(message)
        self.choices, self.is_open = choices, is_open


FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV|NAME\?|[A-Z/0 ]{3,12}!|#{2,})")
TOTAL_WORDS = (
    r"(?:grand |sub-? ?)?totals?|sum|(?:gesamt|zwischen)?summe|gesamt|totale|totaal|sous-total|total g[eé]n[eé]ral|"
    r"total geral|合计|总计|小计"
)
LIKE_A_TOTAL = re.compile(rf"^(?:{TOTAL_WORDS})(?:$|[ :])| (?:{TOTAL_WORDS}):?$", re.IGNORECASE)

_ROUNDED_ID = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_QUOTED = re.compile(r"""=?(["']+)(.*?)\1""")
_INVISIBLE = re.compile("[\xad\u200b-\u200f\u2060\ufeff]")
_LONGEST_VALUE = 100
_PLAIN_FORMS = {
    **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)},
    **dict.fromkeys((0xA0, 0x2009, 0x202F, 0x3000), ord(" ")),
    **dict.fromkeys((0x2013, 0x2212), ord("-")),
    0x2019: ord("'"),
}


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def shown(cell: Cell) -> str:
    """Write any cell as its user would."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(abs(cell).total_seconds()), 60)
        return f"{'-' * (cell < timedelta())}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def simplified(text: str) -> str:
    """Prepare a number, a duration or a date for matching."""
    if len(text := text.strip()) > _LONGEST_VALUE:
        raise BadCell("is too long for this column. Look for a missing separator.")
    if text[-1:] in ('"', "'") and (quoted := _QUOTED.fullmatch(text)):
        text = quoted[2].strip()
    return (text if text.isascii() else text.translate(_PLAIN_FORMS)).lower()


def folded(text: str) -> str:
    """Give what two spellings of a name share if they differ only in letter case and kinds of space."""
    return " ".join(_INVISIBLE.sub("", unicodedata.normalize("NFC", text)).casefold().split())


def id_outline(name: str) -> str:
    """Give what is left of an id whatever a spreadsheet or a script has done to it: `007`, `7` and `7.0` share it."""
    return re.sub(r"^0+(?=.)|\.0*$", "", folded(unicodedata.normalize("NFKC", name)))


def unaccented(text: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFD", text) if not unicodedata.combining(letter))


def read_text(cell: Cell) -> str:
    if not isinstance(cell, str):
        return shown(cell)
    if "\0" in cell:
        raise BadCell("holds a NUL character, which PostgreSQL cannot store. Remove it.")
    if (text := cell.strip())[:1] not in "'=":
        return text
    if _is_guarded(cell):
        return cell[1:]
    found = _TEXT_FORMULA.fullmatch(text)
    return found[1] if found else text


def read_name(cell: Cell) -> str:
    """Read an id, unless a spreadsheet has damaged it."""
    if isinstance(cell, (date, time, timedelta)):
        raise BadCell("is a name that the spreadsheet turned into a date. Format the column as text and enter it anew.")
    if _ROUNDED_ID.fullmatch(cell.strip()) if isinstance(cell, str) else abs(cell) >= 1e15:
        raise BadCell("is a name that the spreadsheet rounded. Format the column as text and enter it anew.")
    if len(name := read_text(cell)) > 200 or not name.strip(" "):
        raise BadCell("is no name: one has 1 to 200 characters.")
    return name


def read_names(cell: Cell) -> tuple[str, ...]:
    """Read a list such as `M1, M2`."""
    parts: list[Cell] = [*re.split(r"[,;|\n]", cell)] if isinstance(cell, str) else [cell]
    return tuple(dict.fromkeys(read_name(part) for part in parts if not is_blank(part)))


def guarded(text: str) -> str:
    """Put an apostrophe before text that an import would otherwise change or refuse. `read_text` takes it off."""
    return f"'{text}" if _is_fragile(text) or _is_guarded(text) else text


def _is_guarded(text: str) -> bool:
    return text.startswith("'") and (_is_fragile(rest := text.lstrip("'")) or rest.startswith(FORMULA_STARTS))


def _is_fragile(text: str) -> bool:
    patterns = (SPREADSHEET_ERROR.fullmatch, _ROUNDED_ID.fullmatch, _TEXT_FORMULA.fullmatch, LIKE_A_TOTAL.search)
    return text != text.strip() or any(matches(text) for matches in patterns)


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
