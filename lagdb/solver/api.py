"""The solver's public functions."""

import time
from collections.abc import Callable, Sequence

from lagdb.solver.model import Evaluation, Method, Mode, Plan, PriceCurve, Problem, Progress, Solution
from lagdb.solver.run.budget import PARTIAL_ITERATIONS, Budget, SolveSettings
from lagdb.solver.run.cores import usable_cores
from lagdb.solver.validation import check_settings, checked_plan, checked_prices, checked_problem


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
        iterations = PARTIAL_ITERATIONS
    threads = usable_cores() if threads is None else threads
    settings = SolveSettings(time_limit, iterations, target_gap, method, mode, seed, threads, resequence_cost)
    began = time.monotonic()
    check_settings(settings)
    problem = checked_problem(problem)
    curves = None if prices is None or mode == "cold" else checked_prices(prices, problem)
    previous = None if previous is None else checked_plan("previous", previous, problem)
    seconds_spent = time.monotonic() - began

    from lagdb.solver.compile.parts import KERNELS
    from lagdb.solver.engines import engine_for
    from lagdb.solver.run.pipeline import Run

    engine = engine_for(problem, method)
    KERNELS.wait_for(engine.last_part(problem, method, is_replan=previous is not None))
    budget = Budget(settings, should_stop, seconds_spent)
    return Run(budget, curves, KERNELS.is_ready, on_progress).solve(engine(problem), previous)


def evaluate(problem: Problem, plan: Plan) -> Evaluation:
    """Keep each machine's order of jobs, and start each job as early as every rule allows.

    The plan's starts only give the order. A job that has no machine, may not run there or does not fit is left out,
    and so is each job that waits for it. Bad input raises `ValueError`.
    """
    from lagdb.solver.evaluation import in_sequence

    return in_sequence(problem, plan)


def warm_up() -> None:
    """Compile every kernel, or load it from the cache, so that no later solve has to."""
    from lagdb.solver.compile.parts import KERNELS

    KERNELS.load_all()
