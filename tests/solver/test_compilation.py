"""Runs that start before the whole solver is compiled."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lagdb
from lagdb.solver import solve, warm_up
from lagdb.solver.compile.parts import EXERCISES, KERNELS
from tests.solver.oracles import checked_cost
from tests.solver.shops import example


@pytest.mark.parametrize("settings", [{"time_limit": 60}, {"iterations": 200}])
def test_the_first_parts_prove_example_3_and_say_what_was_missing(monkeypatch, settings):
    warm_up()
    monkeypatch.setattr(KERNELS, "is_ready", lambda part: part in list(EXERCISES)[:3])
    monkeypatch.setattr(KERNELS, "wait_for", lambda part: None)
    problem = example(3, squared=True)
    solution = solve(problem, **settings)
    assert checked_cost(problem, solution.plan) == solution.lower_bound == 1602
    assert solution.caveats == ("still_compiling",)


def test_another_process_compiles_a_missing_part_while_runs_go_on(tmp_path):
    warm_up()
    package = shutil.copytree(Path(lagdb.__file__).parent, tmp_path / "lagdb")
    missing = list(package.glob("solver/parallel/classic/__pycache__/*.nbc"))
    if not missing:
        pytest.skip("the kernels are not cached in the package")
    for path in missing:
        path.unlink()
    code = """
from lagdb.solver import Problem, solve
from lagdb.solver.parallel.classic.list_heuristic import _schedule
from lagdb.solver.compile.parts import KERNELS
seen, problem = [], Problem.identical([3, 3, 3], [1, 2, 3], 3, 2)
KERNELS.load_in_background(lambda ready, parts: seen.append(ready))
print(KERNELS.is_ready("classic"), solve(problem).caveats)
KERNELS.wait_for("packing")
print(solve(problem).caveats, seen[0], sum(_schedule.stats.cache_misses.values()) + len(_schedule.stats.cache_hits))
"""
    output = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert output.stdout.splitlines() == ["False ('still_compiling',)", "() 3 1"]
