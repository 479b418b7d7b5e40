"""The solver's public functions."""

import os
import time
from collections.abc import Callable, Sequence

from lagdb.solver.checks import check_settings, checked_plan, checked_prices, checked_problem
from lagdb.solver.model import Method, Mode, Plan, PriceCurve, Problem, Progress, Solution
from lagdb.solver.run import Run, Settings

PARTIAL_ITERATIONS = 40
"""As in the paper's Example 8."""


def solve(
    problem: Problem,
    *,
    time_limit: float = 10.0,
    iterations: int | None = None,
    target_gap: float = 0.0,
    method: Method = "auto",
    mode: Mode = "full",
    seed: int = 0,
    threads: int | None = None,
    prices: Sequence[PriceCurve] | None = None,
    previous: Plan | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Solution:
    """Return a feasible plan, a proven bound on the best cost, and the prices behind the bound.

    The run ends at proof, at `target_gap`, after `time_limit` seconds, or when `should_stop` returns true.
    With `iterations`, its effort is fixed instead, and the same `seed` gives the same plan.

    `prices` and `previous` come from an earlier run, and need not fit today's shop. Mode "full" converges from
    those prices, "partial" runs `iterations` (40) from them, "repair" keeps them, and "cold" starts afresh.
    In every mode, jobs keep their previous place where that costs nothing.

    Jobs that fit in no window are `UNPLANNED`. Bad input raises `ValueError`. A process's first solve calls
    `warm_up` before its clock starts.
    """
    if mode == "partial" and iterations is None:
        iterations = PARTIAL_ITERATIONS
    settings = Settings(
        time_limit, iterations, target_gap, method, mode, seed, _usable_cores() if threads is None else threads
    )
    began = time.monotonic()
    check_settings(settings)
    problem = checked_problem(problem)
    curves = None if prices is None or mode == "cold" else checked_prices(prices, problem)
    previous = None if previous is None else checked_plan(previous, problem)
    seconds_spent = time.monotonic() - began

    from lagdb.solver.session import solve_checked

    warm_up()
    run = Run(settings, problem.fixed_cost, on_progress, should_stop, seconds_spent)
    return solve_checked(problem, run, curves, previous)


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no later solve has to."""
    from lagdb.solver.warm import run_every_kernel

    run_every_kernel()


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
