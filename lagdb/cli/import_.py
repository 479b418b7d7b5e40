"""`lagdb import`: jobs, orders, machines, calendars, downtime or changeovers from a spreadsheet."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lagdb.cli.asking import ask, is_interactive
from lagdb.cli.common import Dsn, connected, plain, say, show_table
from lagdb.cli.suggestions import command, solve_command
from lagdb.errors import LagdbError
from lagdb.files.findings import Findings, counted, some
from lagdb.files.options import ClockChange, DateOrder, DecimalMark, Duplicates, ImportOptions, Kind, Unit
from lagdb.files.questions import Choice, Question

if TYPE_CHECKING:
    from lagdb.files.importing.attempt import Imported


def _reading(text: str, *names: str, metavar: str | None = None) -> Any:
    panel = "Where the file leaves it open. Remembered for the next file with the same headings"
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def import_(
    file: Annotated[Path | None, typer.Argument(help="A CSV, TSV, XLSX, XLS or ODS file.")] = None,
    work_center: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where the rows go, unless a column says or there is only one.")
    ] = None,
    plant: Annotated[
        str | None, typer.Option(metavar="NAME", help="Plan the file's work centers together, with its orders' steps.")
    ] = None,
    machines: Annotated[int | None, typer.Option(min=1, help="Create the work center with this many machines.")] = None,
    time_zone: Annotated[str | None, typer.Option(help="A new work center's zone, such as Europe/Berlin.")] = None,
    workday: Annotated[str | None, typer.Option(metavar="HOURS", help="Set how many hours make a day's work.")] = None,
    slot: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Set the slot: '15 min', '1 day', or auto to follow the data.")
    ] = None,
    complete: Annotated[
        bool, typer.Option("--complete", help="Finish the jobs, or remove the future downtime, that the file lacks.")
    ] = False,
    as_of: Annotated[str | None, typer.Option(metavar="TIME", help="When the file was true. Default: now.")] = None,
    holidays: Annotated[
        str | None,
        typer.Option(metavar="PLACE", help="In place of a file: the public holidays of US, DE-BY and so on."),
    ] = None,
    forget: Annotated[bool, typer.Option("--forget", help="Drop the answers remembered for these headings.")] = False,
    skip_invalid: Annotated[bool, typer.Option("--skip-invalid", help="List bad rows, and import the rest.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check everything, and change nothing.")] = False,
    kind: Annotated[Kind | None, _reading("What the file holds.")] = None,
    sheet: Annotated[str | None, _reading("The workbook's sheet to read.", metavar="NAME")] = None,
    map: Annotated[
        list[str] | None,
        _reading("Read a column as a field, or as 'extra'. Repeatable.", "--map", metavar="HEADING=FIELD"),
    ] = None,
    unit: Annotated[Unit | None, _reading("What a duration with no unit counts.")] = None,
    dates: Annotated[DateOrder | None, _reading("The order of day, month and year.")] = None,
    decimal: Annotated[DecimalMark | None, _reading("The decimal mark.")] = None,
    encoding: Annotated[str | None, _reading("A text file's code page, such as cp1250.", metavar="NAME")] = None,
    priority: Annotated[str | None, _reading("1-highest, 1-lowest, or 'High=10,Low=1'.", metavar="RULE")] = None,
    duplicates: Annotated[Duplicates | None, _reading("Which row counts when an id repeats.")] = None,
    clock_change: Annotated[ClockChange | None, _reading("How to read a time in a skipped or repeated hour.")] = None,
    finished: Annotated[str | None, _reading("The statuses that finish a job: 'Closed,Done'.", metavar="LIST")] = None,
    cancelled: Annotated[
        str | None, _reading("The statuses that remove a job, with its wait: 'Cancelled'.", metavar="LIST")
    ] = None,
    day_starts: Annotated[
        str | None, _reading("When a day starts, if only its hours are given.", metavar="TIME")
    ] = None,
    jobs_resume: Annotated[
        bool | None, _reading("Whether jobs pause over the file's downtime.", "--jobs-resume/--no-jobs-resume")
    ] = None,
    dsn: Dsn = None,
) -> None:
    """Add or update jobs, orders, machines, calendars or changeovers from a spreadsheet: all of it, or nothing."""
    flags = {name: value for name, value in locals().items() if name not in ("file", "dsn")}
    if (file is None) == (holidays is None):
        raise LagdbError("Give either a file to import, or --holidays with a country such as US or DE-BY.")
    flags["map"] = tuple(map or ())
    _import(file, ImportOptions(**flags, needs_consent=is_interactive() and not dry_run), dsn)


def _import(file: Path | None, options: ImportOptions, dsn: str | None) -> None:
    from lagdb.files.importing.interview import OpenQuestions, import_file
    from lagdb.files.importing.source import SourceFile

    def again(options: ImportOptions) -> str:
        path = [f"./{file}" if str(file).startswith("-") else file] if file else []
        return f"  {command('import', *path, *options.flags(), dsn=dsn)}"

    def put(question: Question) -> Choice:
        if "skip_invalid" in question.options:
            _show_bad_rows(findings)
        return ask(question)

    source, findings = SourceFile(file), Findings()
    gc.disable()  # millions of cells and no cycles: collecting would only cost time
    try:
        with connected(dsn) as connection:
            imported, options = import_file(connection, source, options, findings, put if is_interactive() else None)
    except OpenQuestions as questions:
        _show_findings(findings, "Would be read as")
        if questions.suggestion is None:
            raise
        advice = "This takes the first answer to each question. Check them, then run it:"
        raise LagdbError(f"{questions}\n\n{advice}\n{again(questions.suggestion)}") from None
    except Exception:
        _show_findings(findings)
        raise
    _show_findings(findings)
    for offer in findings.offers:
        say(f"{offer.text}\n{again(offer.choices[0].made(options))}")
    _show_result(imported, findings, options, dsn)


def _show_findings(findings: Findings, heading: str = "Read as") -> None:
    if findings.mapping:
        show_table(("Column", heading), findings.mapping)
        say()
    for note in findings.notes:
        say(note)
    _show_bad_rows(findings)


def _show_bad_rows(findings: Findings) -> None:
    if findings.faults:
        # Not through Rich, which would take a minute over 100,000 lines.
        typer.echo(plain("\n".join(findings.bad_rows())), err=True)


def _show_result(imported: "Imported", findings: Findings, options: ImportOptions, dsn: str | None) -> None:
    for change in findings.changes:
        say(change)
    skipped = f"; {counted(len(findings.faults), 'bad row')} skipped" if findings.faults else ""
    place = f" in {some(imported.places)}" if imported.places else ""
    say(f"{imported.kind.capitalize().replace('_', ' ')}{place}: {imported.counts}{skipped}.")
    if options.dry_run:
        say("That was a dry run: nothing has changed.")
        return
    name = imported.scopes[0] if len(imported.scopes) == 1 else None
    if imported.has_old_plan:
        say(f"The plan is out of date: {solve_command(name, dsn)}")
    if imported.kind in (Kind.jobs, Kind.operations) and imported.scopes:
        flag = "--plant" if options.plant else "--work-center"
        which = ["--all"] if name is None else [] if imported.is_only_scope else [flag, name]
        say(f"Next: {command('report', *which, dsn=dsn)}")
