"""From CALL to result, through SQL and a warm worker. The peer is the solver called directly, with no database."""

import argparse
import math
import random
import statistics
import time
from datetime import timedelta
from pathlib import Path

from benchmarks import everyday
from benchmarks.database import load_problem, peak_megabytes, scratch_database
from benchmarks.flags import matching, numbers, some_of, words
from benchmarks.instances import generated
from benchmarks.solver.answer import Answer
from benchmarks.solver.check import check
from benchmarks.tables import print_figures
from lagdb.db.snapshot import read_snapshot
from lagdb.planning.model.screening import formulate
from lagdb.solver import solve, warm_up
from tests.shop import AS_OF, Shop, at


def timed_solve(shop, **arguments):
    began = time.perf_counter()
    run = shop.solve(**arguments)
    return run, time.perf_counter() - began


def problem_of(shop):
    return formulate(read_snapshot(shop.connection, shop.name, None, int(AS_OF.timestamp()) * 10**6).plant).problem


def example_3():
    warm_up()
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
    print(flush=True)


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


def real_shop(seeds, seconds):
    def measure(seed):
        with scratch_database() as (dsn, [worker]), Shop(dsn) as shop:
            classic = solve(problem_of(load_real_shop(shop, seed)), method="classic", time_limit=seconds)
            run, took = timed_solve(shop, time_limit=f"{seconds} s")
            days = (max(row.end_at for row in shop.view("schedule")) - AS_OF) / timedelta(days=1)
            return days, gap_of(run), gap_of(classic), took, worker_megabytes(worker)

    warm_up()
    columns = {"Days planned": ".0f", "Gap": ".2%", "Gap of `classic`": ".2%"}
    columns |= {"CALL to result, s": ".1f", "Peak MB": ".0f"}
    print_figures("Real shop, seed", columns, ((seed, measure(seed)) for seed in seeds))


def group(seeds, seconds):
    def measure(seed):
        with scratch_database() as (dsn, [worker]), load_problem(dsn, "group", generated("group", seed)) as shop:
            run, took = timed_solve(shop, time_limit=f"{seconds} s")
            return gap_of(run), took, took - run.solve_seconds, worker_megabytes(worker)

    columns = {"Gap": ".3%", "CALL to result, s": ".1f", "Outside the solver, s": ".1f", "Peak MB": ".0f"}
    print_figures("`group`, seed", columns, ((seed, measure(seed)) for seed in seeds))


def everyday_shops(title, shops, seconds):
    """One worker solves them all, as in a plant, so a shop's peak includes what those before it left in use."""

    def measure(shop):
        with everyday.load(dsn, shop) as stored:
            forget_peak_memory(worker)
            run, took = timed_solve(stored, as_of=everyday.AS_OF, time_limit=f"{seconds} s")
            megabytes, best = worker_megabytes(worker), everyday.BEST_FOUND.get(shop.name)
            plan = everyday.stored_plan(shop, stored)
        check(everyday.to_problem(shop), Answer(plan, run.cost, run.lower_bound, took), best)
        above = run.cost / best - 1 if best else None
        return run.cost, above, run.lower_bound, gap_of(run), took, megabytes

    columns = {"Cost": ",.2f", "Above best found": "+.1%", "Bound": ",.2f", "Gap": ".1%"}
    columns |= {"CALL to result, s": ".1f", "Peak MB": ".0f"}
    with scratch_database() as (dsn, [worker]):
        print_figures(f"{title}, {seconds:g} s", columns, ((shop.name, measure(shop)) for shop in shops))


def gap_of(run):
    return math.inf if run.gap is None else run.gap


def worker_megabytes(worker):
    return sum(peak_megabytes(process.pid) for process in (worker, *worker.children()))


def forget_peak_memory(worker):
    """Linux only: see clear_refs in proc(5)."""
    for process in (worker, *worker.children()):
        Path(f"/proc/{process.pid}/clear_refs").write_text("5")


def main():
    parts = ("example", "everyday", "drawn", "real", "group")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.end_to_end", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed, and a fifth of the time")
    parser.add_argument("--only", type=some_of(parts), default=parts, metavar="PARTS", help=", ".join(parts))
    parser.add_argument("--instances", type=Path, metavar="FOLDER", help="holds everyday/cell1.csv and so on")
    parser.add_argument("--shops", type=words, default=["*"], help="everyday shops, by name or pattern: 'presses*'")
    parser.add_argument("--seeds", type=numbers, help="such as 0,1,2 (default: five, or one of each everyday shop)")
    parser.add_argument("--seconds", type=float, help="replaces the time limits: 10, and 50 for group")
    arguments = parser.parse_args()
    share, seeds = (0.2, arguments.seeds or [0]) if arguments.quick else (1, arguments.seeds or range(5))
    seconds = arguments.seconds or 10 * share
    files, families = (
        matching(names, arguments.shops)
        for names in (everyday.BEST_FOUND, everyday.FAMILIES | everyday.WITH_CHANGEOVERS)
    )
    if "example" in arguments.only:
        example_3()
    if "everyday" in arguments.only and arguments.instances:
        everyday_shops("File", (everyday.read(arguments.instances / "everyday", name) for name in files), seconds)
    elif "everyday" in arguments.only:
        print("The everyday files are skipped: pass --instances FOLDER.\n")
    if "drawn" in arguments.only:
        shops = (everyday.draw(family, seed) for family in families for seed in arguments.seeds or [0])
        everyday_shops("Drawn shop", shops, seconds)
    if "real" in arguments.only:
        real_shop(seeds, seconds)
    if "group" in arguments.only:
        group(seeds, arguments.seconds or 50 * share)


if __name__ == "__main__":
    main()
