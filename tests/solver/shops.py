"""Shops for the solver's tests."""

from importlib.resources import files

import numpy as np

from lagdb.solver import FOREVER, Pool, PriceCurve, Problem
from lagdb.solver.core.shop import lay_out
from lagdb.solver.dual.lagrangian_dual import LagrangianDual
from lagdb.solver.model import only_rows
from lagdb.solver.parallel.construction.first_plan import first_plan
from lagdb.solver.run.bounds import Bounds
from lagdb.solver.run.budget import Budget, SolveSettings
from lagdb.solver.validation import checked_problem

ALWAYS = np.array([[0, FOREVER]])


def example(number, squared=False):
    """One of the paper's examples. Day 1 is slot 0, and a job due on day d must finish by slot d."""
    jobs, machines = (
        np.loadtxt(files("lagdb") / f"examples/example{number}_{name}.csv", int, delimiter=",", skiprows=1)
        for name in ("jobs", "machines")
    )
    pool = Pool(ALWAYS, tuple(np.array([[day - 1, FOREVER]]) for day in machines[:, 1]))
    return Problem(jobs[:, 1:2], jobs[:, 2] * 1.0, jobs[:, 4] * 1.0, jobs[:, 3] - 1, (pool,), squared)


def shop(durations, weights, dues, machines, releases=0, open=ALWAYS, squared=False):
    """One pool, with the given windows for each machine."""
    pool = Pool(np.array(open), tuple(np.array(windows).reshape(-1, 2) for windows in machines))
    plain = Problem.identical(durations, weights, dues, 1, releases)
    return Problem(plain.durations, plain.weights, plain.dues, plain.releases, (pool,), squared)


def busy_shop(jobs, machines, seed=0, longest=20, squared=False):
    random = np.random.default_rng(seed)
    durations = random.integers(1, longest + 1, jobs)
    horizon = durations.sum() // machines
    dues = random.integers(horizon // 10, 7 * horizon // 10, jobs)
    return Problem.identical(durations, random.integers(1, 11, jobs), dues, machines, squared=squared)


def shift_shop(seed, jobs, squared=False):
    """Two machines near capacity on days of 6 open slots in 10, one with downtime. Jobs are due at the end of a day."""
    random, days = np.random.default_rng(seed), np.arange(jobs + 5)
    durations = random.integers(1, 7, jobs)
    released = random.integers(0, max(durations.sum() // 13, 1), jobs)
    dues = 10 * (released + random.integers(0, 3, jobs)) + 7.5
    down, end = random.integers(3, 15), 6 * len(days)
    machines = [[0, end], [[0, down], [down + seed % 3, end]]]
    calendar = np.column_stack((10 * days, 10 * days + 6))
    return shop(durations, random.choice([1, 2, 5], jobs), dues, machines, 10 * released, calendar, squared)


def only_jobs(problem, jobs):
    return only_rows(checked_problem(problem), jobs)


def laid_out(problem):
    return lay_out(checked_problem(problem))


def unavoidable(problem):
    """What the solver's inner costs leave out."""
    return problem.fixed_cost + laid_out(problem).jobs["unavoidable"].sum()


def new_dual(problem, cost, iterations=None):
    shop, budget = laid_out(problem), Budget(SolveSettings(np.inf, iterations))
    dual = LagrangianDual(shop, first_plan(shop, problem.weights), Bounds(budget), budget)
    dual.bounds.note_cost(cost)
    return dual


def never():
    return False


def random_shop(seed, jobs, scale=1):
    """A shop with everything: pools, calendars, windows, releases, fractions, and jobs that are never late."""
    random = np.random.default_rng(seed)
    span = (3 * jobs + 6) * scale
    pools = tuple(_random_pool(random, span) for _ in range(random.integers(1, 4)))
    durations = random.integers(1, 6 * scale, (jobs, len(pools))) * (random.random((jobs, len(pools))) < 0.85)
    weights = [
        random.integers(0, 6, jobs) * random.choice([1, 0.25, 1 / 24, 1e-12, 1e12]),
        random.uniform(0, 5, jobs),
        10 ** random.uniform(-4, 4, jobs),
    ][random.choice(3, p=[0.6, 0.3, 0.1])]
    dues = random.integers(-2 * scale, span // 2, jobs) + random.choice([0, 0, 0.5, 1 / 3]) * random.integers(
        0, 2, jobs
    )
    dues[random.random(jobs) < 0.1] = np.inf
    releases = random.integers(0, span // 3, jobs) * (random.random(jobs) < 0.4)
    return Problem(durations, weights, dues, releases, pools, bool(random.integers(2)), random.choice([0.0, 7.3]))


def _random_pool(random, span):
    calendar = Pool(_random_rows(random, span, 3 * span), ())
    positions = calendar.opened[-1]
    machines = [_random_rows(random, min(span, positions), positions) for _ in range(random.integers(1, 3))]
    return Pool(calendar.open, tuple(machines + machines[:1] * random.integers(2)))


def _random_rows(random, span, end):
    """Up to three gaps in the first `span` slots. Rows may touch, and the last may close early."""
    gaps = np.sort(random.integers(0, span + 1, 2 * random.integers(0, 4)))
    rows = np.concatenate(([0], gaps, [end if random.random() < 0.85 else span])).reshape(-1, 2)
    return rows[rows[:, 0] < rows[:, 1]]


def random_prices(problem, seed):
    """Curves of every look: falling, jagged or empty, on short or long blocks."""
    random = np.random.default_rng(seed)
    curves = []
    for pool in problem.pools:
        longest = random.choice([1, 4, 15])
        sizes = random.integers(1, longest + 1, random.integers(0, 2 * pool.opened[-1] // longest + 2))
        values = random.uniform(0, 10, len(sizes)) * (random.random(len(sizes)) < 0.9)
        values = np.cumsum(values)[::-1] / 10 if random.random() < 0.6 else values
        curves.append(PriceCurve(np.append(0, np.cumsum(sizes)), values * problem.weights.mean()))
    return tuple(curves)
