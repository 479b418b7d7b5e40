"""Families, and the words that stand for any of them in a table of changeovers."""

from lagdb.files.values.cells import Cell, folded, guarded, read_name, shown

ANY = ""
"""What is read where a rule holds for every family, or for every machine. It is stored as NULL."""

_ANY_WORDS = {"*", "any", "all", "(any)", "(all)", "other", "others", "any other", "alle", "tous", "todos", "任意"}
_DASHES = {"-", "\u2013", "\u2014"}


def is_dash(cell: Cell) -> bool:
    return shown(cell) in _DASHES


def read_family(cell: Cell) -> str | None:
    return None if is_dash(cell) else read_name(cell)


def read_name_or_any(cell: Cell) -> str:
    text = shown(cell)
    if folded(text.lstrip("'")) in _ANY_WORDS:
        return text[1:] if text.startswith("'") else ANY
    return read_name(cell)


def name_or_any_text(name: str | None) -> str:
    """Write a name so that `read_name_or_any` reads it back."""
    if name is None:
        return "*"
    return f"'{name}" if folded(name.lstrip("'")) in _ANY_WORDS else guarded(name)
