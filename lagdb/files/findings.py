"""What an import has to tell the user, whether or not it succeeds."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from lagdb.errors import LagdbError


@dataclass
class Findings:
    mapping: list[tuple[str, str]] = field(default_factory=list)
    """Each heading, and what it is read as."""

    notes: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)
    """What was done beyond storing the rows. True only if the import succeeds."""

    questions: list[str] = field(default_factory=list)
    """What only the user can settle. --skip-invalid does not get past these."""

    faults: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    """What is wrong with each bad row, by the row's number in the file."""

    def require_answers(self) -> None:
        if self.questions:
            raise LagdbError("\n".join(["Nothing was imported.", *self.questions]))

    def bad_rows(self) -> list[str]:
        return [f"Row {row}: {fault}" for row in sorted(self.faults) for fault in self.faults[row]]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(items: Iterable[object], most: int = 8) -> str:
    """List the first few, with text in quotes."""
    first = [repr(item) for item in islice(items, most + 1)]
    return ", ".join(first[:most]) + (" and more" if len(first) > most else "")
