"""What is stored and not in the file. With --complete, the file is the whole truth."""

from typing import NamedTuple

from lagdb.errors import LagdbError
from lagdb.files.findings import counted, some
from lagdb.files.options import Kind
from lagdb.files.questions import choice
from lagdb.files.storing.staging import Stage


class Absent(NamedTuple):
    noun: str
    verb: str
    query: str
    """Gives a name for each."""

    statement: str
    """Finishes or removes them."""


def check_complete(stage: Stage) -> None:
    """Refuse a file that cannot be the whole truth."""
    kind = stage.layout.kind
    if kind in (Kind.shifts, Kind.job_machines, Kind.orders) or (kind == Kind.machines and not stage.options.plant):
        stage.findings.stop(f"--complete is not for a file of {kind}.", choice(complete=None))
    if not stage.table.rows and not stage.findings.faults:
        raise LagdbError(
            "Nothing was imported: the file has no rows. A failed export looks the same, so --complete refuses it."
        )


def settle_absent(stage: Stage, absent: Absent, is_offered: bool = True) -> int:
    """Give the number finished or removed."""
    if stage.findings.faults or not (names := [name for (name,) in stage.run(absent.query)]):
        return 0
    text = f"The file lacks {counted(len(names), absent.noun)} ({some(names, 4)})."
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
