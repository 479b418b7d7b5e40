"""The solver's public functions."""

import time
from collections.abc import Callable, Sequence

from lagdb.solver.budget import Budget, Settings, usable_cores
from lagdb.solver.model import Method, Mode, Plan, PriceCurve, Problem, Progress, Solution
from lagdb.solver.parameters import SHARES
from lagdb.solver.validation import check_settings, checked_plan, checked_prices, checked_problem, with_checked_links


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
    resequence_cost: float = 0.0,
) -> Solution:
    """Return a feasible plan, a proven bound on the best cost, and the prices behind the bound.

    The run ends at proof, at `target_gap`, after `time_limit` seconds, or when `should_stop` returns true.
    With `iterations`, its effort is fixed too: if it ends within the time limit, the same `seed` gives the same plan.

    `prices` and `previous` come from an earlier run, and need not fit today's shop. Mode "full" converges from
    those prices, "partial" runs `iterations` (40) from them, "repair" keeps them, and "cold" starts afresh.
    In every mode, the run minimises cost + `resequence_cost` * the jobs that leave their machine or order in
    `previous`. Among equal plans, fewer such jobs win, and then the earlier due time and the greater weight go first.

    Jobs that fit in no window are `UNPLANNED`. Bad input raises `ValueError`. A process's first solve calls
    `warm_up` before its clock starts.
    """
    if mode == "partial" and iterations is None:
        iterations = SHARES.partial_iterations
    threads = usable_cores() if threads is None else threads
    settings = Settings(time_limit, iterations, target_gap, method, mode, seed, threads, resequence_cost)
    began = time.monotonic()
    check_settings(settings)
    problem = with_checked_links(checked_problem(problem), problem)
    if problem.is_plant and method == "classic":
        raise ValueError('the classic method knows no links between jobs: use method "auto"')
    curves = None if prices is None or mode == "cold" else checked_prices(prices, problem)
    previous = None if previous is None else checked_plan(previous, problem)
    seconds_spent = time.monotonic() - began

    from lagdb.solver.compilation import KERNELS
    from lagdb.solver.pipeline import solve_checked
    from lagdb.solver.plant.pipeline import solve_plant

    if problem.is_plant:
        KERNELS.wait_for("plant search")
        return solve_plant(problem, Budget(settings, should_stop, seconds_spent), curves, previous, on_progress)
    KERNELS.wait_for("classic" if method == "classic" else "plans" if previous is None else "repair")
    if any(pool.changeovers for pool in problem.pools):
        KERNELS.wait_for("changeovers")
    return solve_checked(problem, Budget(settings, should_stop, seconds_spent), curves, previous, on_progress)


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no later solve has to."""
    from lagdb.solver.compilation import KERNELS

    KERNELS.load_all()
