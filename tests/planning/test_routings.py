"""Orders that pass through several work centers."""

import pytest

from lagdb.db.snapshot import read_snapshot
from lagdb.errors import LagdbError
from lagdb.planning import limits
from tests.planning.memory import MemoryShop
from tests.shop import hours

DAYS = ("08:00", "16:00")


def times(plant):
    return {job: (start, end) for job, (_, start, end) in plant.plan().items()}


def orders(plant):
    return {row.work_order: row for row in plant.view("orders")}


def left_out(plant):
    return {row.job: row.problem for row in plant.view("problems") if row.is_planned is False}


def remarks(plant):
    return {row.work_order: row.problem for row in plant.view("problems") if row.job is None}


def pinned(at):
    return {"machine": "M1", "pinned_at": at}


def test_one_after_another(plant):
    assert plant.order("X", ("Saw", 4), ("Mill", 4), due_at=4).audited().cost == 4
    assert times(plant) == {"X/10": (0, 4), "X/20": (4, 8)}
    assert [(row.job, row.cost) for row in plant.view("schedule", "job")] == [("X/10", 0), ("X/20", 4)]


def test_feed_the_mill(plant):
    plant.order("X", ("Saw", 1), ("Mill", 4), due_at=5).order("Y", ("Saw", 4), ("Mill", 1), due_at=6)
    assert plant.audited().cost == 0
    assert times(plant) == {"X/10": (0, 1), "X/20": (1, 5), "Y/10": (1, 5), "Y/20": (5, 6)}


def test_outside_processing(plant):
    plant.calendar("days", DAYS, weekdays=range(1, 6)).update("machine", "M1", calendar="days")
    plant.order("X", ("Saw", 2, {"wait_after": "3 days"}), ("Mill", 1), release_at=72).audited()
    assert times(plant) == {"X/10": (72, 74), "X/20": (168, 169)}


def test_assembly(plant):
    plant.order("P", ("Saw", 2)).order("Q", ("Saw", 3)).order("R", ("Mill", 1), due_at=5).link("R", "P").link("R", "Q")
    assert plant.audited().cost == 1 and times(plant)["R/10"] == (5, 6)


@pytest.mark.in_sql
def test_half_done(plant):
    plant.order("X", ("Saw", 1, {"finished_at": -1, "wait_after": 3}), ("Mill", 1)).audited()
    assert times(plant) == {"X/20": (2, 3)} and plant.problems() == {}


def test_a_circle(plant):
    plant.order("P", ("Saw", 1)).order("Q", ("Mill", 1)).link("P", "Q").link("Q", "P").order("R", ("Saw", 1))
    plant.order("S", ("Saw", 1), ("Mill", 1)).link("S", "Q", step=20).audited()
    assert set(times(plant)) == {"R/10", "S/10"} and set(left_out(plant)) == {"P/10", "Q/10", "S/20"}
    assert remarks(plant) == {"P": "Orders wait for each other in a circle: P needs Q needs P."}


@pytest.mark.in_sql
def test_names_are_each_work_centers_own(plant):
    plant.calendar("days", DAYS).update("work_center", "Mill", calendar="days", workday="6 hours")
    plant.order("X", due_at=0).set(frozen_for="30 hours")
    for step, work_center in enumerate(["Saw", "Mill"]):
        plant.job("same", "1 day", work_center=work_center, work_order="X", step=step)
    for _ in range(2):
        assert plant.audited().cost == 30
    assert [(row.work_center, row.state) for row in plant.view("schedule", "end_at")] == [
        ("Saw", "frozen"),
        ("Mill", "frozen"),
    ]


def test_equal_steps_run_side_by_side(plant):
    plant.order("X", ("Saw", 1), ("Mill", 3, {"step": 10}), ("Saw", 2), ("Mill", 1, {"step": 30, "wait_after": 4}))
    assert plant.update("work_order", "X", due_at=6, weight=2).audited().cost == 4
    assert times(plant) == {"X/10": (0, 1), "X/20": (0, 3), "X/30": (3, 5), "X/40": (3, 4)}
    assert (orders(plant)["X"].last_job, hours(orders(plant)["X"].end_at)) == ("X/40", 8)


def test_a_jobs_own_due_time_counts_beside_its_orders(plant):
    plant.order("X", ("Saw", 2, {"due_at": 1, "weight": 10}), ("Mill", 2, {"due_at": 3}), due_at=2, weight=100)
    assert plant.audited().cost == 211
    assert [row.cost for row in plant.view("schedule", "job")] == [10, 201] and orders(plant)["X"].cost == 200


def test_a_step_that_takes_no_time_keeps_its_turn_and_its_wait(plant):
    plant.order("X", ("Saw", 2), ("Saw", 0, {"wait_after": "2:30", "due_at": 1}), ("Mill", 1))
    assert plant.audited().cost == 1
    assert times(plant) == {"X/10": (0, 2), "X/20": (2, 2), "X/30": (5, 6)}


@pytest.mark.in_sql
def test_day_slots(plant):
    plant.set(slot="1 day", time_zone="Europe/Berlin")
    plant.order("X", ("Saw", "1 day", {"wait_after": "1 day"}), ("Mill", "2 days"), due_on="2027-03-29")
    assert plant.audited(as_of="2027-03-27 12:00Z").cost == 1


@pytest.mark.parametrize("begun", [{"machine": "M1", "started_at": -1}, {"finished_at": -1}])
@pytest.mark.in_sql
def test_a_step_out_of_order_is_believed(plant, begun):
    plant.order("X", ("Saw", 4), ("Mill", 2, begun), ("Mill", 1)).audited()
    assert times(plant)["X/30"] == (4, 5) and "out of order: job X/10 in Saw" in plant.problems()["X/20"]


def test_what_waits_for_a_bad_step_is_left_out(plant):
    plant.order("X", ("Saw", 1), ("Saw", 1, pinned(-1)), ("Mill", 4, pinned(3))).order("Y", ("Mill", 1)).link("Y", "X")
    plant.order("Z", ("Mill", 8), due_at=8).audited()
    assert times(plant) == {"X/10": (0, 1), "Z/10": (0, 8)} and not orders(plant)["X"].is_planned
    waits = "It waits for job X/20 in Saw, which is not planned."
    assert left_out(plant) == {"X/20": left_out(plant)["X/20"], "X/30": waits, "Y/10": waits}
    assert "has passed" in left_out(plant)["X/20"]


def test_what_waits_for_a_crowded_out_step_is_left_out(plant):
    plant.down("M1", 3, work_center="Saw")
    run = plant.order("X", ("Saw", 2), ("Mill", 1)).order("Y", ("Saw", 2), ("Mill", 1)).audited()
    assert sorted(times(plant).values()) == [(0, 2), (2, 3)] and len(left_out(plant)) == 2 and not run.is_optimal


@pytest.mark.in_sql
def test_earlier_steps_hurry_for_a_pin(plant):
    plant.order("X", ("Saw", 2), ("Mill", 1, pinned(2)), ("Saw", 1)).order("Y", ("Saw", 1), due_at=1)
    assert plant.audited().cost == 2
    assert times(plant) == {"X/10": (0, 2), "X/20": (2, 3), "X/30": (3, 4), "Y/10": (2, 3)}


def test_a_pin_that_cannot_be_reached_is_left_out(plant):
    plant.order("X", ("Saw", 3), ("Mill", 1, pinned(2))).audited()
    assert "before job X/10 in Saw lets it start, at 2027-01-04 11:00" in left_out(plant)["X/20"]

    # Either of these could be reached alone.
    plant.update("job", "X/20", pinned_at=3).order("Y", ("Saw", 3), ("Mill", 1, pinned(4))).audited()
    assert list(left_out(plant)) == ["Y/20"]


def test_frozen_steps_thaw_behind_one_that_slips(plant):
    plant.set(frozen_for="1 day").order("X", ("Saw", 2), ("Mill", 1), ("Mill", 1)).order("Y", ("Mill", 1)).solve()
    plant.update("job", "X/10", duration=3).audited()
    states = {row.job: row.state for row in plant.view("schedule")}
    assert states == {"X/10": "frozen", "X/20": "waiting", "X/30": "waiting", "Y/10": "frozen"}
    assert times(plant)["X/30"] == (4, 5) and set(plant.problems()) == {"X/20", "X/30"}


def test_a_frozen_step_yields_to_a_later_pin(plant):
    plant.set(frozen_for="1 day").order("X", ("Saw", 1), ("Mill", 1), release_at=5).solve()
    plant.update("work_order", "X", release_at=None).update("job", "X/20", **pinned(2)).audited()
    assert times(plant) == {"X/10": (0, 1), "X/20": (2, 3)}


@pytest.mark.in_sql
def test_orders_with_no_jobs_or_none_left(plant):
    plant.order("bought", release_at=3).order("done", ("Saw", 1, {"finished_at": -1, "wait_after": 5}), due_at=-9)
    plant.order("part", ("Saw", 6)).order("kit").link("kit", "part").order("forgotten")
    for name, needs in zip("XYZ", ("bought", "done", "kit"), strict=True):
        plant.order(name, ("Mill", 1)).link(name, needs)
    assert plant.audited().cost == 0
    assert [times(plant)[f"{name}/10"][0] for name in "XYZ"] == [3, 4, 6]
    assert set(remarks(plant)) == {"bought", "kit", "forgotten"} and set(orders(plant)) == {"part", "X", "Y", "Z"}


@pytest.mark.in_sql
def test_no_step_is_unlinked_in_silence(plant):
    plant.order("X", ("Saw", 1), ("Mill", 1)).order("Y", ("Saw", 1)).link("Y", "X", step=20)
    plant.job("late", 1, work_center="Saw", work_order="typo", step=2)
    plant.job("early", 5, work_center="Mill", work_order="typo", step=1)
    plant.update("work_center", "Mill", plant=None).audited()
    assert "not in the plant" in remarks(plant)["X"] and "nothing waits" in remarks(plant)["Y"]
    plant.update("work_center", "Mill", plant=plant.name).audited()
    assert times(plant)["late"][0] >= times(plant)["early"][1] and "does not have" in remarks(plant)["typo"]


@pytest.mark.in_sql
def test_a_lone_work_center_keeps_its_steps_in_order(shop):
    shop.job("B", 1, work_order="X", step=2, due_at=1).job("A", 1, work_order="X", step=1, wait_after=2)
    assert shop.audited().cost == 3 and "in no plant" in shop.problems()[None]


@pytest.mark.in_sql
def test_an_orders_lateness_has_causes_and_a_place(plant):
    plant.order("X", ("Saw", 2), ("Mill", 2), ("Saw", 1), due_at=4).down("M1", 0, 1, work_center="Saw")
    plant.job("other", 4, work_center="Mill", **pinned(2)).audited()
    late = orders(plant)["X"]
    assert (late.tardiness_hours, late.unavoidable_hours, late.downtime_hours, late.queue_hours) == (5, 1, 1, 3)
    assert (late.longest_wait_work_center, late.longest_wait_hours) == ("Mill", 3)
    mill = [row for row in plant.view("shadow_prices", "start_at") if row.work_center == "Mill"]
    assert [row.late_jobs_waiting for row in mill[:9]] == [0, 0, 0, 1, 1, 1, 0, 0, 0]


def test_a_replan_is_calm_until_an_order_becomes_urgent(plant):
    plant.order("X", ("Saw", 2), ("Mill", 2), due_at=50).order("Y", ("Saw", 2), ("Mill", 2), due_at=60).solve()
    before = times(plant)
    assert plant.order("Z", ("Mill", 1)).audited(mode="repair").jobs_resequenced == 0
    assert before.items() <= times(plant).items()
    run = plant.update("work_order", "Y", due_at=4).audited(mode="repair")
    assert (run.cost, run.jobs_resequenced) == (0, 0) and times(plant)["Y/20"] == (2, 4)


@pytest.mark.in_sql
def test_a_scenario_adds_changes_and_drops_orders(plant):
    def change(scenario, action, **columns):
        return plant.insert("scenario_change", work_center="Saw", scenario=scenario, action=action, **columns)

    plant.order("X", ("Saw", 2), ("Mill", 2), due_at=4).order("Y", ("Saw", 2), ("Mill", 2), due_at=5, weight=2).solve()
    change("drop", "drop_order", work_order="X")
    change("ease", "change_order", work_order="X", due_at=6)
    change("rush", "add_order", work_order="R", due_at=1, weight=9)
    change("rush", "add_job", job="R/10", duration=1, work_order="R", step=10)
    plant.set(resequence_cost=0.25)
    assert [plant.audited(scenario=name, iterations=3).cost for name in ("drop", "ease", "rush")] == [0, 0, 3]
    later = {
        row.work_order for row in plant.view("scenario_comparison") if row.scenario == "rush" and row.is_order_later
    }
    assert "X" in later


def test_calendars_reach_past_long_waits(plant):
    plant.calendar("days", DAYS).update("machine", "M1", calendar="days")
    plant.order("X", ("Saw", 1, {"wait_after": "3000 days"}), ("Mill", 1)).audited()
    assert times(plant)["X/20"][0] == 3000 * 24 + 1


def test_a_long_chain_of_links(plant):
    for number in range(1, 1501):
        plant.order(str(number), *[("Saw", 1)] * (number % 2))
    for number in range(2, 1501):
        plant.link(str(number), str(number - 1))
    assert plant.update("work_order", "1499", due_at=0).solve(iterations=1).cost == 750
    assert plant.link("1", "1500").solve().jobs_planned == 0


@pytest.mark.in_sql
def test_a_plant_past_a_limit_is_refused(plant, monkeypatch):
    plant.order("X", ("Saw", 1)).order("Y").order("Z").link("X", "Y").link("X", "Z")
    for name in ("ORDERS", "LINKS"):
        with monkeypatch.context() as patch, pytest.raises(LagdbError, match="limit is 1"):
            patch.setattr(limits, name, getattr(limits, name)._replace(most=1))
            read_snapshot(plant.connection, plant.name, None, 0)
    with pytest.raises(LagdbError, match="years of waiting"):
        MemoryShop("Saw").order("long", *[("Saw", 0, {"wait_after": "3660 days"})] * 11).solve()


@pytest.mark.parametrize(
    ("started_at", "wait", "ready"),
    [(-5, 8, 3), (-9, 8, 0), (2, 8, 10), (-0.5, 2, 2), pytest.param(-47.5, 50, 3, marks=pytest.mark.in_sql)],
)
def test_the_wait_of_a_started_step_that_takes_no_time_counts_from_its_start(plant, started_at, wait, ready):
    plant.order("X", ("Saw", 0, {"wait_after": wait, "machine": "M1", "started_at": started_at}), ("Mill", 1), due_at=0)
    for as_of in (0, min(ready, 1), ready):
        assert plant.audited(as_of=as_of).cost == ready + 1
        assert times(plant)["X/20"] == (ready, ready + 1)


def test_on_day_slots_that_wait_counts_by_dates(plant):
    away = {"wait_after": "3 days", "machine": "M1", "started_at": -40}
    plant.set(slot="1 day").order("X", ("Saw", 0, away), ("Mill", "1 day")).audited()
    assert times(plant)["X/20"] == (16, 40)
