"""What a file leaves open, and the flags that would settle it."""

import shlex
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from lagdb.files.options import ImportOptions, flag, flags


class Choice(NamedTuple):
    changes: Mapping[str, Any]
    """New values of options. Those of `map` add to the old."""

    meaning: str = ""

    def made(self, options: ImportOptions) -> ImportOptions:
        mapped = {text.rpartition("=")[0]: text for text in (*options.map, *self.changes.get("map", ()))}
        return replace(options, **{**self.changes, "map": tuple(mapped.values())})

    @property
    def label(self) -> str:
        dropped = [f"no {flag(name)}" for name, value in self.changes.items() if value is None]
        return ", ".join(filter(None, [shlex.join(flags(self.changes)), *dropped]))


def choice(meaning: str = "", /, **changes: Any) -> Choice:
    return Choice(changes, meaning)


class Question(NamedTuple):
    text: str
    choices: tuple[Choice, ...]
    """The likeliest first. With none, the remedy lies in the file."""

    is_open: bool = False
    """Whether the choices are only examples, of the values of one option."""

    @property
    def options(self) -> set[str]:
        """Give the options that its answer sets once for the whole file."""
        return {name for choice in self.choices for name in choice.changes} - {"map"}

    def lines(self, is_numbered: bool = False) -> list[str]:
        width = max((len(choice.label) for choice in self.choices if choice.meaning), default=0)
        return [
            self.text,
            *(
                f"   {f'{number}) ' * is_numbered}{f'{choice.label:{width}}   {choice.meaning}'.strip()}"
                for number, choice in enumerate(self.choices, 1)
            ),
        ]


class Unanswered(Exception):
    """An attempt to import can go no further. Its questions are in its findings."""
