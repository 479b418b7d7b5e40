"""The parts of the benchmark. Each yields Markdown, a table at a time."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import numpy as np

from benchmarks.instances import PublicInstance, Size, generated, public_instances, sized_shop
from benchmarks.solver.arena import Arena, Result
from benchmarks.solver.contestants import AUTO, CONTESTANTS, CP_SAT, HIGHS
from benchmarks.solver.plot import draw_gaps

_TARGETS = {"department": (2, 0.002), "arrivals": (2, 0.002), "plant": (10, 0.003)}
"""Seconds, and the certified gap to reach in them."""


class Scope(NamedTuple):
    """How much to run. Strides share no factor with 5, the period of the public instances' tightness."""

    seeds: int
    peer_seeds: int
    public_stride: int
    peer_stride: int
    time_share: float
    """Below 1, the long runs are cut short, and their targets are not judged."""


QUICK = Scope(seeds=1, peer_seeds=1, public_stride=37, peer_stride=151, time_share=0.1)
USUAL = Scope(seeds=5, peer_seeds=1, public_stride=1, peer_stride=11, time_share=1.0)
FULL = Scope(seeds=5, peer_seeds=5, public_stride=1, peer_stride=1, time_share=1.0)


class Setting(NamedTuple):
    """What every part is given."""

    arena: Arena
    scope: Scope
    instances: Path | None
    out: Path


def public(setting: Setting) -> Iterator[str]:
    """The public instances, 5 s each"""
    if setting.instances is None:
        yield "Skipped: pass --instances FOLDER, with best_known.csv and OR-Library's orlib/wt40.txt, wt50 and wt100."
        return
    everything = public_instances(setting.instances)
    # Counting from the third instance, the quick subsets do not start with a trivial one.
    own, shared = (
        [each for index, each in enumerate(everything) if (index - 2) % stride == 0]
        for stride in (setting.scope.public_stride, setting.scope.peer_stride)
    )
    results = {
        solver: {
            each.name: setting.arena.run(solver, each.name, each.problem, 5, best_known=each.best_known)
            for each in (own if solver == AUTO else shared)
        }
        for solver in CONTESTANTS
    }
    header = ("Solver", "Instances", "At best known", "Proven", "Mean above", "Worst above", "No plan", "Mean seconds")
    yield _table(header, [_public_row(AUTO, own, results[AUTO])])
    above = {each.name: results[AUTO][each.name].above(each.best_known) for each in own}
    misses = [f"{name} (+{_percent(share, 4)})" for name, share in above.items() if share > 0]
    is_met = len(misses) <= 6 and max(above.values()) <= 0.0005
    yield (
        f"Best known value on at least 144 of 150, none over 0.05% above: {_verdict(is_met, len(own) == 150)}. "
        f"No bound is above a best known value. Above it: {', '.join(misses) or 'none'}."
    )
    yield f"All solvers, on one instance in {min(setting.scope.peer_stride, len(everything))} from the third on:"
    yield _table(header, [_public_row(solver, shared, results[solver]) for solver in CONTESTANTS])


def _public_row(solver: str, instances: list[PublicInstance], results: dict[str, Result]) -> tuple[object, ...]:
    solved = [(results[each.name], each.best_known) for each in instances if results[each.name].cost is not None]
    # Where the best known value is 0, a share of it means nothing; the count of matches still shows a miss.
    above = [result.above(best) for result, best in solved if best > 0] or [float("inf")]
    matched, proven = sum(result.cost <= best for result, best in solved), sum(result.is_proven for result, _ in solved)
    seconds = f"{mean(result.seconds for result, _ in solved):.2f}" if solved else "-"
    shares = _percent(mean(above), 4), _percent(max(above), 4)
    return solver, len(instances), matched, proven, *shares, len(instances) - len(solved), seconds


def proof(setting: Setting) -> Iterator[str]:
    """Time to prove `toolroom` optimal, by the median of the seeds"""
    runs = {solver: _seeds(setting, solver, "toolroom", 10) for solver in (AUTO, HIGHS)}
    times = {solver: median(run.seconds if run.is_proven else np.inf for run in runs[solver]) for solver in runs}
    rows = [
        (solver, f"{sum(run.is_proven for run in runs[solver])} of {len(runs[solver])}", f"{times[solver]:.3f}")
        for solver in runs
    ]
    yield _table(("Solver", "Proven", "Seconds"), rows)
    yield f"Proven optimal, sooner than HiGHS alone: {_verdict(times[AUTO] < times[HIGHS])}."


def gaps(setting: Setting) -> Iterator[str]:
    """Certified gaps of lagdb auto, by the median of the seeds"""
    rows = []
    for shop, (seconds, target) in _TARGETS.items():
        linear = _seeds(setting, AUTO, shop, seconds)
        rows.append(_gap_row(shop, "linear", linear, target))
        for variant in ("squared", "fractional") if seconds < 10 or setting.scope.time_share == 1 else ():
            runs = _seeds(setting, AUTO, shop, seconds, variant=variant)
            rows.append(_gap_row(shop, variant, runs, 2 * median(run.gap for run in linear)))
    setting.arena.close()
    rows.append(_gap_row("calendars", "linear", _seeds(setting, AUTO, "calendars", 10), 0.02, megabytes=1024))
    if setting.scope.time_share == 1:
        runs = _seeds(setting, AUTO, "group", 50, target_gap=0.002)
        rows.append(_gap_row("group, stopping at the target", "linear", runs, 0.002, megabytes=2048))
    yield _table(("Shop", "Cost", "Limit, s", "Seconds", "Longest", "Peak MB", "Gap", "Worst", "Target", ""), rows)
    yield "The target for squared cost and for fractional weights is twice the linear gap."


def _gap_row(shop: str, variant: str, runs: list[Result], target: float, megabytes: float = np.inf) -> tuple:
    gap, peak = median(run.gap for run in runs), max(run.megabytes for run in runs)
    seconds = f"{median(run.seconds for run in runs):.2f}", f"{max(run.seconds for run in runs):.2f}"
    shares = map(_percent, (gap, max(run.gap for run in runs), target))
    return shop, variant, runs[0].limit, *seconds, f"{peak:.0f}", *shares, _verdict(gap <= target and peak <= megabytes)


def peers(setting: Setting) -> Iterator[str]:
    """All solvers with equal time"""
    rows, drawn = [], {}
    for shop, (seconds, _) in _TARGETS.items():
        seconds = max(2, seconds * setting.scope.time_share)
        for seed in range(setting.scope.peer_seeds):
            name, problem = f"{shop} {seed}", generated(shop, seed)
            runs = [setting.arena.run(solver, name, problem, seconds) for solver in CONTESTANTS]
            bound = _best_bound(runs)
            drawn.setdefault(shop, runs)
            rows += [(name, f"{seconds:g}", run.solver, *_peer_cells(run, bound)) for run in runs]
    yield _table(("Shop, seed", "Limit, s", "Solver", "Cost", "Above the best bound", "Own gap", "Seconds"), rows)
    yield "CP-SAT and HiGHS start from the ATC plan, and their clocks start once it and their model are built."
    draw_gaps(drawn, setting.out / "gap_against_time.png")
    yield "![Gap against time](gap_against_time.png)"


def _peer_cells(run: Result, bound: float) -> tuple[str, ...]:
    if run.cost is None:
        return run.note, "-", "-", "-"
    return f"{run.cost:,.0f}", _percent(run.above(bound)), _percent(run.gap), f"{run.seconds:.2f}"


def race(setting: Setting) -> Iterator[str]:
    """lagdb auto in 1 s against CP-SAT in a minute"""
    rows, seconds = [], 60 * setting.scope.time_share
    for shop in ("toolroom", *_TARGETS):
        for seed in range(setting.scope.peer_seeds):
            name, problem = f"{shop} {seed}", generated(shop, seed)
            own, peer = setting.arena.run(AUTO, name, problem, 1), setting.arena.run(CP_SAT, name, problem, seconds)
            bound = _best_bound([own, peer])
            is_met = own.cost is not None and (peer.cost is None or own.cost <= peer.cost)
            cells = *_peer_cells(own, bound)[:2], *_peer_cells(peer, bound)[:2]
            rows.append((name, *cells, _verdict(is_met, setting.scope.time_share == 1)))
    above = "Above the best bound"
    yield _table(("Shop, seed", "lagdb auto, 1 s", above, f"CP-SAT, {seconds:g} s", above, "No dearer"), rows)


def growth(setting: Setting) -> Iterator[str]:
    """Time and memory of lagdb auto to a certified gap of 0.5%, each in a fresh process"""
    rows = []
    for size in (Size(1_000, 20, 40), Size(10_000, 100, 40), Size(100_000, 500, 40)):
        setting.arena.close()
        problem, seconds = sized_shop(size, np.random.default_rng(0)), 50 * setting.scope.time_share
        run = setting.arena.run(AUTO, f"{size.jobs} jobs", problem, seconds, target_gap=0.005)
        first = f"{run.history[0][0]:.3f}" if run.history else run.note
        cells = first, f"{run.seconds:.2f}", _percent(run.gap), f"{run.megabytes:.0f}"
        rows.append((f"{size.jobs:,}", size.machines, *cells))
    yield _table(("Jobs", "Machines", "First plan, s", "Seconds", "Gap", "Peak MB"), rows)


def _seeds(
    setting: Setting, solver: str, shop: str, seconds: float, variant: str = "linear", target_gap: float = 0.0
) -> list[Result]:
    return [
        setting.arena.run(
            solver, f"{shop} {seed} {variant}", generated(shop, seed, variant), seconds, target_gap=target_gap
        )
        for seed in range(setting.scope.seeds)
    ]


def _best_bound(runs: list[Result]) -> float:
    bound = max(run.bound for run in runs)
    if any(run.cost is not None and run.cost * (1 + 1e-9) < bound for run in runs):
        raise SystemExit(f"One solver's bound is above another's cost on {runs[0].shop}.")
    return bound


def _percent(share: float, digits: int = 3) -> str:
    return f"{share:.{digits}%}" if np.isfinite(share) else "-"


def _verdict(is_met: bool, is_judged: bool = True) -> str:
    return ("met" if is_met else "**missed**") if is_judged else "not judged on a quick run"


def _table(header: tuple[str, ...], rows: Iterable[tuple[object, ...]]) -> str:
    lines = (header, ("---",) * len(header), *rows)
    return "\n".join("| " + " | ".join(map(str, cells)) + " |" for cells in lines)


PARTS: dict[str, Callable[[Setting], Iterator[str]]] = {
    part.__name__: part for part in (proof, gaps, peers, race, growth, public)
}
