"""Importing a file whose questions come to light one after another.

An answer can raise the next question: the sheet comes before the headings, and those before the dates. So the import
is tried again with each question's answer. With no one to ask, it takes the likeliest in a dry run, only to find the
rest. A command that is then suggested has been seen to work.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from lagdb.db.connection import Connection
from lagdb.errors import LagdbError
from lagdb.files.findings import Findings
from lagdb.files.importing.attempt import Imported, attempt_import
from lagdb.files.importing.source import SourceFile
from lagdb.files.options import ImportOptions
from lagdb.files.questions import Choice, Question, Unanswered

Ask = Callable[[Question], Choice]
_STATUS_FLAGS = {"finished", "cancelled"}


class OpenQuestions(LagdbError):
    def __init__(self, questions: list[Question], suggestion: ImportOptions | None, obstacle: str = "") -> None:
        numbers = [f"{number}. " * (len(questions) > 1) for number in range(1, len(questions) + 1)]
        asked = ("\n" + number + "\n".join(each.lines()) for number, each in zip(numbers, questions, strict=True))
        super().__init__("\n".join(["Nothing was imported.", *asked, *[f"\nAfter that: {obstacle}"] * bool(obstacle)]))
        self.questions = questions
        self.suggestion = suggestion
        """The options with the first choice of each question, if the file then imports."""


def import_file(
    connection: Connection, source: SourceFile, options: ImportOptions, findings: Findings, ask: Ask | None = None
) -> tuple[Imported, ImportOptions]:
    """Import a file, and give the options with any answers. `findings` is left as the last attempt made it."""
    unasked: list[Question] = []
    tried = []
    while options not in tried:
        tried.append(options)
        findings.clear()
        try:
            imported = attempt_import(
                connection, source, replace(options, dry_run=True) if unasked else options, findings
            )
        except Unanswered:
            asked = {question.text for question in unasked}
            questions = [question for question in _distinct(findings.questions) if question.text not in asked]
        except LagdbError as error:
            raise OpenQuestions(unasked, None, str(error)) if unasked else error from None
        else:
            if not unasked:
                return imported, options
            # As the user must try again anyway, closed orders need not take a third import.
            questions = [offer for offer in findings.offers if offer.choices[0].changes.keys() <= _STATUS_FLAGS]
            if not questions:
                raise OpenQuestions(unasked, options)
        if not all(question.choices for question in questions):
            break
        for question in questions:
            options = (ask(question) if ask else question.choices[0]).made(options)
        unasked += [] if ask else questions
    raise OpenQuestions([*unasked, *(question for question in questions if question not in unasked)], None)


def _distinct(questions: list[Question]) -> Iterator[Question]:
    """Two columns may raise one question, such as the order of dates."""
    asked: list[set[str]] = []
    for question in questions:
        if not question.options or question.options not in asked:
            asked.append(question.options)
            yield question
