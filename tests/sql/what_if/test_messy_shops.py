"""Random messy shops and plants, in which questions are asked, offers held, scenarios applied and steps pinned."""

import os
from collections import Counter

import psycopg

from tests.sql.asking import ask, call
from tests.sql.random_shops import RandomShop

SEEDS = range(1, 1 + int(os.environ.get("LAGDB_TEST_SHOPS", 4)))
REFUSALS = psycopg.errors.InvalidParameterValue, psycopg.errors.FeatureNotSupported


def messy(shop, seed):
    """Half are plants with two work centers. Give one of its work centers, and the run."""
    world = RandomShop(shop, seed)
    if seed % 6 in (1, 2, 5):
        world.with_changeovers()
    if seed % 2:
        world.with_routings().with_annex()
    if shop.value("SELECT frozen_for > '0' FROM lagdb.work_center WHERE work_center = 'shop'"):
        solve(world, mode="repair")  # so that the next run has jobs to freeze
    return world.random.choice(world.members), solve(world)


def solve(world, **arguments):
    return world.solve(time_limit="0.03 s", iterations=20, **arguments)


def is_at_most(cost, limit):
    return cost <= limit * (1 + 1e-9) + 1e-9


def left_out(world, run):
    query = "SELECT member_no, job FROM lagdb_private.run_problem WHERE run_id = %s AND NOT is_planned"
    return set(world.shop.rows(query, run.run_id))


def capacity_changes(world, machine):
    starts_at = world.time(-1, 4)
    ends_at = world.random.choice([None, *(starts_at + world.unit * length for length in (0.5, 3, 3))])
    times = {"starts_at": starts_at, "ends_at": ends_at}
    down = {"action": "add_downtime", "machine": machine, **times}
    yield "capacity", {"machine": machine, **times}, [down]
    [row] = world.rows("machine", f"machine = '{machine}'")
    if row.available_from is None and not world.rows("downtime", f"machine = '{machine}'"):
        yield "capacity", {"machines": -1, **times}, [down]
    extra = {"action": "add_machine", "machine": "X", "calendar": row.calendar}
    if not world.rows("changeover", f"machine = '{machine}'"):  # else X is no twin of it
        dates = {"available_from": starts_at, "available_until": ends_at}
        yield "capacity", {"machines": 1, "pool": machine, **times}, [extra | dates]


def job_changes(world, plan):
    job, other = world.random.sample(plan, 2)
    for name in (job.job, world.random.choice([row for row in plan if row.state != "waiting"] or plan).job):
        longer = {"job": name, "duration": world.duration()}
        if {row.duration is None for row in world.rows("job_machine", f"job = '{name}'")} != {False}:
            yield "duration", longer, [{"action": "change_job", **longer}]  # else no scenario can make it true
    urgent = {"job": job.job, **world.priority()}
    yield "priority", urgent, [{"action": "change_job", **urgent}]
    yield "drop", {"job": other.job}, [{"action": "drop_job", "job": other.job}]


def placing_changes(world, plan, machine):
    new, start_at = {"duration": world.duration(), "family": world.family(), **world.priority()}, world.time(0, 8)
    pin = {"pinned_at": start_at, "machine": machine}
    yield "new_job", new, [{"action": "add_job", "job": "N", **new}]
    yield "new_job", {"start_at": start_at, **new}, [{"action": "add_job", "job": "N", **new, **pin}]
    movable = [row for row in plan if row.state in ("waiting", "frozen", "pinned")]
    world.random.shuffle(movable)
    for job in movable[:1]:
        if not world.rows("job", f"job = '{job.job}' AND machine <> '{machine}'"):
            yield "move", {"job": job.job, "start_at": start_at}, [{"action": "change_job", "job": job.job, **pin}]
    if len(pair := [row for row in movable if row.state != "pinned"][:2]) == 2:
        pins = [
            {"action": "change_job", "job": one.job, "machine": other.machine, "pinned_at": other.start_at}
            for one, other in (pair, pair[::-1])
        ]
        yield "swap", {"job": pair[0].job, "other_job": pair[1].job}, pins


def changes(world):
    """Give questions, each with its arguments and the rows of a scenario that makes it true."""
    plan, machine = world.shop.view("schedule", "job"), world.random.choice(world.machines)
    if len(plan) < 2:
        return []
    return [*capacity_changes(world, machine), *job_changes(world, plan), *placing_changes(world, plan, machine)]


def is_as_asked(world, question, arguments, answer):
    """Tell whether the scenario is the very change that `cost_at_most` is for. `cost_at_least` covers more."""
    if question == "capacity" and arguments.get("machines") == 1:  # the scenario's machine is no twin of the pool's
        return not world.rows("job_machine") and not world.rows("overtime")
    if question == "duration":
        return not world.rows("job_machine", f"job = '{arguments['job']}' AND duration IS NOT NULL")
    if "start_at" in arguments:
        return len(world.machines) == 1 and answer.start_at == arguments["start_at"]
    return question != "swap" or len({world.shop.plan()[job][0] for job in arguments.values()}) == 2


def check_answers(world, run, checked):
    """Compare each answer with its scenario. Yield the scenarios' runs."""
    fixed = {row.job for row in world.shop.view("schedule") if row.state in ("started", "pinned")}
    was_left_out = left_out(world, run)
    for number, (question, arguments, rows) in enumerate(changes(world)):
        try:
            answer = ask(world.shop, question, **arguments)
        except REFUSALS:
            continue  # such as a start in closed time
        for row in rows:
            world.shop.insert("scenario_change", scenario=str(number), **row)
        changed, context = solve(world, scenario=str(number)), (question, arguments, answer)
        yield changed
        # The guarantees are for the same jobs, though they allow for fixed ones that lose their machine.
        is_plain = run.plant is None and not world.rows("changeover")
        excused = fixed if is_plain and question in ("capacity", "duration") else set()
        if not {job for _, job in left_out(world, changed) - was_left_out} <= excused:
            assert answer.cost_at_most is None or not is_as_asked(world, *context), context
        elif was_left_out <= left_out(world, changed):
            assert is_at_most(answer.cost_at_least, changed.cost), context
            assert 0 <= answer.cost_at_least <= answer.cost_estimate, context
            if answer.cost_at_most is not None and is_as_asked(world, *context):
                assert is_at_most(changed.lower_bound, answer.cost_at_most), context
                assert answer.cost_estimate <= answer.cost_at_most, context
                checked["reached"] += changed.cost >= answer.cost_at_most * 0.999
            checked[question] += 1
            checked["tight"] += 0 < changed.cost <= answer.cost_at_least * 1.001


def check_application(world, promised):
    world.shop.execute("SELECT lagdb.apply_scenario(%s, %s)", world.scope.name, promised.scenario)
    run = solve(world)
    assert stored_jobs(world, run) == stored_jobs(world, promised)
    assert is_at_most(run.lower_bound, promised.cost) and is_at_most(promised.lower_bound, run.cost)
    return run


def stored_jobs(world, run):
    query = """SELECT member_no, job, duration, weight, due_at, release_slot, family, work_order, step, state,
                      CASE WHEN state IN ('started', 'pinned') THEN (machine, start_at, end_at)::text END
               FROM lagdb_private.run_job WHERE run_id = %s"""
    return set(world.shop.rows(query, run.run_id))


def offers_of(shop, function, **arguments):
    try:
        return call(shop, function, **arguments)
    except psycopg.errors.InvalidParameterValue as refusal:
        assert "no machine is open and up" in str(refusal)
        return []


def hold_job(world, option):
    """Hold an offer as documented. Give its rows by the names of their jobs."""
    job = {"duration": world.duration(), "family": world.family(), **world.priority()}
    job["release_at"] = world.random.choice([None, world.time(0, 5)])
    for offer in offers_of(world.shop, "quote", **job):
        if offer.option == option and offer.machine:
            world.shop.job(option, machine=offer.machine, pinned_at=offer.start_at, **job)
            return {option: offer}
    return {}


def hold_order(world):
    centers, priority = [world.random.choice(world.members).shop.name for _ in range(3)], world.priority()
    durations = [world.unit * world.random.randint(1, 2) for _ in centers]
    rows = offers_of(world.scope, "quote_order", work_centers=centers, durations=durations, **priority)
    offers = {f"new/{row.step}": row for row in rows if row.option == "no_delay"}
    world.scope.insert("work_order", work_order="new", **priority)
    for (name, row), duration in zip(offers.items(), durations, strict=False):
        pin = {"work_center": row.work_center, "machine": row.machine, "pinned_at": row.start_at}
        world.shop.job(name, duration, work_order="new", step=row.step, **pin)
    return offers


def check_held(world, before, offers, checked):
    """No job is lost, the offer ends when it said, and it may cost no more than it said."""
    if not offers:
        return before
    run = solve(world, mode="repair")
    assert left_out(world, run) <= left_out(world, before), offers
    ends = {row.job: row.end_at for row in world.scope.rows("SELECT * FROM lagdb_report.schedule")}
    for name, offer in offers.items():
        assert ends[name] == offer.end_at, offer
    if left_out(world, run) == left_out(world, before):
        assert is_at_most(run.lower_bound, before.cost + offer.cost_change), offers
    checked[offer.option] += offer.end_at < max(ends.values())
    return run


def pin_the_plan(world):
    """Pin the jobs where they are, and give their ends."""
    plan = world.shop.rows("SELECT * FROM lagdb_report.schedule WHERE state <> 'instant'")
    for row in plan:
        if row.state in ("waiting", "frozen"):
            world.shop.part(row.work_center).update("job", row.job, machine=row.machine, pinned_at=row.start_at)
    return {(row.work_center, row.job): row.end_at for row in plan}


def check_shop(shop, seed, checked):
    world, run = messy(shop, seed)
    if scenarios := list(check_answers(world, run, checked)):
        run = check_application(world, world.random.choice(scenarios))
    run = check_held(world, run, hold_job(world, "no_harm"), checked)
    if run.plant:
        run = check_held(world, run, hold_order(world), checked)
    # With every job pinned, an offer that moved one would lose it.
    offers, ends = hold_job(world, "no_delay"), pin_the_plan(world)
    run = check_held(world, run, offers, checked)
    rows = world.shop.rows("SELECT * FROM lagdb_report.schedule")
    assert {(row.work_center, row.job): row.end_at for row in rows}.items() >= ends.items()
    assert world.shop.failed_checks(run) == {}


def test_no_job_is_lost_no_guarantee_is_false_and_a_scenario_is_its_application(shop):
    checked = Counter()
    for seed in SEEDS:
        try:
            check_shop(shop, seed, checked)
        except Exception as failure:
            failure.add_note(f"seed {seed}")
            raise
    assert (+checked).keys() >= {"capacity", "duration", "priority", "drop", "new_job", "no_harm", "no_delay", "tight"}
    assert checked["move"] + checked["swap"] and checked["reached"] > 10, checked
