"""What-if answers and warm runs. The peer throughout is solving again."""

import math
import random
import statistics
import time
from collections import defaultdict
from datetime import timedelta

from benchmarks.database import load_problem, scratch_database
from benchmarks.instances import generated
from tests.shop import AS_OF, Shop, at

DAY_1 = AS_OF.replace(hour=0)
FAIR_GAP = 0.002
"""A second finishing line, because the last digits of a cold run's gap are mostly luck."""


def table(*rows):
    heading, *body = ("| " + " | ".join(map(str, row)) + " |" for row in rows)
    print(heading, "|---" * len(rows[0]) + "|", *body, "", sep="\n", flush=True)


def timed(action, *arguments, **named):
    began = time.perf_counter()
    result = action(*arguments, **named)
    return result, time.perf_counter() - began


def ask(shop, function, arguments):
    return shop.call(f"SELECT * FROM lagdb.{function}({{}})", **arguments)[0]


def latencies(shop, unit, time_limit):
    """Give the milliseconds that each question takes, and those of a scenario run and of `verify`."""
    run = shop.solve(time_limit=time_limit)
    plan = [row for row in shop.view("schedule", "start_at, job") if row.release_at <= AS_OF]
    job, other = plan[len(plan) // 3], plan[len(plan) // 2]
    duration = f"5 {unit}"
    new = {"duration": duration, "weight": 5, "due_at": job.end_at}
    times = {"starts_at": AS_OF, "ends_at": plan[-1].end_at}
    questions = {
        "`what_if_capacity`, a count": ("what_if_capacity", {"machines": -1, **times}),
        "`what_if_capacity`, by name": ("what_if_capacity", {"machine": job.machine, **times}),
        "`what_if_duration`": ("what_if_duration", {"job": job.job, "duration": duration}),
        "`what_if_new_job`": ("what_if_new_job", new),
        "`what_if_priority`": ("what_if_priority", {"job": job.job, "weight": 20}),
        "`what_if_drop`": ("what_if_drop", {"job": job.job}),
        "`what_if_move`": ("what_if_move", {"job": job.job, "start_at": plan[-1].start_at}),
        "`what_if_swap`": ("what_if_swap", {"job": job.job, "other_job": other.job}),
        "`quote`": ("quote", new),
    }
    seconds = {}
    for name, question in questions.items():
        with Shop(shop.dsn, shop.name) as session:
            first, *later = (timed(ask, session, *question)[1] for _ in range(12))
        seconds[name] = f"{1000 * statistics.median(later):.1f} ({1000 * first:.0f})"
    passed, checking = timed(shop.value, "SELECT bool_and(passed) FROM lagdb.verify(%s)", run.run_id)
    assert passed
    shop.insert("scenario_change", scenario="new", action="add_job", job="new", **new)
    _, solving = timed(shop.solve, scenario="new", mode="partial", time_limit=time_limit)
    return seconds | {
        "A new job as a scenario, `partial`": f"{1000 * solving:.0f}",
        "`verify`": f"{1000 * checking:.0f}",
    }


def latency(dsn):
    with Shop(dsn, "example") as example, load_problem(dsn, "plant", generated("plant")) as plant:
        small, large = latencies(example.example(3, "squared"), "days", "5 s"), latencies(plant, "hours", "5 s")
    table(
        ("Median ms (first call of a session)", "Example 3, target 10", "10,000 jobs, target 100"),
        *((name, small[name], large[name]) for name in small),
    )


def seconds_to(shop, run, gap):
    query = "SELECT min(seconds) FROM lagdb_report.convergence WHERE run_id = %s AND gap <= %s"
    return shop.value(query, run.run_id, gap) or math.inf


def warm_run(dsn, seed):
    """The cold run is a work center's first, so it has neither prices nor a plan to start from."""
    problem, draw = generated("arrivals", seed), random.Random(seed)
    new = {"duration": draw.randint(1, 40), "weight": draw.randint(1, 10), "due_at": draw.randint(50, 600)}
    with load_problem(dsn, f"cold {seed}", problem) as fresh, load_problem(dsn, f"warm {seed}", problem) as shop:
        cold = fresh.job("new", **new).solve(time_limit="2 s")
        shop.solve(time_limit="2 s")
        warm = shop.job("new", **new).set(target_gap=cold.gap).solve(time_limit="2 s")
        moved = sum(row.change == "moved" for row in shop.view("changes"))
        races = [race(seconds_to(fresh, cold, gap), seconds_to(shop, warm, gap)) for gap in (cold.gap, FAIR_GAP)]
    return seed, f"{cold.gap:.3%}", f"{warm.gap:.3%}", *races, moved


def race(cold, warm):
    shown = " / ".join("never" if math.isinf(seconds) else f"{seconds:.3f}" for seconds in (cold, warm))
    return shown if math.isinf(cold + warm) else f"{shown} = {cold / warm:.1f}"


def warm_runs(dsn):
    print("One new job among 1,000, with a limit of 2 s. The target for cold / warm is 5.\n")
    races = ("To the cold gap, cold s / warm s", f"To {FAIR_GAP:.1%}, cold s / warm s")
    table(("Seed", "Cold gap", "Warm gap", *races, "Jobs moved"), *(warm_run(dsn, seed) for seed in range(5)))


def random_change(draw, plan):
    """Give a kind of change to Example 3, its question, and the scenario row that makes it true."""
    job, starts_at = draw.choice(plan), DAY_1 + timedelta(days=draw.randrange(6))
    ends_at, days = starts_at + timedelta(days=draw.randint(1, 3)), (job.end_at - job.start_at).days
    down = {"machine": job.machine, "starts_at": starts_at, "ends_at": ends_at}
    extra = {"machine": "extra", "available_from": starts_at, "available_until": ends_at}
    duration = {"job": job.job, "duration": f"{max(1, days + draw.choice([-2, -1, 1, 2]))} days"}
    priority = {"weight": draw.choice([1, 6, 9, 16]), "due_on": (at(0) + timedelta(days=draw.randint(0, 10))).date()}
    new = {"duration": f"{draw.randint(1, 10)} days", **priority}
    return draw.choice(
        [
            ("A machine lost", "capacity", down, "add_downtime", down),
            (
                "A machine added",
                "capacity",
                {"machines": 1, "starts_at": starts_at, "ends_at": ends_at},
                "add_machine",
                extra,
            ),
            ("Another duration", "duration", duration, "change_job", duration),
            ("Another priority", "priority", {"job": job.job, **priority}, "change_job", {"job": job.job, **priority}),
            ("A job dropped", "drop", {"job": job.job}, "drop_job", {"job": job.job}),
            ("A new job", "new_job", new, "add_job", {"job": "new", **new}),
        ]
    )


def errors(dsn, count=200):
    draw, found = random.Random(0), defaultdict(list)
    with Shop(dsn, "changes") as shop:
        shop.example(3, "squared").solve()
        plan = shop.view("schedule", "job")
        for number in range(count):
            kind, question, arguments, action, row = random_change(draw, plan)
            answer = ask(shop, f"what_if_{question}", arguments)
            shop.insert("scenario_change", scenario=str(number), action=action, **row)
            run = shop.solve(scenario=str(number), time_limit="1 s")
            assert answer.cost_at_least <= run.cost + 1e-6
            misses = abs(answer.cost_estimate / run.cost - 1), abs(answer.cost_now / run.cost - 1), run.is_optimal
            found[kind].append(misses)
    rows = []
    everything = [miss for misses in found.values() for miss in misses]
    for kind, misses in [*sorted(found.items()), ("All", everything)]:
        error, unchanged, proven = zip(*misses, strict=True)
        shares = statistics.mean(error), max(error), statistics.mean(unchanged)
        rows.append((kind, len(error), sum(proven), sum(e <= 0.002 for e in error), *(f"{s:.2%}" for s in shares)))
    heading = (
        "Changes to Example 3",
        "Count",
        "Solved to proof",
        "Within 0.2%",
        "Mean error",
        "Worst",
        "Mean true change",
    )
    table(heading, *rows)


def main():
    with scratch_database() as (dsn, _):
        latency(dsn)
        warm_runs(dsn)
        errors(dsn)


if __name__ == "__main__":
    main()
