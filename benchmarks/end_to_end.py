"""From CALL to result, through SQL and a warm worker. The peer is the solver called directly, with no database."""

import argparse
import random
import statistics
import time
from datetime import timedelta

from benchmarks.database import load_problem, peak_megabytes, scratch_database
from benchmarks.instances import generated
from lagdb.db.snapshot import read_snapshot
from lagdb.planning.formulation import formulate
from lagdb.solver import solve, warm_up
from tests.shop import AS_OF, Shop, at


def timed_solve(shop, **arguments):
    began = time.perf_counter()
    run = shop.solve(**arguments)
    return run, time.perf_counter() - began


def problem_of(shop):
    return formulate(read_snapshot(shop.connection, shop.name, None, int(AS_OF.timestamp()) * 10**6).shop).problem


def example_3():
    with scratch_database() as (dsn, _), Shop(dsn) as shop:
        solves, calls, direct = [], [], []
        for _ in range(30):
            problem = problem_of(shop.example(3, "squared"))  # loaded afresh, so there are no prices to start from
            run, seconds = timed_solve(shop)
            assert (run.cost, run.is_optimal) == (1602, True)
            solves.append(run.solve_seconds), calls.append(seconds)
            began = time.perf_counter()
            solve(problem)
            direct.append(time.perf_counter() - began)
    print("| Example 3, 30 runs | Median ms | Worst ms | Target |\n|---|---|---|---|")
    for name, seconds, target in (("Solve", solves, 50), ("CALL to result", calls, 300), ("Solver alone", direct, "")):
        print(f"| {name} | {1000 * statistics.median(seconds):.0f} | {1000 * max(seconds):.0f} | {target} |")


def load_real_shop(shop, seed):
    """2,000 jobs for 30 machines on three calendars, with downtime: about three months of work in 15-minute slots."""
    draw = random.Random(seed)
    weekdays = range(1, 6)
    shop.insert("work_center", slot="15 min", time_zone="Europe/Berlin", cost_unit="1 hour")
    shop.calendar("days", ("07:00", "15:30"), weekdays=weekdays)
    shop.calendar("two shifts", ("06:00", "14:00"), ("14:00", "22:00"), weekdays=weekdays)
    shop.calendar("all week", ("06:00", "06:00"), weekdays=range(1, 7))
    for number in range(30):
        shop.machine(f"M{number}", calendar=("days", "two shifts", "all week")[number % 3])
        for _ in range(2):
            start = draw.randrange(90 * 24)
            shop.down(f"M{number}", start, start + draw.randint(2, 48))
    with shop.connection.transaction():
        for number in range(2000):
            release = draw.uniform(0, 45 * 24) if draw.random() < 0.5 else 0
            due = at(release + draw.uniform(24, 40 * 24)).replace(second=0, microsecond=0)
            duration = f"{draw.randint(30, 2040)} min"
            shop.job(f"J{number}", duration, weight=draw.randint(1, 10), release_at=release, due_at=due)
    return shop


def real_shop(seeds):
    print(
        "| Real shop, seed | Days planned | Gap | Gap of `classic` | CALL to result, s | Peak MB |\n" + "|---" * 6 + "|"
    )
    for seed in range(seeds):
        with scratch_database() as (dsn, [worker]), Shop(dsn) as shop:
            classic = solve(problem_of(load_real_shop(shop, seed)), method="classic", time_limit=10)
            run, seconds = timed_solve(shop, time_limit="10 s")
            days = (max(row.end_at for row in shop.view("schedule")) - AS_OF) / timedelta(days=1)
            peer = "none" if classic.gap is None else f"{classic.gap:.2%}"
            print(f"| {seed} | {days:.0f} | {run.gap:.2%} | {peer} | {seconds:.1f} | {worker_megabytes(worker):.0f} |")


def group(seeds, time_limit):
    print("| `group`, seed | Gap | CALL to result, s | Outside the solver, s | Peak MB |\n" + "|---" * 5 + "|")
    for seed in range(seeds):
        with scratch_database() as (dsn, [worker]), load_problem(dsn, "group", generated("group", seed)) as shop:
            run, seconds = timed_solve(shop, time_limit=f"{time_limit} s")
            outside = seconds - run.solve_seconds
            print(f"| {seed} | {run.gap:.3%} | {seconds:.1f} | {outside:.1f} | {worker_megabytes(worker):.0f} |")


def worker_megabytes(worker):
    return sum(peak_megabytes(pid) for pid in (worker.pid, *(child.pid for child in worker.children())))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--only", default="example,real,group")
    arguments = parser.parse_args()
    seeds = 1 if arguments.quick else 5
    parts = {
        "example": example_3,
        "real": lambda: real_shop(seeds),
        "group": lambda: group(seeds, 10 if seeds == 1 else 50),
    }
    warm_up()
    for name in arguments.only.split(","):
        parts[name]()
        print(flush=True)


if __name__ == "__main__":
    main()
