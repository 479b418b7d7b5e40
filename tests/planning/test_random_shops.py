"""Random calendars, zones, downtime, pins, pauses and eligibility, against the minute-by-minute oracle."""

import os
import random
from collections import defaultdict
from datetime import UTC, datetime, time, timedelta

import pytest

from tests.planning.oracle import Rules

# Each is a day or so before a clock change, or in a zone with an odd offset.
STARTS = [
    ("UTC", "2027-01-04"),
    ("Europe/Berlin", "2027-03-27"),
    ("Europe/Berlin", "2027-10-30"),
    ("America/Santiago", "2027-04-03"),
    ("America/New_York", "2027-11-06"),
    ("Australia/Lord_Howe", "2027-10-02"),
    ("Asia/Kathmandu", "2027-06-01"),
]


def has_unbroken_jobs(seed):
    return seed % 3 == 1


def random_rules(seed, jobs):
    draw = random.Random(seed)

    def maybe(chance, value):
        return value if draw.random() < chance else None

    def clock():
        return time(draw.randrange(24), draw.choice([0, 0, 15, 30]))

    zone, date = draw.choice(STARTS)
    as_of = datetime.fromisoformat(date).replace(tzinfo=UTC) + timedelta(minutes=draw.randrange(0, 1200, 5))
    rules = Rules(as_of, zone, draw.choice([15, 30, 60, 60]), squared=draw.random() < 0.4)
    today = rules.wall(0).replace(hour=0, minute=0)
    for calendar in ("one", "two"):
        rules.shifts += [(calendar, day, time(9), time(14), None, None) for day in draw.sample(range(1, 8), 5)]
        for starts, ends in [(clock(), clock()) for _ in range(draw.randrange(3))]:
            valid = maybe(0.3, today.date()), maybe(0.3, today.date() + timedelta(days=1))
            rules.shifts += [(calendar, day, starts, ends, *valid) for day in draw.sample(range(1, 8), 5)]
        for _ in range(draw.randrange(3)):
            start = today + timedelta(minutes=draw.randrange(0, 3000, 30))
            end = start + timedelta(minutes=draw.randrange(30, 1500, 30))
            rules.exceptions.append((calendar, start, end, draw.random() < 0.4))
    rules.machines = {f"M{n}": draw.choice([None, "one", "one", "two"]) for n in range(draw.randint(1, 3))}
    names = list(rules.machines)
    for _ in range(draw.randrange(4)):
        start = draw.randrange(-300, 1500, 10)
        rules.downtime.append((draw.choice(names), start, maybe(0.9, start + draw.randrange(10, 600, 10))))
    for number in range(jobs):
        kind = draw.choice(["pinned", "started", "assigned", "listed", "listed", "free", "free", "free"])
        rules.jobs[f"J{number}"] = {
            "minutes": draw.randrange(10, 400, 5),
            "weight": draw.choice([0, 1, 2, 5, 0.3, 2.75]),
            "release": maybe(0.4, draw.randrange(-100, 900, 5)),
            "due": maybe(0.9, draw.randrange(-200, 1200, 5)),
            "machine": draw.choice(names) if kind in ("pinned", "started", "assigned") else None,
            "pinned": draw.randrange(0, 1500, 15) if kind == "pinned" else None,
            "started": -draw.randrange(0, 500, 5) if kind == "started" else None,
        }
        if kind == "listed":
            listed = draw.sample(names, draw.randint(1, len(names)))
            rules.choices[f"J{number}"] = {name: maybe(0.5, draw.randrange(10, 400, 5)) for name in listed}
    for rows in (rules.pauses, rules.pauses, rules.overtime):
        if draw.random() < 0.5:
            start = draw.randrange(-300, 900, 10)
            rows.append((draw.choice(names), start, start + draw.randrange(10, 400, 10)))
    for job in rules.jobs.values():
        job["may_pause"] = maybe(0.6 * has_unbroken_jobs(seed), False)
    return rules


def store(shop, rules, **where):
    shop.execute("DELETE FROM lagdb.machine")
    shop.set(time_zone=rules.zone, slot=f"{rules.slot} min", objective="squared" if rules.squared else "linear")
    shop.calendar("one").calendar("two")
    for calendar, weekday, starts, ends, valid_from, valid_to in rules.shifts:
        times = {"starts": f"{starts:%H:%M}", "ends": f"{ends:%H:%M}", "valid_from": valid_from, "valid_to": valid_to}
        shop.insert("shift", calendar=calendar, weekday=weekday, **times)
    for calendar, starts, ends, is_open in rules.exceptions:
        shop.insert("calendar_exception", calendar=calendar, starts=starts, ends=ends, is_open=is_open)
    for name, calendar in rules.machines.items():
        shop.machine(name, calendar=calendar, **where)
    for machine, start, end in rules.downtime:
        shop.down(machine, rules.moment(start), rules.moment(end), **where)
    for machine, start, end in rules.pauses:
        shop.down(machine, rules.moment(start), rules.moment(end), jobs_resume=True, **where)
    for machine, start, end in rules.overtime:
        shop.insert("overtime", machine=machine, starts_at=rules.moment(start), ends_at=rules.moment(end), **where)
    for name, job in rules.jobs.items():
        times = {f"{column}_at": rules.moment(job[column]) for column in ("release", "due", "pinned", "started")}
        own = {column: job[column] for column in ("weight", "machine", "may_pause")}
        shop.job(name, f"{job['minutes']} min", **own, **times, **where)
        for machine, minutes in rules.choices.get(name, {}).items():
            shop.insert("job_machine", job=name, machine=machine, duration=minutes and f"{minutes} min", **where)


def solve_and_check(shop, rules, **arguments):
    run = shop.audited(as_of=rules.as_of, **arguments)
    plan = {
        row.job: (row.machine, rules.minute(row.start_at), rules.minute(row.end_at)) for row in shop.view("schedule")
    }
    segments = defaultdict(list)
    for row in shop.view("schedule_segments"):
        segments[row.job].append((rules.minute(row.start_at), rules.minute(row.end_at)))
    rules.check(plan, segments)
    assert run.cost == pytest.approx(sum(rules.cost(name, end) for name, (_, _, end) in plan.items()))
    assert set(rules.jobs) - set(plan) == {row.job for row in shop.view("problems") if row.is_planned is False}
    for late in shop.view("lateness_causes"):
        assert min(late.unavoidable_hours, late.downtime_hours, late.queue_hours) >= 0
    return run, plan


def has_stuck_job(shop):
    """A started job that can never finish holds its machine for good, which the oracle's search does not model."""
    return any("end is not known" in row.problem for row in shop.view("problems"))


def some_in_sql(seeds):
    return [pytest.param(seed, marks=[pytest.mark.in_sql] * (seed % 8 == 1)) for seed in seeds]


@pytest.mark.parametrize("seed", some_in_sql(range(int(os.environ.get("LAGDB_TEST_SHOPS", 25)))))
def test_tiny_shops_against_brute_force(shop, seed):
    rules = random_rules(seed, jobs=5)
    store(shop, rules)
    run, plan = solve_and_check(shop, rules, time_limit="1 s")
    optimum = run.cost if has_stuck_job(shop) else rules.optimum(plan)
    slack = 1e-9 * max(1, optimum)
    assert run.dual_bound - slack <= run.lower_bound <= optimum + slack
    assert optimum - slack <= run.cost

    # No job waits needlessly, and none is left out that would have fitted somewhere.
    held = [
        place for name, place in plan.items() if {rules.jobs[name]["pinned"], rules.jobs[name]["started"]} != {None}
    ]
    for name, (machine, start, end) in plan.items():
        if (machine, start, end) not in held and not has_stuck_job(shop):
            ends = [other[2] for other in plan.values() if other[0] == machine and other[1] < start]
            assert rules.earliest(name, machine, max([rules.origin, *ends]), held) == (start, end)
    for name in set(rules.jobs) - set(plan):
        if {rules.jobs[name]["pinned"], rules.jobs[name]["started"]} == {None} and not has_stuck_job(shop):
            assert not any(
                rules.earliest(name, machine, rules.origin, list(plan.values())) for machine in rules.machines
            )


@pytest.mark.parametrize("seed", some_in_sql(range(1000, 1008)))
def test_larger_shops_stay_feasible_and_calm(shop, seed):
    rules = random_rules(seed, jobs=25)
    store(shop, rules)
    method = "classic" if seed % 2 and not has_unbroken_jobs(seed) else "auto"
    first, plan = solve_and_check(shop, rules, iterations=10, method=method)
    second, again = solve_and_check(shop, rules, iterations=10, seed=1, mode=["full", "cold", "repair"][seed % 3])
    assert again == plan or second.cost < first.cost
