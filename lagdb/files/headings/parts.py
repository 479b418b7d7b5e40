"""Deciding which columns add up to a duration: setup, run time, and quantity times time per unit."""

from lagdb.files.fields import DURATIONS, EXTRA, FileKind, Form, gives_work
from lagdb.files.findings import Findings
from lagdb.files.headings.columns import Column, Fields
from lagdb.files.headings.layout import HeadingRow


def settle_parts(kind: FileKind, row: HeadingRow, fields: Fields, findings: Findings) -> None:
    """Drop from `fields` each part that the duration may hold already. Counting it twice is as bad as not at all."""
    whole = next((fields[field][0] for field in ("machine_duration", *DURATIONS) if field in fields), None)
    for field in _unstated(fields, "rate", "per_unit"):
        is_spare = field == "rate" and ("per_unit" in fields or not fields[field][0].heading.unit)
        if is_spare or (whole and not ("quantity" in fields and _is_fixed_part(whole, fields[field][0]))):
            del fields[field]
    if not (each := fields.get("per_unit") or fields.get("rate")):
        fields.pop("quantity", None)
    elif "quantity" not in fields:
        others = [column for column in row.columns if not any(column in rivals for rivals in fields.values())]
        choices = row.sample.choices(others, kind, "quantity")
        findings.stop(f"Column {each[0].title!r} needs a quantity, and no heading is recognised as one.", *choices)
    for field in _unstated(fields, "setup", "teardown"):
        part = fields[field][0]
        if not gives_work(fields) or not row.sample.holds(part, Form.work) or (whole and _is_total(whole, fields)):
            del fields[field]
        elif whole and not each and not whole.heading.hints_at("run"):
            findings.ask(
                f"Is the time in {part.title!r} part of {whole.title!r} already?",
                part.mapped(field, "no: add it"),
                part.mapped(EXTRA, "yes"),
            )
    if all(fields[field][0].heading.unit for field in kind.durations if field in fields):
        fields.pop("duration_unit", None)


def _unstated(fields: Fields, *names: str) -> list[str]:
    """Give those of the fields that a heading names, and not --map."""
    return [name for name in names if name in fields and not fields[name][0].is_mapped]


def _is_fixed_part(whole: Column, each: Column) -> bool:
    """In frePPLe, "Duration" is what an operation takes on top of "Duration per unit"."""
    return whole.heading.stem == "duration" and each.heading.stem.startswith("durationper")


def _is_total(whole: Column, fields: Fields) -> bool:
    is_what_is_left = whole in fields.get("remaining", ())
    return not whole.heading.hints_at("run") and (is_what_is_left or whole.heading.hints_at("total"))
