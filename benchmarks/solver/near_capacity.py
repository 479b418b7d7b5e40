"""The parts of the benchmark on the everyday shops. Each yields lines of Markdown."""

from collections.abc import Iterator

import numpy as np

from benchmarks.everyday import BEST_FOUND, FAMILIES, WITH_CHANGEOVERS, draw, read, to_problem
from benchmarks.solver.arena import Result
from benchmarks.solver.contestants import ANNEALER, ATC, ATCS, AUTO, BASELINE, CIRCUITS, DUE_DATE, PYJOBSHOP
from benchmarks.solver.setting import Setting, by_solver, least_cost
from benchmarks.tables import table, with_worst

_SOLVERS = AUTO, BASELINE, ANNEALER, PYJOBSHOP, ATC, DUE_DATE


def everyday(setting: Setting) -> Iterator[str]:
    """The everyday files: cost, and the bound where there is one"""
    if setting.instances is None or not (setting.instances / "everyday").is_dir():
        yield "Skipped: pass --instances FOLDER, with everyday/cell1.csv and so on."
        return
    solvers, rows, above = setting.solvers(*_SOLVERS), [], []
    for name in setting.shops(BEST_FOUND)[:: setting.scope.public_stride]:
        problem, best = to_problem(read(setting.instances / "everyday", name)), BEST_FOUND[name]
        runs = setting.contest(solvers, name, problem, 1, best_known=best).values()
        rows.append((name, f"{len(problem.weights):,}", f"{best:,.2f}", *map(_cost_and_bound, runs)))
        above.append([run.above(best) for run in runs])
    rows.append(("Above best found", "", "", *(with_worst(shares, "+.1%") for shares in zip(*above, strict=True))))
    yield from table(("File", "Jobs", "Best found", *(f"{solver}, {setting.limit(1):g} s" for solver in solvers)), rows)


def _cost_and_bound(run: Result) -> str:
    return run.note or f"{run.cost:,.2f}" + (f" / {run.bound:,.2f}" if run.bound else "")


def drawn(setting: Setting) -> Iterator[str]:
    """Everyday shops drawn from seeds"""
    solvers, rows = setting.solvers(*_SOLVERS), []
    for family in setting.shops(FAMILIES):
        shops = [draw(family, seed) for seed in setting.scope.seeds]
        contests = [setting.contest(solvers, shop.name, to_problem(shop), setting.scope.time_share) for shop in shops]
        for solver, runs in by_solver(contests).items():
            costs = [np.inf if run.cost is None else run.cost for run in runs]
            above = [run.above(least_cost(contest)) for run, contest in zip(runs, contests, strict=True)]
            figures = with_worst(costs, ",.2f"), with_worst(above, ".1%"), with_worst((run.gap for run in runs), ".1%")
            rows.append((family, solver, f"{runs[0].limit:g}", np.isinf(costs).sum(), above.count(0), *figures))
    counts = "No plan", f"Cheapest, of {len(setting.scope.seeds)}"
    yield from table(("Shop", "Solver", "Limit, s", *counts, "Cost", "Above the cheapest", "Certified gap"), rows)


def changeovers(setting: Setting) -> Iterator[str]:
    """Everyday shops with changeovers: lagdb in 10 s against the ATCS rule, and CP-SAT in a minute"""
    rows, limits = [], {AUTO: 10, ATCS: 10, CIRCUITS: 60}
    for family in setting.shops(WITH_CHANGEOVERS):
        for shop in (draw(family, seed) for seed in setting.scope.peer_seeds):
            for solver in setting.solvers(*limits):
                seconds = limits[solver] * setting.scope.time_share
                run = setting.contest([solver], shop.name, to_problem(shop), seconds)[solver]
                rows.append((shop.name, solver, f"{run.limit:g}", _cost_and_bound(run), f"{run.megabytes:.0f}"))
    yield from table(("Shop", "Solver", "Limit, s", "Cost / bound", "Peak MB"), rows)
