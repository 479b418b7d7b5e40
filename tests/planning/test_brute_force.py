"""Random changeovers, routings and jobs that may not pause, against brute force."""

import os
import random
from dataclasses import replace
from itertools import product

import pytest

from tests.planning.brute_force import Job, Machine, Order, Tiny

SEEDS = range(int(os.environ.get("LAGDB_TEST_SHOPS", 8)))
FAMILIES = ["red", "grey", "white"]


class Draw(random.Random):
    pins = 0.15

    def maybe(self, chance, value):
        return value if self.random() < chance else None

    def machines(self, work_center):
        for number in range(1, self.randint(1, 2) + 1):
            start = self.randrange(1, 12)
            down = range(start, start + self.choice([0, 0, 1, 3]))
            yield Machine(work_center, f"M{number}", self.random() < 0.4, self.choice([None, *FAMILIES]), down)

    def rules(self, work_center):
        """Some changeovers are so long that the way round is quicker."""
        keys = product([None, "M1"], [None, *FAMILIES], [None, *FAMILIES])
        chosen = [key for key in keys if self.random() < (0.1 if key[0] else 0.5)]
        return {(work_center, *key): self.choice([0, 1, 1, 2, 6]) for key in chosen}

    def job(self, work_center, name, **given):
        job = Job(work_center, name, self.randint(1, 4), self.choice([1, 2, 5]), self.maybe(0.2, self.randrange(8)))
        job = job._replace(family=self.maybe(0.8, self.choice([*FAMILIES, "rare"])), **given)
        kind = self.random()
        if kind < self.pins:
            return job._replace(machine="M1", pinned_at=self.choice([self.randrange(8), self.randrange(24, 32)]))
        if kind < self.pins + 0.1:
            return job._replace(machine="M1", finished_at=-self.randrange(3))
        return job

    def start_one(self, jobs):
        if self.random() < 0.4 and (job := jobs[turn := self.randrange(len(jobs))]).duration:
            jobs[turn] = job._replace(machine="M1", started_at=-1, pinned_at=None, finished_at=None)
        return jobs


class PlantDraw(Draw):
    pins = 0.1

    def order(self, name):
        return Order(
            name, self.choice([1, 2, 3]), self.maybe(0.2, self.randrange(6)), self.maybe(0.9, self.randrange(14))
        )

    def step(self, name, order):
        routing = {
            "work_order": order,
            "step": self.choice([10, 20, 20, 30]),
            "wait_after": self.choice([None, 0, 1, 5]),
        }
        job = self.job(self.choice(["Saw", "Mill"]), name, due_at=self.maybe(0.2, 6), **(routing if order else {}))
        return job._replace(duration=0) if job.pinned_at is None and self.random() < 0.1 else job


def assert_bracketed(shop, tiny):
    tiny.store(shop)
    run = shop.audited(time_limit="2 s", iterations=60)
    rows = shop.view("schedule")
    assert run.cost == pytest.approx(tiny.check(rows))
    optimum = tiny.optimum(rows)
    assert run.dual_bound - 1e-6 <= run.lower_bound <= optimum + 1e-6 and optimum <= run.cost + 1e-6
    for late in shop.view("lateness_causes"):
        assert min(late.unavoidable_hours, late.downtime_hours, late.queue_hours) >= 0

    # Only a pin can keep a job out, or those that wait for it.
    planned = {(row.work_center, row.job) for row in rows}
    left_out = [job for job in tiny.jobs if job[:2] not in planned and job.finished_at is None]
    assert all(job.pinned_at is not None or set(tiny.waits_for(job)) & set(left_out) for job in left_out)


def tiny_shop(seed):
    draw = Draw(seed)
    jobs = [draw.job("shop", f"J{number}", due_at=draw.maybe(0.9, draw.randrange(14))) for number in range(5)]
    return Tiny(seed % 3 == 0, list(draw.machines("shop")), draw.start_one(jobs), draw.rules("shop"))


def tiny_plant(seed, more_jobs=3):
    draw = PlantDraw(seed)
    owners = ["X", "Y", "Z", *(draw.choice(["X", "X", "Y", None]) for _ in range(more_jobs))]
    jobs = draw.start_one([draw.step(f"J{number}", order) for number, order in enumerate(owners)])
    links = [(*pair, draw.choice([None, 20])) for pair in ("XY", "XZ", "YZ") if draw.random() < 0.4]
    machines, rules = [*draw.machines("Saw"), *draw.machines("Mill")], draw.rules("Saw") if seed % 2 else {}
    return Tiny(seed % 3 == 0, machines, jobs, rules, [draw.order(name) for name in "XYZ"], links)


def with_unbroken_jobs(tiny, seed):
    """Most machines work shifts, and the jobs are long enough to meet their ends."""
    draw = Draw(seed)
    machines = [machine._replace(on_shifts=draw.random() < 0.9) for machine in tiny.machines]
    jobs = [
        job._replace(may_pause=draw.choice([None, False, False, True]), duration=job.duration and job.duration + 2)
        for job in tiny.jobs
    ]
    return replace(tiny, machines=machines, jobs=jobs, never_pause=[machines[0].work_center] * (seed % 2))


def cases(make):
    """Every fourth goes through SQL, which alone knows what finished jobs mean."""
    for seed in SEEDS:
        for name, tiny in (("plain", make(seed)), ("unbroken", with_unbroken_jobs(make(seed), seed))):
            if seed % 4 == (name == "plain"):
                yield pytest.param(tiny, id=f"{name}-{seed}", marks=pytest.mark.in_sql)
            else:
                jobs = [job._replace(finished_at=None) for job in tiny.jobs]
                yield pytest.param(replace(tiny, jobs=jobs), id=f"{name}-{seed}")


@pytest.mark.parametrize("tiny", list(cases(tiny_shop)))
def test_changeovers(shop, tiny):
    assert_bracketed(shop, tiny)


@pytest.mark.parametrize("tiny", list(cases(tiny_plant)))
def test_plants(plant, tiny):
    assert_bracketed(plant, tiny)


@pytest.mark.in_sql
@pytest.mark.parametrize("seed", SEEDS[::5])
def test_replans_and_scenarios_of_plants_stay_feasible(plant, seed):
    tiny = tiny_plant(seed, more_jobs=9)
    (with_unbroken_jobs(tiny, seed) if seed % 2 else tiny).store(plant)
    plant.set(frozen_for="6 hours", time_limit="0.3 s").solve(iterations=3)
    plant.insert(
        "scenario_change", work_center="Saw", scenario="s", action="add_downtime", machine="M1", starts_at=3, ends_at=5
    )
    plant.audited(scenario="s", iterations=3)
    plant.audited(as_of=1.5, mode="repair")
