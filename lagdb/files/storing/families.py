"""Comparing the families that rules name with those that jobs have. A change that no rule covers takes no time."""

import re
from collections import defaultdict
from collections.abc import Collection
from difflib import get_close_matches
from shlex import quote

from lagdb.db.connection import Connection
from lagdb.files.findings import some
from lagdb.files.headings.columns import Column
from lagdb.files.headings.vocabulary import read_heading
from lagdb.files.storing.staging import Staging
from lagdb.files.values.cells import folded, shown, unaccented

_ByWorkCenter = dict[str, set[str]]

_SHOWN = 6
_MOST_COMPARED = 200
_IN_RULES = """
    SELECT DISTINCT work_center, unnest(ARRAY[from_family, to_family]) FROM lagdb.changeover
    WHERE work_center = ANY (%s)
"""
_OF_JOBS = "SELECT DISTINCT work_center, family FROM lagdb.job WHERE work_center = ANY (%s) AND family IS NOT NULL"
_OF_MACHINES = "SELECT work_center, family FROM lagdb.machine WHERE work_center = ANY (%s) AND family IS NOT NULL"
_ATTRIBUTES = """
    SELECT key, array_agg(DISTINCT value) FROM (
        SELECT attributes FROM lagdb.job WHERE work_center = ANY (%s) AND jsonb_typeof(attributes) = 'object' LIMIT 1000
    ) AS sample, jsonb_each_text(attributes) WHERE value IS NOT NULL GROUP BY 1 ORDER BY 1
"""


def _families(connection: Connection, query: str, names: Collection[str]) -> _ByWorkCenter:
    """A work center whose rules name no family is there too."""
    found = defaultdict[str, set[str]](set)
    for name, family in connection.execute(query.encode(), [list(names)]):
        found[name].update(filter(None, [family]))
    return found


def stored_families(connection: Connection, names: Collection[str]) -> tuple[_ByWorkCenter, bool]:
    """Give each work center's families, and whether any has changeovers."""
    rules, *others = (_families(connection, query, names) for query in (_IN_RULES, _OF_JOBS, _OF_MACHINES))
    has_rules = bool(rules)
    return {name: rules[name].union(*(found[name] for found in others)) for name in names}, has_rules


def remark_on_rules(stage: Staging) -> None:
    """After a file of changeovers, compare their families with those of the jobs."""
    rules, had, named, used = _compare(stage, _OF_JOBS)
    if rules and not used:
        _point_to_attribute(stage, named)
    elif unused := named - used:
        stage.findings.notes.append(f"No job has family {_listed(_near_matches(unused, used - named))}.")
    _remark_on_unnamed(stage, {name: had[name] - rules[name] for name in rules}, named - used)


def remark_on_families(stage: Staging) -> None:
    """After a file of jobs or machines, compare their families with those of the changeovers."""
    rules, had, named, used = _compare(stage, _OF_JOBS if stage.kind.is_of_jobs else _OF_MACHINES)
    if rules and "family" in stage.layout.fields:
        _remark_on_unnamed(stage, {name: had[name] - rules[name] for name in rules}, named - used)
        if setup := stage.layout.fields.get("setup"):
            stage.findings.notes.append(
                f"The time in {setup[0].title!r} is part of each duration, and changeovers come on top. If they are "
                f"the same, add {setup[0].map_flag('extra')}."
            )
    elif rules and stage.kind.is_of_jobs:
        _offer_column(stage, named, is_needed=not used)


def _compare(stage: Staging, query: str) -> tuple[_ByWorkCenter, _ByWorkCenter, set[str], set[str]]:
    """Give the families in the rules and those that the query finds: by work center, and then of all together."""
    rules = _families(stage.connection, _IN_RULES, stage.work_centers)
    had = _families(stage.connection, query, rules)
    return rules, had, set[str]().union(*rules.values()), set[str]().union(*had.values())


def _remark_on_unnamed(stage: Staging, unnamed: _ByWorkCenter, unused: set[str]) -> None:
    """Where a rule holds for any family, one that no rule names is worth a word only if it looks misspelt."""
    covered = _families(stage.connection, f"{_IN_RULES} AND num_nulls(from_family, to_family) > 0", unnamed)
    near = _near_matches(set[str]().union(*unnamed.values()), unused)
    bare = {family for name in unnamed.keys() - covered for family in unnamed[name]}
    if doubtful := {family: matches for family, matches in near.items() if matches or family in bare}:
        stage.findings.notes.append(
            f"No changeover names family {_listed(doubtful)}. A change to or from such a family takes no time, unless "
            "a rule for any family gives it some."
        )


def _near_matches(families: set[str], others: set[str]) -> dict[str, list[str]]:
    def outline(name: str) -> str:
        return re.sub(r"\.0+$|(?<!\d)0+(?=\d)|[\W_]", "", unaccented(folded(name)))

    outlines = {outline(other): other for other in sorted(others)}
    found = {name: get_close_matches(outline(name), outlines, 1, 0.75) for name in sorted(families)[:_MOST_COMPARED]}
    return {name: [outlines[match] for match in found.get(name, ())] for name in sorted(families)}


def _listed(near: dict[str, list[str]]) -> str:
    first = sorted(near, key=lambda name: not near[name])[:_SHOWN]
    listed = ", ".join(repr(name) + "".join(f" (is it {each!r}?)" for each in near[name]) for name in first)
    return listed + " and more" * (len(near) > _SHOWN)


def _likeliest(columns: dict[str, Collection[str]], named: set[str]) -> str | None:
    """Give the column with most of the rules' families or, if they name none, one with a heading such as Colour."""
    families = set(map(folded, named))
    shared = {title: len(families & set(map(folded, values))) for title, values in columns.items()}
    hinted = {title: read_heading(title).hints_at("family") for title in columns}
    best = max(columns, key=lambda title: (shared[title], hinted[title]), default=None)
    return best if best is not None and (shared[best] if named else hinted[best]) else None


def _point_to_attribute(stage: Staging, named: set[str]) -> None:
    title = _likeliest(dict(stage.connection.execute(_ATTRIBUTES, [list(stage.work_centers)]).fetchall()), named)
    remedy = f"again with --map {quote(f'{title}=family')}" if title else "with a column headed Family"
    stage.findings.notes.append(f"No job has a family yet, so none needs a changeover. Import the jobs {remedy}.")


def _offer_column(stage: Staging, named: set[str], is_needed: bool) -> None:
    ignored: dict[str, Column] = {column.title: column for column in stage.layout.ignored}
    sample = stage.table.sample
    values: dict[str, Collection[str]] = {title: list(map(shown, sample.cells(ignored[title]))) for title in ignored}
    if title := _likeliest(values, named):
        cause = f"There are changeovers, and column {title!r} ({some(dict.fromkeys(values[title]), 3)}) is not read"
        stage.findings.offer(f"{cause} as the family. If it is:", ignored[title].mapped("family"))
    elif is_needed:
        stage.findings.notes.append("There are changeovers, but no job has a family. Add --map 'HEADING=family'.")
