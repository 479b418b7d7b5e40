"""The scenarios of a plant's work centers form one, which can add, change and drop orders."""

import psycopg
import pytest


def change(plant, action, work_center="works", scenario="s", **columns):
    return plant.insert("scenario_change", work_center=work_center, scenario=scenario, action=action, **columns)


def order_changes(plant):
    plant.solve(scenario="s")
    rows = plant.view("scenario_comparison")
    return rows[0].cost_change, {row.work_order: (row.order_end_change_hours, row.is_order_later) for row in rows}


@pytest.fixture
def works(plant):
    """X is done at +5 and Y at +6, both just in time."""
    return plant.order("X", ("Saw", 1), ("Mill", 4), due_at=5).order("Y", ("Saw", 4), ("Mill", 1), due_at=6)


def test_a_rush_order_shows_which_orders_get_later_and_applies_as_promised(works):
    works.solve()
    change(works, "add_order", work_order="R", weight=10, due_at=2)
    change(works, "add_job", "Mill", job="r", work_order="R", step=1, duration=2, family="red")
    assert order_changes(works) == (2, {"X": (1, True), "Y": (1, True), "R": (None, False)})
    assert len(works.view("schedule")) == 4

    works.execute("SELECT lagdb.apply_scenario('Saw', 's')")
    assert (works.solve().cost, works.view("scenario_comparison")) == (2, [])
    assert [(row.job, row.family) for row in works.view("schedule") if row.work_order == "R"] == [("r", "red")]
    with pytest.raises(psycopg.Error, match="was applied"):
        works.execute("SELECT lagdb.apply_scenario('works', 's')")


def test_an_order_is_later_by_its_wait_although_none_of_its_jobs_moves(works):
    works.solve()
    change(works, "change_job", "Mill", job="Y/20", wait_after=3)
    assert order_changes(works) == (3, {"X": (0, False), "Y": (3, True)})
    assert {row.change for row in works.view("scenario_comparison")} == {"unchanged"}


def test_an_order_that_the_scenario_cannot_plan_is_later_and_no_saving(works):
    works.order("Z", ("Saw", 1)).solve()
    change(works, "add_downtime", "Mill", machine="M1", starts_at=0)
    cost_change, orders = order_changes(works)
    assert (cost_change, orders["X"], orders["Y"], orders["Z"][1]) == (None, (None, True), (None, True), False)


def test_dropping_an_order_takes_its_jobs_and_links(works):
    works.link("Y", "X").solve()
    change(change(works, "drop_order", work_order="X"), "change_order", "Saw", work_order="Y", due_at=4, weight=2)
    assert order_changes(works) == (2 - 4, {"X": (None, False), "Y": (-5, False)})
    works.execute("SELECT lagdb.apply_scenario('works', 's')")
    assert (works.solve().cost, set(works.plan())) == (2, {"Y/10", "Y/20"})


@pytest.mark.parametrize(
    ("action", "columns", "fault"),
    [
        ("add_order", {"work_order": "Y"}, "order 'Y' exists already"),
        ("change_order", {"work_order": "Z", "weight": 2}, "there is no order 'Z'"),
        ("change_order", {"work_order": "X", "weight": 2}, "order 'X' has more than one row"),
        ("add_job", {"job": "new", "duration": 1, "work_order": "Z"}, "there is no order 'Z'"),
        ("add_job", {"job": "new", "duration": 1, "step": 10}, "step and wait_after need work_order"),
        ("change_job", {"job": "X/10", "duration": 2}, "the order of job 'X/10' is dropped"),
        ("drop_job", {"job": "Y/20"}, "there is no job 'Y/20'"),
    ],
)
def test_one_members_fault_refuses_the_whole_scenario(works, action, columns, fault):
    change(change(works, "drop_order", "Mill", work_order="X"), action, "Saw", **columns)
    for call in ("apply_scenario('Mill', 's')", "solve('works', scenario => 's')"):
        with pytest.raises(psycopg.Error, match=rf"does not fit plant 'works': .*\({action}\): {fault}"):
            works.execute(f"SELECT lagdb.{call}")
    assert works.value("SELECT count(*) FROM lagdb.job") == 4


def test_a_lone_work_center_has_no_orders_to_change(shop):
    with pytest.raises(psycopg.Error, match="work center 'shop' is in none"):
        change(shop, "add_order", "shop", work_order="X").request(scenario="s")


def test_its_runs_follow_a_rename_and_go_with_its_last_part(works):
    change(change(works, "drop_job", "Saw", job="X/10"), "drop_job", "Mill", job="X/20").solve(scenario="s")
    works.execute("UPDATE lagdb.scenario SET scenario = 't'")
    run = works.solve(scenario="t")
    works.execute("DELETE FROM lagdb.scenario WHERE work_center = 'Saw'")
    assert ([run.scenario for run in works.view("runs")], works.run(run.run_id).is_stale) == (["t", "t"], True)
    works.execute("DELETE FROM lagdb.scenario")
    assert works.view("runs") == []
