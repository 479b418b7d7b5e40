"""The plans of several plants and work centers as one HTML file: a table of all, and the full report of each."""

from collections.abc import Iterable, Mapping
from typing import Any

from plotly.offline import get_plotlyjs

from lagdb.report import summary
from lagdb.report.html import fill, render
from lagdb.report.plan import ReportedPlan


def render_overview(plans: Iterable[ReportedPlan], unplanned: Mapping[str, str]) -> str:
    """`unplanned` gives the reason for each one that has no plan."""
    plotly = get_plotlyjs()
    rows: list[dict[str, Any]] = []
    for plan in sorted(plans, key=_severity, reverse=True):
        figures = {figure.label: figure for figure in summary.figures(plan)}
        warnings = summary.warnings(plan)
        # Plotly is most of a page, so the file holds it once, and puts it back into the page that is shown.
        rows.append({"name": plan.name, "figures": figures, "warnings": warnings, "page": render(plan).split(plotly)})
    shown = [figure for row in rows for figure in row["figures"].values()]
    labels = dict.fromkeys(figure.label for figure in sorted(shown, key=lambda figure: not figure.is_alarming))
    return fill("overview.html", rows=rows, labels=labels, unplanned=unplanned, plotly=plotly)


def _severity(plan: ReportedPlan) -> tuple[int, int]:
    """Work that cannot be finished is worse than any lateness."""
    return plan.run.orders_unplanned + len(plan.unplanned_lone_jobs), len(plan.late_orders + plan.late_jobs)
