"""`lagdb import`: jobs, machines, shifts or downtime from a spreadsheet."""

import gc
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lagdb.cli.common import Dsn, connected, plain, say, show_table
from lagdb.files.findings import Findings, counted, some
from lagdb.files.options import ClockChange, DateOrder, DecimalMark, Duplicates, Kind, Options, Unit

if TYPE_CHECKING:
    from lagdb.files.importing import Imported


def _reading(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Where the file leaves it open")


def import_(
    file: Annotated[Path, typer.Argument(help="A CSV, TSV or XLSX file.")],
    work_center: Annotated[
        str | None, typer.Option(metavar="NAME", help="Where the rows go, unless a column says or there is only one.")
    ] = None,
    machines: Annotated[int | None, typer.Option(min=1, help="Create the work center with this many machines.")] = None,
    time_zone: Annotated[str | None, typer.Option(help="A new work center's zone, such as Europe/Berlin.")] = None,
    workday: Annotated[str | None, typer.Option(metavar="HOURS", help="Set how many hours make a day's work.")] = None,
    skip_invalid: Annotated[bool, typer.Option("--skip-invalid", help="List bad rows, and import the rest.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check everything, and change nothing.")] = False,
    kind: Annotated[Kind | None, _reading("What the file holds.")] = None,
    sheet: Annotated[str | None, _reading("The workbook's sheet to read.", metavar="NAME")] = None,
    mapped: Annotated[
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
    dsn: Dsn = None,
) -> None:
    """Add or update jobs, machines, shifts or downtime from a spreadsheet: all of it, or nothing."""
    from lagdb.files.importing import import_table, open_file

    options = Options(
        work_center=work_center,
        kind=kind,
        sheet=sheet,
        map=tuple(mapped or ()),
        unit=unit,
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        priority=priority,
        duplicates=duplicates,
        clock_change=clock_change,
        machines=machines,
        time_zone=time_zone,
        workday=workday,
        skip_invalid=skip_invalid,
        dry_run=dry_run,
    )
    findings = Findings()
    gc.disable()  # millions of cells and no cycles: collecting would only cost time
    try:
        table = open_file(file, options, findings)
        with connected(dsn) as connection:
            imported = import_table(connection, table, options, findings)
    finally:
        _show_findings(findings)
    _show_result(imported, findings, dry_run, dsn)


def _show_findings(findings: Findings) -> None:
    if findings.mapping:
        show_table(("Column", "Read as"), findings.mapping)
        say()
    for note in findings.notes:
        say(note)
    if findings.faults:
        # Not through Rich, which would take a minute over 100,000 lines.
        typer.echo(plain("\n".join(findings.bad_rows())), err=True)


def _show_result(imported: "Imported", findings: Findings, dry_run: bool, dsn: str | None) -> None:
    for change in findings.changes:
        say(change)
    counts = ", ".join(f"{count:,} {name}" for name, count in imported.counts._asdict().items() if count) or "none"
    skipped = f"; {counted(len(findings.faults), 'bad row')} skipped" if findings.faults else ""
    place = f" in {some(imported.work_centers)}" if imported.work_centers else ""
    say(f"{imported.kind.capitalize()}{place}: {counts}{skipped}.")
    if dry_run:
        say("That was a dry run: nothing has changed.")
    elif imported.kind == Kind.jobs and imported.work_centers:
        which = "" if imported.is_only_work_center else f" --work-center {quote(imported.work_centers[0])}"
        same_database = " --dsn ..." if dsn else ""
        if imported.has_old_plan:
            say(f"The plan is out of date: lagdb solve {quote(imported.work_centers[0])}{same_database}")
        say(f"Next: lagdb report{which}{same_database}")
