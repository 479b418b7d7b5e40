"""What-if answers. The peer throughout is solving again."""

import argparse
import random
import statistics
import time
from collections import defaultdict
from datetime import timedelta

from benchmarks import everyday
from benchmarks.database import load_problem, scratch_database
from benchmarks.flags import some_of
from benchmarks.instances import generated
from benchmarks.plants import everyday as plants
from benchmarks.tables import print_table, with_worst
from tests.shop import AS_OF, Shop, at

DAY_1 = AS_OF.replace(hour=0)


def timed(action, *arguments, **named):
    began = time.perf_counter()
    result = action(*arguments, **named)
    return result, time.perf_counter() - began


def ask(shop, function, arguments):
    return shop.call(f"SELECT * FROM lagdb.{function}({{}})", **arguments)[0]


def questions(shop, as_of, unit):
    plan = [row for row in shop.view("schedule", "start_at, job") if row.release_at <= as_of]
    job = plan[len(plan) // 3]
    other = next(row for row in reversed(plan) if row.machine == job.machine and row != job)
    new = {"duration": f"5 {unit}", "weight": 5, "due_at": job.end_at}
    times = {"starts_at": as_of, "ends_at": as_of + timedelta(days=2)}
    return {
        "`what_if_capacity`, one more": ("what_if_capacity", {"machines": 1, **times}),
        "`what_if_capacity`, one fewer": ("what_if_capacity", {"machines": -1, **times}),
        "`what_if_capacity`, one fewer for good": ("what_if_capacity", {"machines": -1, "starts_at": as_of}),
        "`what_if_capacity`, by name": ("what_if_capacity", {"machine": job.machine, **times}),
        "`what_if_duration`": ("what_if_duration", {"job": job.job, "duration": new["duration"]}),
        "`what_if_new_job`": ("what_if_new_job", new),
        "`what_if_priority`": ("what_if_priority", {"job": job.job, "weight": 20}),
        "`what_if_drop`": ("what_if_drop", {"job": job.job}),
        "`what_if_move`": ("what_if_move", {"job": job.job, "start_at": plan[-1].start_at}),
        "`what_if_swap`": ("what_if_swap", {"job": job.job, "other_job": other.job}),
        "`quote`": ("quote", new),
    }


def milliseconds(dsn, name, function, arguments):
    with Shop(dsn, name) as session:
        first, *later = (timed(ask, session, function, arguments)[1] for _ in range(8))
    return f"{with_worst([1000 * each for each in later], '.0f')}, {1000 * first:.0f}"


def verifying(shop, run):
    passed, seconds = timed(shop.value, "SELECT bool_and(passed) FROM lagdb.verify(%s)", run.run_id)
    assert passed
    return f"{1000 * seconds:.0f}"


def latencies(shop, as_of, unit):
    """Give the milliseconds that each question takes, and those of a scenario run and of `verify`."""
    run = shop.solve(as_of, time_limit="5 s")
    asked = questions(shop, as_of, unit)
    seconds = {name: milliseconds(shop.dsn, shop.name, *question) for name, question in asked.items()}
    checking = verifying(shop, run)
    shop.insert("scenario_change", scenario="new", action="add_job", job="new", **asked["`quote`"][1])
    _, solving = timed(shop.solve, as_of, scenario="new", mode="partial", time_limit="5 s")
    return seconds | {
        "A new job as a scenario, `partial`": f"{1000 * solving:.0f}",
        "`verify`": checking,
    }


def latency(dsn):
    with (
        Shop(dsn, "example") as example,
        load_problem(dsn, "plant", generated("plant")) as plant,
        everyday.load(dsn, everyday.draw("moulding", 1)) as moulding,
    ):
        shops = (
            (example.example(3, "squared"), AS_OF, "days"),
            (plant, AS_OF, "hours"),
            (moulding, everyday.AS_OF, "hours"),
        )
        columns = [latencies(*each) for each in shops]
    print_table(
        ("Median ms (highest), first call of a session", "Example 3", "10,000 jobs", "moulding"),
        ((name, *(column[name] for column in columns)) for name in columns[0]),
    )


def plant_questions(plant):
    """Ask about the busiest work center, and about an order that starts early and is due soon."""
    steps = plant.rows(
        "SELECT * FROM lagdb_report.schedule WHERE plant = %s AND work_center = 'W4' ORDER BY start_at", plant.name
    )
    step = steps[20]
    times = {"starts_at": everyday.AS_OF, "ends_at": everyday.AS_OF + timedelta(days=2)}
    due = {"weight": 20, "due_at": everyday.AS_OF + timedelta(days=2)}
    route = {"work_centers": ["W0", "W1", "W3", "W4", "W6", "W10"], "durations": [timedelta(hours=3)] * 6}
    order = {"job": step.work_order}
    return {
        "`quote_order`, six steps": (plant.name, "quote_order", route | due),
        "`quote_order`, no due time": (plant.name, "quote_order", route),
        "`quote`": ("W4", "quote", {"duration": 3, **due}),
        "`what_if_capacity`, one more": ("W4", "what_if_capacity", {"machines": 1, **times}),
        "`what_if_capacity`, one fewer": ("W4", "what_if_capacity", {"machines": -1, **times}),
        "`what_if_capacity`, by name": ("W4", "what_if_capacity", {"machine": step.machine, **times}),
        "`what_if_duration`": ("W4", "what_if_duration", {"job": step.job, "duration": 12}),
        "`what_if_new_job`": ("W4", "what_if_new_job", {"duration": 3, **due}),
        "`what_if_priority`, an order": (plant.name, "what_if_priority", order | due | {"due_at": everyday.AS_OF}),
        "`what_if_move`": ("W4", "what_if_move", {"job": step.job, "start_at": steps[40].start_at}),
        "`what_if_drop`, a job": ("W4", "what_if_drop", {"job": step.job}),
        "`what_if_drop`, an order": (plant.name, "what_if_drop", order),
    }


def plant_latencies(dsn, kind):
    with plants.load(dsn, plants.draw(kind, 0)) as plant:
        run = plant.solve(everyday.AS_OF, time_limit="10 s")
        seconds = {name: milliseconds(dsn, *question) for name, question in plant_questions(plant).items()}
        seconds["`verify`"] = verifying(plant, run)
        plant.execute("DELETE FROM lagdb.work_center WHERE plant = %s", plant.name)
        return seconds


def plant_latency(dsn, kinds=("everyday", "behind", "changeovers")):
    columns = [plant_latencies(dsn, kind) for kind in kinds]
    print_table(
        ("2,000 orders: median ms (highest), first call of a session", *kinds),
        ((name, *(column[name] for column in columns)) for name in columns[0]),
    )


def near_capacity(dsn):
    """Changes to a shop whose prices say little, each beside its scenario."""
    with everyday.load(dsn, everyday.draw("presses", 2)) as shop:
        shop.solve(everyday.AS_OF, time_limit="5 s")
        job = shop.view("schedule", "cost DESC")[0]
        down = {"machine": job.machine, "starts_at": everyday.AS_OF, "ends_at": everyday.AS_OF + timedelta(days=2)}
        rush = {"duration": 8, "weight": 5, "due_on": everyday.AS_OF.date()}
        nudge = {"job": job.job, "weight": job.weight * 1.0001}
        changes = {
            "A press lost for two days": ("capacity", down, "add_downtime", down),
            "A rush order": ("new_job", rush, "add_job", {"job": "rush", **rush}),
            "A weight up by 0.01%": ("priority", nudge, "change_job", nudge),
        }
        print_table(
            ("Rise in cost on presses", "At least", "Estimate", "At most", "Scenario", "Jobs later in it"),
            (beside_its_scenario(shop, name, *change) for name, change in changes.items()),
        )


def beside_its_scenario(shop, name, question, arguments, action, row):
    answer = ask(shop, f"what_if_{question}", arguments)
    shop.insert("scenario_change", scenario=name, action=action, **row)
    shop.solve(everyday.AS_OF, scenario=name, time_limit="5 s")
    jobs = [job for job in shop.view("scenario_comparison") if job.scenario == name]
    rises = [cost - answer.cost_now for cost in (answer.cost_at_least, answer.cost_estimate, answer.cost_at_most)]
    return name, *(f"{rise:,.2f}" for rise in (*rises, jobs[0].cost_change)), sum(job.is_later for job in jobs)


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
        shop.example(3, "squared").set(resequence_cost=0).solve()
        plan = shop.view("schedule", "job")
        for number in range(count):
            kind, question, arguments, action, row = random_change(draw, plan)
            answer = ask(shop, f"what_if_{question}", arguments)
            shop.insert("scenario_change", scenario=str(number), action=action, **row)
            run = shop.solve(scenario=str(number), time_limit="1 s")
            assert answer.cost_at_least <= run.cost + 1e-6 and run.lower_bound <= answer.cost_at_most + 1e-6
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
    print_table(heading, rows)


def main():
    parts = {"latency": latency, "plant_latency": plant_latency, "near_capacity": near_capacity, "errors": errors}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.what_if", description=__doc__)
    parser.add_argument("--only", type=some_of(parts), default=list(parts))
    given = parser.parse_args()
    with scratch_database() as (dsn, _):
        for name in given.only:
            parts[name](dsn)


if __name__ == "__main__":
    main()
