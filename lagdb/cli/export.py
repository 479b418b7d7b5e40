"""`lagdb export`: the plan, dispatch lists, prices and inputs as a spreadsheet."""

from pathlib import Path
from typing import Annotated

import typer

from lagdb.cli.common import Dsn, connected, say, warn
from lagdb.cli.suggestions import solve_command
from lagdb.errors import LagdbError
from lagdb.files.findings import counted
from lagdb.files.options import Content


def export(
    file: Annotated[Path, typer.Argument(help="An .xlsx, .csv or .tsv file to write.")] = Path("lagdb-plan.xlsx"),
    work_center: Annotated[
        str | None, typer.Option("--work-center", "--plant", metavar="NAME", help="Needed if there are several.")
    ] = None,
    what: Annotated[
        list[Content] | None,
        typer.Option(
            help="What to write. Repeatable. Default: the results and jobs to a workbook, the plan to a text file."
        ),
    ] = None,
    dsn: Dsn = None,
) -> None:
    """Write the plan, a dispatch list per machine, the prices or any input to a spreadsheet."""
    from lagdb.files.exporting.contents import NoPlan, export_file

    with connected(dsn) as connection:
        try:
            exported = export_file(connection, file, work_center, what or ())
        except NoPlan as error:
            raise LagdbError(f"{error} Add --what jobs, or make one: {solve_command(error.name, dsn)}") from None
    say(f"Wrote {file}: {', '.join(exported.contents)} of {exported.name!r}.")
    if exported.is_stale:
        warn(f"The inputs have changed since this plan was made. To renew it: {solve_command(exported.name, dsn)}")
    if exported.jobs_left_out:
        warn(f"The plan leaves out {counted(exported.jobs_left_out, 'job')}: see lagdb_report.problems.")
