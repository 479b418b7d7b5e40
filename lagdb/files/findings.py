"""What an import has to tell the user, whether or not it succeeds."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NoReturn

from lagdb.files.questions import Choice, Question, Unanswered


@dataclass
class Findings:
    mapping: list[tuple[str, str]] = field(default_factory=list)
    """Each heading, and what it is read as."""

    notes: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)
    """What was done beyond storing the rows. True only if the import succeeds."""

    offers: list[Question] = field(default_factory=list)
    """What another import of this file could do, if the user wants it. Each has one choice."""

    questions: list[Question] = field(default_factory=list)
    """What only the user can settle. --skip-invalid does not get past these."""

    faults: defaultdict[int, list[str]] = field(default_factory=lambda: defaultdict(list))
    """What is wrong with each bad row, by the row's number in the file."""

    noted_columns: set[str] = field(default_factory=set)

    def note_column(self, title: str, text: str) -> None:
        """Point out a column that is not read. The first note on a column is the only one."""
        if title not in self.noted_columns:
            self.noted_columns.add(title)
            self.notes.append(text)

    def ask(self, text: str, *choices: Choice, is_open: bool = False) -> None:
        self.questions.append(Question(text, choices, is_open))

    def offer(self, text: str, choice: Choice) -> None:
        self.offers.append(Question(text, (choice,)))

    def require_answers(self) -> None:
        if self.questions:
            raise Unanswered

    def stop(self, text: str, *choices: Choice, is_open: bool = False) -> NoReturn:
        """Ask what must be settled before anything more can be read."""
        self.ask(text, *choices, is_open=is_open)
        raise Unanswered

    def clear(self) -> None:
        for found in vars(self).values():
            found.clear()

    def bad_rows(self) -> list[str]:
        return [f"Row {row}: {fault}" for row in sorted(self.faults) for fault in self.faults[row]]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(items: Iterable[object], most: int = 8) -> str:
    """List the first few, with text in quotes."""
    first = [repr(item) for item in islice(items, most + 1)]
    return ", ".join(first[:most]) + (" and more" if len(first) > most else "")


def named(names: Sequence[object], noun: str) -> str:
    """Count them and list a few: 2 jobs ('A', 'B')."""
    return f"{counted(len(names), noun)} ({some(names, 4)})"
