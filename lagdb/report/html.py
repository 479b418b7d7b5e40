"""A plan as one HTML file that needs no network."""

from importlib.resources import files

from jinja2 import Environment, FunctionLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from lagdb import __version__
from lagdb.report import summary
from lagdb.report.page_data import page_data
from lagdb.report.plan import ReportedPlan
from lagdb.wording import counted

_SCRIPTS = ("plan", "format", "scope", "traces", "hover", "chart", "tables", "orders", "lists", "navigation")


def render(plan: ReportedPlan) -> str:
    run = plan.run
    return fill(
        "report.html",
        plan=plan,
        run=run,
        figures=summary.figures(plan),
        warnings=summary.warnings(plan),
        slot=summary.slot_name(run.slot_minutes),
        as_of=summary.moment(run.as_of_local, date_only=run.slot_minutes == 1440),
        moment=summary.moment,
        counted=counted,
        has_rough_prices=not plan.prices or summary.has_wide_gap(run),
        has_families=any(job.family is not None for job in plan.jobs),
        version=__version__,
        data=page_data(plan),
        plotly=get_plotlyjs(),
        script="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    )


def fill(template: str, **values: object) -> str:
    """Fill in one of the templates in `page/`. All have the same style sheet."""
    environment = Environment(
        loader=FunctionLoader(_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(style=_asset("report.css"), **values)


def _asset(name: str) -> str:
    return (files("lagdb.report") / "page" / name).read_text(encoding="utf-8")
