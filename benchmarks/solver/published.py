"""The parts of the benchmark on published instances, whose optima are known. Each yields lines of Markdown."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import mean

from benchmarks.instances import PublicInstance, cicirello_instances, geiger_instances, public_instances
from benchmarks.solver.arena import Result
from benchmarks.solver.contestants import (
    ANNEALER,
    ATC,
    ATCS,
    AUTO,
    BASELINE,
    CIRCUITS,
    CLASSIC,
    CP_SAT,
    DUE_DATE,
    HIGHS,
    PYJOBSHOP,
)
from benchmarks.solver.setting import Setting
from benchmarks.tables import percent, table, with_worst

Scored = list[tuple[Result, int]]
"""Runs, each with its instance's best known value."""


def public(setting: Setting) -> Iterator[str]:
    """The 150 public instances"""
    if setting.instances is None or not (setting.instances / "orlib").is_dir():
        yield "Skipped: pass --instances FOLDER, with best_known.csv and OR-Library's orlib/wt40.txt, wt50 and wt100."
        return
    everything = _wanted(setting, public_instances(setting.instances))
    # Counting from the third instance, the quick subsets do not start with a trivial one.
    own, shared = (
        everything[min(2, len(everything) - 1) % stride :: stride]
        for stride in (setting.scope.public_stride, setting.scope.peer_stride)
    )
    results = _scored(setting, setting.solvers(AUTO, BASELINE), own, 5)
    yield from _table(results)
    if AUTO in results:
        above = {run.shop: run.above(best) for run, best in results[AUTO]}
        misses = [f"{name} (+{percent(share, 4)})" for name, share in above.items() if share > 0]
        verdict = setting.verdict(len(misses) <= 1 and max(above.values()) <= 0.0005, len(own) == 150)
        yield f"Best known value on at least 149 of 150, none over 0.05% above: {verdict}."
        yield f"Above it: {', '.join(misses) or 'none'}.\n"
    if peers := _scored(setting, setting.solvers(CLASSIC, ANNEALER, CP_SAT, PYJOBSHOP, HIGHS, ATC), shared, 5):
        yield from _beside(results, peers, shared)


def geiger(setting: Setting) -> Iterator[str]:
    """Geiger's instances: 1,000 long jobs on one machine"""
    if setting.instances is None or not (setting.instances / "geiger").is_dir():
        yield "Skipped: pass --instances FOLDER, with geiger/best_known.csv and geiger/wt_1000_1.txt and so on."
        return
    instances = _wanted(setting, geiger_instances(setting.instances / "geiger"))[:: setting.scope.public_stride]
    solvers = setting.solvers(AUTO, BASELINE, ANNEALER, PYJOBSHOP, ATC, DUE_DATE)
    yield from _table(_scored(setting, solvers, instances, 10 * setting.scope.time_share))


def cicirello(setting: Setting) -> Iterator[str]:
    """Cicirello's instances: 60 jobs with changeovers on one machine"""
    if setting.instances is None or not (setting.instances / "cicirello").is_dir():
        yield "Skipped: pass --instances FOLDER, with cicirello/best_known.csv and wt_sds_1.instance and so on."
        return
    instances = _wanted(setting, cicirello_instances(setting.instances / "cicirello"))[:: setting.scope.public_stride]
    seconds, shared = 10 * setting.scope.time_share, instances[:: setting.scope.peer_stride]
    results = _scored(setting, setting.solvers(AUTO, ATCS), instances, seconds)
    yield from _table(results)
    for solver, scored in results.items():
        total, least = sum(run.cost for run, _ in scored), sum(best for _, best in scored)
        yield f"{solver}'s total is {percent(total / (least or 1) - 1)} above that of the optima.\n"
    if peers := _scored(setting, setting.solvers(CIRCUITS), shared, seconds):
        yield from _beside(results, peers, shared)


def _beside(results: dict[str, Scored], peers: dict[str, Scored], shared: list[PublicInstance]) -> Iterator[str]:
    names = {each.name for each in shared}
    yield f"All solvers, on {len(shared)} evenly spaced instances:\n"
    yield from _table({s: [each for each in runs if each[0].shop in names] for s, runs in results.items()} | peers)


def _wanted(setting: Setting, instances: list[PublicInstance]) -> list[PublicInstance]:
    return [each for each in instances if setting.shops([each.name])]


def _scored(setting: Setting, solvers: list[str], instances: list[PublicInstance], seconds: float) -> dict[str, Scored]:
    results = defaultdict(list)
    for name, problem, best in instances:
        for solver, run in setting.contest(solvers, name, problem, seconds, best_known=best).items():
            results[solver].append((run, best))
    return results


def _table(results: dict[str, Scored]) -> Iterator[str]:
    counts = "Instances", "No plan", "At best known", "Proven"
    shares = "Mean above best known", "Above best known", "Bound below best known"
    return table(("Solver", *counts, *shares, "Seconds"), (_row(solver, runs) for solver, runs in results.items()))


def _row(solver: str, scored: Scored) -> tuple[object, ...]:
    solved = [(run, best) for run, best in scored if run.cost is not None]
    matched, proven = sum(run.cost <= best for run, best in solved), sum(run.is_proven for run, _ in solved)
    # Where the best known value is 0, a share of it means nothing; the count of matches still shows a miss.
    above, below = ([measure(run, best) for run, best in solved if best] for measure in (Result.above, _bound_below))
    shares = (percent(mean(above)), with_worst(above, ".3%"), with_worst(below, ".2%")) if above else "---"
    seconds = with_worst((run.seconds for run, _ in solved), ".2f") if solved else "-"
    return solver, len(scored), len(scored) - len(solved), matched, proven, *shares, seconds


def _bound_below(run: Result, best: int) -> float:
    return 1 - run.bound / best
