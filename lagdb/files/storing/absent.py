"""What is stored and not in the file. With --complete, the file is the whole truth."""

from typing import NamedTuple, NoReturn

from lagdb.errors import LagdbError
from lagdb.files.findings import named
from lagdb.files.questions import choice
from lagdb.files.storing.staging import Staging


class Absent(NamedTuple):
    noun: str
    verb: str
    query: str
    """Gives a name for each."""

    statement: str
    """Finishes or removes them."""


def check_complete(stage: Staging) -> None:
    """Refuse a file that cannot be the whole truth."""
    if not stage.kind.may_be_complete:
        refuse_complete(stage)
    if not stage.table.rows and not stage.findings.faults:
        raise LagdbError(
            "Nothing was imported: the file has no rows. A failed export looks the same, so --complete refuses it."
        )


def refuse_complete(stage: Staging) -> NoReturn:
    stage.findings.stop(f"--complete is not for a file of {stage.kind}.", choice(complete=None))


def settle_absent(stage: Staging, absent: Absent, is_offered: bool = True) -> int:
    """Give the number finished or removed."""
    if stage.findings.faults or not (names := stage.names(absent.query)):
        return 0
    text = f"The file lacks {named(names, absent.noun)}."
    them = "it" if len(names) == 1 else "them"
    if not stage.options.complete:
        if is_offered:
            offer = f"{text} The plan keeps {them}. If the file is the whole truth, {absent.verb} {them} with:"
            stage.findings.offer(offer, choice(complete=True))
        return 0
    if stage.options.needs_consent:
        stage.findings.stop(f"{text} {absent.verb.capitalize()} {them}?", choice(needs_consent=False))
    stage.findings.changes.append(f"{text} --complete will {absent.verb} {them}.")
    stage.run(absent.statement)
    return len(names)
