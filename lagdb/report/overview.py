"""The plans of several plants and work centers as one HTML file: a table of all, and the full report of each."""

from collections.abc import Iterable, Mapping

from plotly.offline import get_plotlyjs

from lagdb.report import summary
from lagdb.report.html import fill, render
from lagdb.report.plan import ReportedPlan


def render_overview(plans: Iterable[ReportedPlan], unplanned: Mapping[str, str]) -> str:
    """`unplanned` gives the reason for each one that has no plan."""
    plotly, rows = get_plotlyjs(), []
    for plan in sorted(plans, key=lambda plan: -len(plan.late_orders + plan.late_jobs)):
        figures = {figure.label: figure for figure in summary.figures(plan)}
        warnings = summary.warnings(plan.run, len(plan.problems))
        # Plotly is most of a page, so the file holds it once, and puts it back into the page that is shown.
        rows.append({"name": plan.name, "figures": figures, "warnings": warnings, "page": render(plan).split(plotly)})
    labels = dict.fromkeys(label for row in rows for label in row["figures"])
    return fill("overview.html", rows=rows, labels=labels, unplanned=unplanned, plotly=plotly)
