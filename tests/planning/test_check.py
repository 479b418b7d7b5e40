"""The last check refuses each kind of bad plan."""

from dataclasses import replace

import pytest

from lagdb.planning.check import BadPlan, check_outcome
from lagdb.planning.inputs import (
    HOUR,
    Calendar,
    ChangeoverRule,
    Duration,
    Job,
    Machine,
    Order,
    Plant,
    Settings,
    Shift,
    WorkCenter,
)
from lagdb.planning.outcome import Trouble
from lagdb.planning.planner import Options, plan_plant

SHOP = WorkCenter(
    settings=Settings("UTC", HOUR, squared=False, cost_unit=HOUR, workday=None),
    as_of=0,
    frozen_for=0,
    machines=[Machine("M1", "days", [(10 * HOUR, 11 * HOUR)]), Machine("M2", None, [])],
    calendars={"days": Calendar([Shift(day, 0, 16 * HOUR) for day in range(1, 8)])},
    jobs=[
        Job("A", Duration(0, 2 * HOUR), release_at=HOUR, machine="M1"),
        Job("B", Duration(0, 2 * HOUR), due_at=0, machine="M1", pinned_at=6 * HOUR),
    ],
    job_machines={},
    last_run=None,
)


def plant_of(center, **more):
    return Plant(center.settings, center.as_of, [center], **more)


def plan(center, **more):
    return plan_plant(plant_of(center, **more), Options(time_limit=5))


def check(center, outcome, orders=(), **changes):
    plant = plant_of(center, orders=dict(orders))
    check_outcome(plant, replace(outcome, centers=[replace(outcome.centers[0], **changes)]))


@pytest.fixture(scope="module")
def outcome():
    return plan(SHOP)


def moved(start, end):
    return {"start_at": start * HOUR, "end_at": end * HOUR, "segments": [[start * HOUR, end * HOUR]]}


@pytest.mark.parametrize(
    ("job", "changes", "fault"),
    [
        ("A", moved(0, 2), "before its release"),
        ("A", moved(1, 2), "too little working time"),
        ("A", moved(5, 7), "overlap"),
        ("A", moved(9, 11), "across downtime"),
        ("A", moved(15, 17), "closed"),
        ("A", {"machine": "M2"}, "may not run it"),
        ("A", {"job": "B"}, "planned once"),
        ("B", moved(4, 6), "fixed start"),
        ("B", {"cost": 7.0}, "wrong cost"),
    ],
)
def test_a_bad_row_is_refused(outcome, job, changes, fault):
    rows = [row._replace(**changes) if row.job == job else row for row in outcome.centers[0].jobs]
    with pytest.raises(BadPlan, match=fault):
        check(SHOP, outcome, jobs=(rows))


@pytest.mark.parametrize(
    ("start", "end", "fault"),
    [(5, 6, "cut short"), (5, 7, "not before the job"), (2, 4, "before the machine is free")],
)
def test_a_bad_changeover_is_refused(start, end, fault):
    jobs = [SHOP.jobs[0]._replace(pinned_at=HOUR), SHOP.jobs[1]._replace(family="red")]
    center = replace(SHOP, jobs=jobs, changeovers=[ChangeoverRule(None, None, "red", Duration(0, 2 * HOUR))])
    outcome = plan(center)
    times = {"changeover_start_at": start * HOUR, "changeover_segments": [[start * HOUR, end * HOUR]]}
    with pytest.raises(BadPlan, match=fault):
        check(center, outcome, jobs=([j._replace(**times) if j.family else j for j in outcome.centers[0].jobs]))


@pytest.mark.parametrize(
    ("job", "changes", "fault"),
    [
        ("first", moved(0, 2), "first starts before order X lets it"),
        ("second", moved(3, 4), "second starts before order X lets it"),
        ("second", {"order_cost": 4.0, "cost": 4.0}, "order X has the wrong cost"),
    ],
)
def test_a_broken_routing_is_refused(job, changes, fault):
    first = Job("first", Duration(0, 2 * HOUR), work_order="X", step=1, wait_after=HOUR)
    second = Job("second", Duration(0, HOUR), work_order="X", step=2)
    center, orders = replace(SHOP, jobs=[first, second]), {"X": Order("X", release_at=HOUR, due_at=0)}
    outcome = plan(center, orders=orders)
    rows = [row._replace(**changes) if row.job == job else row for row in outcome.centers[0].jobs]
    with pytest.raises(BadPlan, match=fault):
        check(center, outcome, orders, jobs=rows)


@pytest.mark.parametrize(("of_center", "of_job"), [(True, False), (False, None)])
def test_a_pause_is_refused_in_a_job_that_may_not(of_center, of_job):
    job = Job("A", Duration(0, 2 * HOUR), release_at=15 * HOUR, machine="M1")
    outcome = plan(replace(SHOP, jobs=[job]))
    with pytest.raises(BadPlan, match="job A pauses, and may not"):
        check(replace(SHOP, jobs=[job._replace(may_pause=of_job)], may_pause=of_center), outcome)
    check(replace(SHOP, jobs=[job._replace(may_pause=True)], may_pause=False), outcome)


def test_a_step_within_the_wait_of_a_started_one_that_takes_no_time_is_refused():
    away = Job("away", Duration(0, 0), machine="M2", started_at=-HOUR, work_order="X", step=1, wait_after=3 * HOUR)
    center = replace(SHOP, jobs=[away, Job("next", Duration(0, HOUR), work_order="X", step=2)])
    outcome = plan(center)
    with pytest.raises(BadPlan, match="next starts before order X lets it"):
        check(replace(center, jobs=[away._replace(wait_after=4 * HOUR), center.jobs[1]]), outcome)


def test_work_over_a_started_job_that_was_left_out_is_refused(outcome):
    running = Job("S", Duration(2, 0), machine="M1", started_at=-HOUR)
    with pytest.raises(BadPlan, match="planned over job S"):
        check(replace(SHOP, jobs=[*SHOP.jobs, running]), outcome, problems=([Trouble("S", False, "why", "how")]))


@pytest.mark.parametrize(
    ("machine", "job", "fault"),
    [
        ({"pauses": [(HOUR // 2, HOUR)]}, {}, "works during downtime"),
        ({"finished_work": [(-HOUR, -1)]}, {}, "another job ran"),
        ({}, {"remaining": Duration(0, 2 * HOUR), "reported_at": 0}, "too little working time"),
    ],
)
def test_work_that_a_started_job_cannot_have_done_is_refused(machine, job, fault):
    running = Job("S", Duration(0, 3 * HOUR), machine="M2", started_at=-2 * HOUR)
    center = replace(SHOP, machines=[SHOP.machines[1]], jobs=[running])
    outcome = plan(center)
    with pytest.raises(BadPlan, match=fault):
        check(
            replace(center, machines=[center.machines[0]._replace(**machine)], jobs=[running._replace(**job)]), outcome
        )


@pytest.mark.parametrize("figure", ["cost", "lower_bound", "dual_bound"])
def test_a_false_figure_is_refused(outcome, figure):
    with pytest.raises(BadPlan):
        check(SHOP, replace(outcome, solution=replace(outcome.solution, **{figure: 9.0})))


def test_other_zone_rules_in_the_database_are_reported(outcome):
    [trouble] = plan(SHOP, server_clock=[(0, 0), (HOUR, 2 * HOUR)]).problems
    assert "different rules for UTC by 1970-01-01 01:00" in trouble.problem and outcome.problems == []
