"""Random crews and tools, with every other rule, against the oracles."""

import os
from collections import Counter, defaultdict

import pytest

from tests.planning.crew_oracle import Crewed, Need, Resource
from tests.planning.memory import MemoryShop
from tests.planning.test_brute_force import FAMILIES, Draw, tiny_plant
from tests.planning.test_random_shops import random_rules, solve_and_check, some_in_sql, store

SEEDS = range(int(os.environ.get("LAGDB_TEST_SHOPS", 8)))


def crewed_plant(seed, more_jobs):
    tiny, draw = tiny_plant(seed, more_jobs), Draw(f"crews {seed}")

    def resource(name):
        kind, starts = draw.choice(["crew", "crew", "tool"]), draw.sample(range(-2, 12), draw.randrange(3))
        changes = [(draw.choice([-1, -1, 1]), start, start + draw.randint(1, 6)) for start in starts]
        on_shifts = draw.random() < (0.5 if kind == "crew" else 0.1)
        return Resource(name, kind, draw.choice([1, 1, 2]), on_shifts, draw.sample("st", draw.randint(1, 2)), changes)

    def need():
        job = draw.choice(tiny.jobs)
        matches = draw.maybe(0.2, job.job), draw.maybe(0.2, "M1"), draw.maybe(0.2, draw.choice(FAMILIES))
        what = draw.choice([(draw.choice("PQR"), None), (None, draw.choice("st"))])
        return Need(job.work_center, *matches, *what, draw.choice([1, 1, 0.5]), draw.choice(["all", "setup", "run"]))

    jobs = [
        job._replace(finished_at=None, setup=draw.choice([None, 1, 2]), may_pause=draw.maybe(0.15, False))
        for job in tiny.jobs
    ]
    others = vars(tiny) | {"jobs": jobs, "rules": draw.rules("Mill") | tiny.rules if seed % 2 else {}}
    needs = [need() for _ in range(draw.randint(2, 4))]
    return Crewed(**others, resources=list(map(resource, "PQR")), needs=needs, by_day=seed % 5 == 2)


@pytest.mark.parametrize("seed", some_in_sql(SEEDS))
def test_tiny_plants_against_brute_force(plant, seed):
    tiny = crewed_plant(seed, more_jobs=2)
    tiny.store(plant)
    run = plant.audited(time_limit="2 s", iterations=20)
    cost, has_plan_below = tiny.check_plan(plant)
    assert run.cost == pytest.approx(cost) and not has_plan_below(run.lower_bound - 1e-6)
    for late in plant.view("lateness_causes"):
        assert min(late.unavoidable_hours, late.downtime_hours, late.queue_hours) >= 0


@pytest.mark.parametrize("seed", some_in_sql(SEEDS[1::5]))
def test_replans_keep_frozen_work_and_its_people(plant, seed):
    tiny = crewed_plant(seed, more_jobs=9)
    tiny.store(plant)
    plant.set(frozen_for="5 days" if tiny.by_day else "5 hours", time_limit="0.1 s").audited(iterations=3)
    soon = {row.job for row in plant.view("schedule") if tiny.slot(row.start_at) < 5 and row.end_at > row.start_at}
    before = sorted(use for use in plant.used_slots() if use[0] in soon)
    plant.audited(iterations=3, seed=1)
    tiny.check_plan(plant)
    if not plant.problems():
        assert sorted(use for use in plant.used_slots() if use[0] in soon) == before

    if isinstance(plant, MemoryShop):
        live = plant.inputs()
        plant.capacity("P", -1, 2, 30).audited(live=live, iterations=3)
    else:
        absence = {"resource": "P", "change": -1, "starts_at": 2, "ends_at": 30}
        plant.insert("scenario_change", work_center="Saw", scenario="s", action="add_capacity", **absence)
        plant.audited(scenario="s", iterations=3)
    plant.audited(as_of=1.5, mode="repair")


@pytest.mark.parametrize("seed", some_in_sql(SEEDS))
def test_times_within_slots_and_clock_changes(plant, seed):
    rules, draw = random_rules(seed, jobs=8), Draw(seed)
    store(plant, rules, work_center="Saw")
    start = draw.randrange(-100, 900, 10)
    absence = range(start, start + draw.randrange(10, 300, 10))
    plant.resource("crew", calendar="one").capacity("crew", 1, calendar="two").need(
        "Saw", resource="crew", during="run"
    )
    plant.capacity("crew", -1, rules.moment(absence.start), rules.moment(absence.stop), calendar="one")
    setups = {name: draw.randrange(0, 90, 10) for name in rules.jobs}
    for name, minutes in setups.items():
        plant.update("job", name, setup=f"{minutes} min")
    _, plan = solve_and_check(plant, rules, time_limit="1 s", iterations=5)

    worked, load = defaultdict(list), Counter()
    for row in plant.view("schedule_segments", "start_at"):
        worked[row.job] += range(rules.minute(row.start_at), rules.minute(row.end_at))
    for name in plan:
        if rules.jobs[name]["started"] is None:
            setup = setups[name] and worked[name][: setups[name]][-1] + 1
            load.update(
                minute for minute in worked[name] if minute >= setup + (rules.origin - setup) % rules.slot * bool(setup)
            )
    for minute, count in load.items():
        early, late = (rules.calendar_is_open(calendar, minute) for calendar in ("one", "two"))
        assert count <= (early and minute not in absence) + late
