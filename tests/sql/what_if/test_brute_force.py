"""With changeovers and routings too, the changed shop's optimum lies between the two guarantees."""

import math
import os
from collections import Counter
from dataclasses import replace
from itertools import combinations
from types import SimpleNamespace

import psycopg

from tests.planning.brute_force import Job, Machine, Tiny
from tests.planning.test_brute_force import FAMILIES, Draw, PlantDraw
from tests.shop import hours
from tests.sql.asking import ask, call

SEEDS = range(int(os.environ.get("LAGDB_TEST_SHOPS", 4)))
QUESTIONS = {"capacity", "duration", "priority", "drop", "new_job", "move", "swap"}


def changed(tiny, table, row, /, **columns):
    return replace(
        tiny, **{table: [each._replace(**columns) if each == row else each for each in getattr(tiny, table)]}
    )


def without(tiny, is_gone):
    return replace(tiny, jobs=[job for job in tiny.jobs if not is_gone(job)])


def capacity_changes(draw, tiny):
    machine, start = draw.choice(tiny.machines), draw.randrange(6)
    name, times = machine.work_center, {"starts_at": start, "ends_at": start + 2}
    if not machine.down:
        broken = changed(tiny, "machines", machine, down=range(start, start + 2))
        yield "capacity", name, {"machine": machine.machine, **times}, [broken]
        yield "capacity", name, {"machines": -1, "pool": machine.machine, **times}, [broken]
    twin = Machine(name, "added", machine.on_shifts, None, range(start))
    rules = tiny.rules | {(name, "added", *key[2:]): to for key, to in tiny.rules.items() if key[:2] == machine[:2]}
    more = replace(tiny, machines=[*tiny.machines, twin], rules=rules)
    yield "capacity", name, {"machines": 1, "pool": machine.machine, "starts_at": start}, [more]


def job_changes(draw, tiny, jobs):
    for job in draw.sample(jobs, 2):
        # The oracle knows no pin that takes no time.
        duration = draw.randint(2 if job.is_believed else int(job.pinned_at is not None), 5)
        yield (
            "duration",
            job.work_center,
            {"job": job.job, "duration": duration},
            [changed(tiny, "jobs", job, duration=duration)],
        )
        yield "drop", job.work_center, {"job": job.job}, [without(tiny, job.__eq__)]
    urgent = {"weight": draw.choice([1, 9]), "due_at": draw.randrange(9)}
    yield "priority", job.work_center, {"job": job.job, **urgent}, [changed(tiny, "jobs", job, **urgent)]
    facts = {"duration": draw.randint(1, 3), "family": draw.choice([None, *FAMILIES]), **urgent}
    new = Job(job.work_center, "new", **facts)
    yield "new_job", job.work_center, facts, [replace(tiny, jobs=[*tiny.jobs, new])]
    start, more = draw.randrange(8), replace(tiny, jobs=[*tiny.jobs, new])
    yield "new_job", job.work_center, {"start_at": start, **facts}, list(pinned(more, new, start))


def moves(draw, tiny, jobs, plan):
    """`plan` has the rows of `schedule`, by work center and job."""
    movable = [job for job in jobs if job.duration and not job.is_believed]
    draw.shuffle(movable)
    for job in movable[:2]:
        start = max(0, int(hours(plan[job[:2]].start_at)) + draw.randint(-3, 5))
        yield "move", job.work_center, {"job": job.job, "start_at": start}, list(pinned(tiny, job, start))
    pairs = [pair for pair in combinations(movable, 2) if pair[0].work_center == pair[1].work_center]
    for one, other in pairs[:1]:
        if not any(job.pinned_at is not None for job in (one, other)):
            yield "swap", one.work_center, {"job": one.job, "other_job": other.job}, [swapped(tiny, plan, one, other)]


def swapped(tiny, plan, *pair):
    for job, other in (pair, pair[::-1]):
        was, place = plan[job[:2]], plan[other[:2]]
        [machine] = [each for each in tiny.machines if each[:2] == (place.work_center, place.machine)]
        start = int(hours(place.start_at))
        if was.machine == place.machine and was.start_at < place.start_at:  # it ends where the other ended
            start = [hour for hour in range(int(hours(place.end_at))) if machine.is_open(hour)][-job.duration]
        tiny = changed(tiny, "jobs", job, machine=place.machine, pinned_at=start)
    return tiny


def pinned(tiny, job, start):
    machines = [machine.machine for machine in tiny.machines if machine.work_center == job.work_center]
    return (changed(tiny, "jobs", job, machine=machine, pinned_at=start) for machine in machines)


def order_changes(draw, tiny):
    order, gone = draw.sample(tiny.orders, 2)
    urgent = {"weight": draw.choice([1, 9]), "due_at": draw.randrange(12)}
    yield "priority", "works", {"job": order.work_order, **urgent}, [changed(tiny, "orders", order, **urgent)]
    rest = without(tiny, lambda job: job.work_order == gone.work_order)
    rest.orders = [each for each in tiny.orders if each != gone]
    rest.links = [link for link in tiny.links if gone.work_order not in link[:2]]
    yield "drop", "works", {"job": gone.work_order}, [rest]


def optimum(tiny):
    return tiny.optimum([SimpleNamespace(**job._asdict()) for job in tiny.jobs if job.finished_at is None])


def check_no_harm(shop, draw, tiny, run):
    facts = {"duration": draw.randint(1, 3), "family": draw.choice([None, *FAMILIES])}
    name = draw.choice(tiny.machines).work_center
    [offer] = [row for row in call(shop, "quote", name, **facts) if row.option == "no_harm"]
    held = Job(name, "held", machine=offer.machine, pinned_at=int(hours(offer.start_at)), **facts)
    assert optimum(replace(tiny, jobs=[*tiny.jobs, held])) <= run.cost + 1e-6, (held, tiny)


def check_guarantees(shop, draw, tiny, checked):
    """Each change comes with the shops that make it true. The best of them counts."""
    empty(shop)
    tiny.store(shop)
    run = shop.solve(iterations=30, time_limit="0.05 s")
    assert shop.failed_checks(run) == {}, tiny
    jobs = [job for job in tiny.jobs if job.finished_at is None]
    if run.jobs_planned < max(2, len(jobs)):
        return
    open_orders = {job.work_order for job in jobs}
    plan = {(row.work_center, row.job): row for row in shop.view("schedule")}
    questions = [*capacity_changes(draw, tiny), *job_changes(draw, tiny, jobs), *moves(draw, tiny, jobs, plan)]
    check_no_harm(shop, draw, tiny, run)
    if tiny.orders and all(order.work_order in open_orders for order in tiny.orders):
        questions += order_changes(draw, tiny)
    for question, name, arguments, shops in questions:
        try:
            answer = ask(shop, question, name, **arguments)
        except (psycopg.errors.InvalidParameterValue, psycopg.errors.FeatureNotSupported):
            continue  # such as a start in closed time
        best, context = min(map(optimum, shops)), (question, arguments, answer, tiny)
        assert answer.cost_at_least <= best + 1e-6, context
        if answer.cost_at_most is not None:
            assert best - 1e-6 <= answer.cost_at_most >= answer.cost_estimate >= answer.cost_at_least, context
            checked["reached"] += math.isclose(best, answer.cost_at_most)
        checked[question] += 1
        checked["tight"] += 0 < best <= answer.cost_at_least * 1.1


def empty(shop):
    for table in ("job", "work_order", "changeover", "machine", "calendar"):
        shop.execute(f"DELETE FROM lagdb.{table}")


def check_work_center(shop, seed, checked):
    draw = Draw(seed)
    jobs = [draw.job("shop", f"J{number}", due_at=draw.randrange(10)) for number in range(4)]
    tiny = Tiny(seed % 3 == 0, list(draw.machines("shop")), draw.start_one(jobs), draw.rules("shop"))
    check_guarantees(shop, draw, tiny, checked)


def check_plant(plant, seed, checked):
    draw = PlantDraw(seed)
    owners = ["X", "Y", "Z", *(draw.choice(["X", "X", "Y", None]) for _ in range(2))]
    jobs = draw.start_one([draw.step(f"J{number}", order) for number, order in enumerate(owners)])
    links = [(*pair, draw.choice([None, 20])) for pair in ("XY", "XZ", "YZ") if draw.random() < 0.3]
    machines, rules = [*draw.machines("Saw"), *draw.machines("Mill")], draw.rules("Saw") if seed % 2 else {}
    tiny = Tiny(seed % 3 == 0, machines, jobs, rules, [draw.order(name) for name in "XYZ"], links)
    check_guarantees(plant, draw, tiny, checked)


def test_the_guarantees_hold_with_changeovers(shop):
    checked = Counter()
    for seed in SEEDS:
        check_work_center(shop, seed, checked)
    assert checked.keys() >= QUESTIONS and checked["reached"] > 15 and checked["tight"] > 3


def test_the_guarantees_hold_in_a_plant(plant):
    checked = Counter()
    for seed in SEEDS:
        check_plant(plant, seed, checked)
    assert checked.keys() >= QUESTIONS and checked["reached"] > 15 and checked["tight"] > 10
