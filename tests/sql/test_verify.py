"""`verify` passes every honest run, and catches a worker that lies."""

import os

import psycopg
import pytest

from tests.shop import at
from tests.sql.random_shops import RandomShop

CHECKS = ["overlaps", "releases", "durations", "cost", "dual_bound", "inputs"]


def verify(shop, run):
    return {row.check_name: row for row in shop.rows("SELECT * FROM lagdb.verify(%s)", run.run_id)}


def failures(shop, run):
    return {name: row.detail for name, row in verify(shop, run).items() if not row.passed}


@pytest.mark.parametrize(("number", "objective"), [(1, "linear"), (2, "linear"), (3, "linear"), (3, "squared")])
def test_the_papers_examples_pass(shop, number, objective):
    run = shop.example(number, objective).solve()
    assert [(name, row.passed) for name, row in verify(shop, run).items()] == [(name, True) for name in CHECKS]


def test_it_says_which_part_of_the_bound_it_has_not_checked(shop):
    run = shop.example(2).solve()  # no prices prove more than 37.75
    assert "lifted lower_bound to 38" in verify(shop, run)["dual_bound"].detail


def test_honest_runs_of_random_shops_pass(shop):
    shop.execute("SET TIME ZONE 'America/St_Johns'")
    states = set()
    for seed in range(200, 200 + int(os.environ.get("LAGDB_TEST_SHOPS", 18))):
        world = RandomShop(shop, seed).varied(seed)
        for mode in ("partial", "repair"):
            run = world.solve(mode=mode)
            checks = verify(shop, run)
            assert checks.keys() >= set(CHECKS) and [row for row in checks.values() if not row.passed] == [], seed
            states |= {row.state for row in shop.view("schedule")}
            world.as_of += world.unit * 0.7
    assert states == {"waiting", "frozen", "pinned", "started", "instant"}


def test_the_ways_in_count_where_prices_stay_zero(shop):
    run = RandomShop(shop, 217).with_changeovers().solve(mode="partial")
    assert [row for row in verify(shop, run).values() if not row.passed] == []


@pytest.mark.parametrize("objective", ["linear", "squared"])
def test_a_long_horizon_passes(shop, objective):
    shop.calendar("days", ("06:00", "22:00")).set(objective=objective, slot="15 min").machine("M2", calendar="days")
    shop.execute("""
        INSERT INTO lagdb.job (work_center, job, duration, weight, release_at, due_at)
        SELECT 'shop', n, (1 + n * 7 % 19) * interval '15 min', 1 + n % 11 / 3.0,
               monday + n % 5 * interval '9 hours', monday + n * interval '37 min'
        FROM generate_series(1, 150) AS n, CAST('2027-01-04Z' AS timestamptz) AS monday""")
    run = shop.solve(iterations=100)
    assert run.dual_bound > 0.5 * run.cost
    assert failures(shop, run) == {}


def test_an_empty_shop_a_scenario_and_far_dates_pass(shop):
    assert failures(shop, shop.solve()) == {}
    shop.machine("M2", available_until="9999-12-31Z").job("A", 2, due_on="9999-12-31").job("B", 2, due_at="1900-01-02Z")
    shop.insert("scenario_change", scenario="more", action="add_job", job="C", duration=1, due_at=0)
    shop.insert("scenario_change", scenario="more", action="add_downtime", machine="M1", starts_at=1)
    run = shop.solve(scenario="more")
    assert (list(verify(shop, run)), failures(shop, run)) == (CHECKS, {})


def test_a_pool_that_works_for_years_beside_a_quick_one_passes(shop):
    shop.calendar("rarely", ("08:00", "09:00"), weekdays=[1]).calendar("days", ("08:00", "16:00"))
    shop.set(calendar="days").machine("M2", calendar="rarely").job("A", 200, machine="M2", due_at=0).job("B", 2)
    assert failures(shop, shop.solve(iterations=20)) == {}


def test_a_stale_run_is_checked_against_its_own_facts(shop):
    run = shop.job("A", 2, due_at=0).solve()
    checks = verify(shop.update("job", "A", duration=5), run)
    assert list(checks) == CHECKS[:-1]
    assert all(row.passed and "stale" in row.detail for row in checks.values())


def test_only_a_run_with_a_plan_can_be_verified(idle_shop):
    with pytest.raises(psycopg.errors.UndefinedObject, match="no run 99"):
        idle_shop.rows("SELECT * FROM lagdb.verify(99)")
    with pytest.raises(psycopg.errors.ObjectNotInPrerequisiteState, match="is queued"):
        idle_shop.rows("SELECT * FROM lagdb.verify(%s)", idle_shop.request())


def shift(job, hours):
    """Move a job in a way that keeps its own row consistent."""
    return f"""run_job SET start_at = start_at + '{hours} h', end_at = end_at + '{hours} h',
        start_slot = start_slot + {hours}, end_slot = end_slot + {hours},
        segments = multirange(tstzrange(start_at + '{hours} h', end_at + '{hours} h')) WHERE job = '{job}'"""


# On M1, A runs 0-2, B 2-5, and C 5-27, over the night. M2 is down 6-8; S has started on it, and P is pinned at 4.
FORGERIES = [
    ("run_job SET start_at = start_at + '1 h' WHERE job = 'A'", "durations", "job 'A'"),
    ("run_job SET start_at = start_at - interval '1 min' WHERE job = 'B'", "overlaps", "'A' and 'B' overlap on 'M1'"),
    ("run_job SET start_at = end_at + '1 h' WHERE job = 'B'", "durations", "job 'B'"),
    (shift("B", -1), "releases", "before its release"),
    (shift("A", -24), "releases", "before the plan"),
    (shift("A", 34), "durations", "working time"),
    (shift("P", 2), "durations", "across downtime"),
    (shift("P", -1), "inputs", "not at its pin"),
    ("run_job SET segments = multirange(range_merge(segments)) WHERE job = 'C'", "durations", "not its open time"),
    ("run_job SET machine = 'M9' WHERE job = 'A'", "durations", "not in its pool"),
    ("run_job SET pool_no = 7 WHERE job = 'A'", "durations", "has no pool"),
    ("run_job SET duration = '9 h' WHERE job = 'S'", "durations", "when its duration has been worked"),
    ("run_job SET cost = cost - 0.001 WHERE job = 'A'", "cost", "job 'A'"),
    ("run_job SET cost = 'NaN' WHERE job = 'A'", "cost", "job 'A'"),
    ("run_job SET tardiness_hours = 0 WHERE job = 'A'", "cost", "job 'A'"),
    ("run_job SET due_slot = NULL WHERE job = 'A'", "cost", "job 'A'"),
    ("run SET cost = cost + 1", "cost", "the run's cost"),
    ("run SET dual_bound = dual_bound - 0.01", "dual_bound", "the stored prices give"),
    ("run SET lower_bound = cost + 1", "dual_bound", "not between 0 and the cost"),
    ("run SET lower_bound = 1", "dual_bound", "above lower_bound"),
    ("run SET origin = origin + '1 h'", "releases", "as_of"),
    ("run_price SET price = price + 1 WHERE first_slot = 0", "dual_bound", "capacity_cost"),
    ("run_price SET price = price + 1 WHERE machines_busy = 0", "dual_bound", "the stored prices give"),
    ("run_price SET price = -1 WHERE first_slot = 0", "dual_bound", "is -1"),
    ("run_price SET price = 'NaN' WHERE first_slot = 0", "dual_bound", "is NaN"),
    ("run_price SET first_position = first_position + 1", "dual_bound", "not for open slots"),
    ("run_price SET machines_available = 5", "dual_bound", "miscounts"),
    ("run_pool SET prices[1] = prices[1] + 1", "dual_bound", "that what-ifs read"),
    ("run SET objective = 'squared'", "inputs", "not the work center's"),
    ("run_job SET job = 'Q' WHERE job = 'A'", "inputs", "neither planned nor listed"),
    ("run_job SET weight = 0, cost = 0 WHERE job = 'A'", "inputs", "another weight"),
    ("run_job SET due_at = NULL WHERE job = 'A'", "inputs", "another due time"),
    ("run_job SET release_at = NULL WHERE job = 'B'", "inputs", "another release"),
    ("run_job SET duration = '90 min' WHERE job = 'A'", "inputs", "another duration"),
    ("run_job SET machine = 'M2' WHERE job = 'B'", "inputs", "may not run it"),
    ("run_job SET state = 'frozen' WHERE job = 'A'", "inputs", "is frozen"),
    ("run_job SET state = 'pinned' WHERE job = 'A'", "inputs", "neither started nor pinned"),
    ("run_job SET slots_by_pool = '{2,0}' WHERE job = 'A'", "inputs", "its duration on 'M2'"),
    (f"run_job SET segments = segments - '{{(,{at(0)})}}' WHERE job = 'S'", "inputs", "not credited"),
    ("run_machine SET down_times = '{}'", "inputs", "other downtime"),
    ("run_machine SET up_slots = up_slots - '{[90,99)}'", "inputs", "slots in which it is up"),
    ("run_pool SET open_slots = open_slots - '{[96,97)}'", "inputs", "its calendar gives"),
    ("run_pool SET calendar = NULL", "inputs", "another calendar"),
]


def test_forged_rows_fail(shop):
    shop.calendar("days", ("08:00", "16:00")).set(calendar="days").machine("M2").down("M2", 6, 8)
    shop.job("A", 2, weight=9, due_at=0).job("B", 3, weight=5, release_at=2, due_at=0, machine="M1")
    shop.insert("job_machine", job="A", machine="M1").insert("job_machine", job="A", machine="M2", duration=7)
    shop.job("C", 6, due_at=0, machine="M1").job("S", 3, machine="M2", started_at=-17)
    run = shop.job("P", 2, machine="M2", pinned_at=4).solve()
    assert [shop.plan()[job] for job in "ABC"] == [("M1", 0, 2), ("M1", 2, 5), ("M1", 5, 27)]
    assert_caught(shop, run, FORGERIES)


def assert_caught(shop, run, forgeries):
    assert failures(shop, run) == {}
    for forgery, check, detail in forgeries:
        with shop.connection.transaction(force_rollback=True):
            assert shop.execute(f"UPDATE lagdb_private.{forgery}").rowcount, forgery
            assert detail in failures(shop, run).get(check, "it passed"), forgery


# M1 is set up for red, and down 9-10. Red runs 0-1, blue 3-5 after its changeover, and grey 12-13 after its own.
CHANGEOVER_FORGERIES = [
    (shift("blue", -1), "changeovers", "too little time for its changeover"),
    (shift("blue", -2), "changeovers", "too soon for its changeover"),
    (shift("grey", -1), "changeovers", "across downtime"),
    ("run_job SET changeover_slots = 1 WHERE job = 'blue'", "changeovers", "not given the 2 slots"),
    ("run_job SET changeover_start_at = start_at WHERE job = 'blue'", "changeovers", "not its open slots"),
    ("run_job SET changeover_hours = 1 WHERE job = 'red'", "changeovers", "does not need"),
    ("run_job SET from_family = 'blue' WHERE job = 'blue'", "changeovers", "follow another family"),
    ("changeover_rule SET duration = '3 h', slots = 3", "changeovers", "too little time"),
    ("changeover_rule SET duration = '3 h'", "changeovers", "is stored as"),
    ("run_job SET ways_in = '{3}' WHERE job = 'blue'", "dual_bound", "can take 2"),
    ("run_job SET ways_in = '{2}' WHERE job = 'red'", "dual_bound", "can take 0"),
    ("run_job SET ways_in = NULL", "dual_bound", "the stored prices give"),
    ("changeover_rule SET duration = '1 h'", "inputs", "as lagdb.changeover has it"),
    ("run_job SET family = NULL WHERE job = 'grey'", "inputs", "another family"),
    ("run_machine SET family = 'blue'", "inputs", "set up for another family"),
]


def test_forged_changeovers_fail(shop):
    shop.changeover(2).update("machine", "M1", family="red").down("M1", 9, 10)
    shop.job("red", 1, family="red", weight=9, due_at=0).job("blue", 2, family="blue", weight=3, due_at=0)
    run = shop.job("grey", 1, family="grey", release_at=10, due_at=0).solve()
    assert shop.plan() == {"red": ("M1", 0, 1), "blue": ("M1", 3, 5), "grey": ("M1", 12, 13)}
    assert list(verify(shop, run)) == [*CHECKS[:3], "changeovers", *CHECKS[3:]]
    assert_caught(shop, run, CHANGEOVER_FORGERIES)


# X saws 0-2, waits an hour, and mills 3-4. Y saws 2-5. Z needs Y through the empty order E, and mills 5-7.
# H has been sawn, and may be milled from 8.
PLANT_FORGERIES = [
    (shift("X/20", -1), "precedence", "before an earlier step of order 'X'"),
    (shift("Z/10", -1), "precedence", "before order 'Y'"),
    ("run_job SET wait_slots = 0", "precedence", "another wait"),
    ("run_order SET end_slot = 3 WHERE work_order = 'X'", "precedence", "said to be done before"),
    (shift("Y/10", -1), "overlaps", "in 'Saw', jobs 'X/10' and 'Y/10' overlap"),
    ("run_job SET pool_no = 3 - pool_no WHERE job = 'X/10'", "durations", "has no pool"),
    ("run_order SET cost = 0 WHERE work_order = 'X'", "cost", "order 'X'"),
    ("run_order SET weight = 1 WHERE work_order = 'X'", "cost", "the run's cost"),
    ("run_job SET order_cost = 0 WHERE job = 'X/20'", "cost", "job 'X/20'"),
    ("run SET dual_bound = dual_bound + 0.01", "dual_bound", "the stored prices give"),
    ("run_node SET next_waits = '{0}' WHERE job = 'X/10'", "dual_bound", "the stored prices give"),
    ("run_node SET next_waits = '{2}' WHERE job = 'X/10'", "dual_bound", "link or wait"),
    ("run_job SET step = 20 WHERE job = 'X/10'", "dual_bound", "link or wait"),
    ("run_link SET step = 20 WHERE work_order = 'Z'", "dual_bound", "link or wait"),
    ("run_node SET ends_order = true WHERE job = 'X/10'", "dual_bound", "counts order 'X' twice"),
    ("run_job SET state = 'frozen' WHERE job = 'X/10'", "dual_bound", "as what it is not"),
    ("run_order SET due_at = NULL", "inputs", "another weight, release or due time"),
    ("run_order SET work_order = 'Q' WHERE work_order = 'X'", "inputs", "is not in the run"),
    ("run_link SET needs_order = 'X' WHERE work_order = 'E'", "inputs", "as lagdb.order_link has it"),
    ("run_job SET wait_after = NULL", "inputs", "another order, step or wait"),
    (shift("H/20", -1), "inputs", "leave it to wait for"),
    ("run_job SET release_slot = 2 WHERE job = 'Y/10'", "inputs", "leave it to wait for"),
    ("run_order SET end_slot = 7 WHERE work_order = 'H'", "inputs", "before a finished step has had its wait"),
    ("run_node SET release_slot = 2 WHERE job = 'Y/10'", "inputs", "holds order 'Y' up"),
]


def test_forged_routings_fail(plant):
    plant.order("X", ("Saw", 2, {"wait_after": 1}), ("Mill", 1), weight=9, due_at=0).order("Y", ("Saw", 3))
    plant.order("E").order("Z", ("Mill", 2), due_at=0).link("E", "Y").link("Z", "E")
    run = plant.order("H", ("Saw", 1, {"finished_at": -1, "wait_after": 9}), ("Mill", 1), due_at=0).solve()
    assert [plant.plan()[job][1] for job in ("X/10", "X/20", "Y/10", "Z/10", "H/20")] == [0, 3, 2, 5, 8]
    assert list(verify(plant, run)) == [*CHECKS[:3], "precedence", *CHECKS[3:]]
    assert_caught(plant, run, PLANT_FORGERIES)
