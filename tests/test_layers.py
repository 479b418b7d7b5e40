"""The shape of the source: imports point one way, and no class name has two meanings."""

import ast
from collections import Counter

import pytest

from tests.processes import ROOT

LAYERS = {
    "lagdb": "errors zone_data wording < platforms < solver < planning < db < worker files report < cli < __main__",
    "lagdb.files": "options < questions < findings fields < values < formats queries < headings < records < storing"
    " < kinds < importing exporting",
    "lagdb.planning": "inputs < outcome limits < time < check shop < rules < floor < model < replan results"
    " < explain < planner",
    "lagdb.solver": "model < core < run < validation dual building < parallel < general < compile engines"
    " < evaluation < api < __init__",
}
"""For each package, its parts from the bottom up. A part may import only from those below it."""


def modules(package):
    for path in sorted(ROOT.joinpath(*package.split(".")).rglob("*.py")):
        yield ".".join(path.relative_to(ROOT).with_suffix("").parts), ast.parse(path.read_bytes())


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom | ast.Import):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_one_way(package):
    levels = {f"{package}.{part}": at for at, row in enumerate(LAYERS[package].split("<")) for part in row.split()}

    def part_of(name):
        return ".".join(name.split(".")[: package.count(".") + 2])

    pairs = {(module, name) for module, tree in modules(package) for name in imports(tree) if part_of(name) in levels}
    across = [(module, name) for module, name in pairs if part_of(module) != part_of(name)]
    assert across
    assert [(module, name) for module, name in across if levels[part_of(module)] <= levels[part_of(name)]] == []


def test_no_class_name_has_two_meanings():
    names = Counter(node.name for _, tree in modules("lagdb") for node in tree.body if isinstance(node, ast.ClassDef))
    assert names["Problem"] == 1
    assert [name for name, count in names.items() if count > 1] == []
