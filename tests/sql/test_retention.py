"""Old runs go; current plans and each scenario's last run stay."""

import pytest


@pytest.fixture
def runs(shop):
    shop.job("A", 1).insert("scenario_change", scenario="s", action="drop_job", job="A")
    return [shop.solve(scenario=scenario).run_id for scenario in ("s", "s", None, None, None, None)]


def left_after(shop, age):
    with shop.connection.transaction():
        shop.execute("UPDATE lagdb_private.run SET finished_at = finished_at - %s::interval", age)
        shop.execute("SELECT lagdb_private.remove_old_runs()")
    return [run.run_id for run in shop.view("runs")]


def test_by_count(shop, runs):
    assert left_after(shop.set(keep_runs=3), "1 hour") == [runs[1], *runs[3:]]


def test_by_age(shop, runs):
    assert left_after(shop, "29 days") == runs
    assert left_after(shop, "2 days") == [runs[1], *runs[4:]]
    assert shop.plan() == {"A": ("M1", 0, 1)}


def test_runs_share_an_unchanged_changeover_table_which_goes_with_the_last_of_them(shop):
    def stored():
        return shop.value("SELECT count(*) FROM lagdb_private.changeover_rule")

    left_after(shop, "1 hour")  # the sets of other tests' runs
    shop.changeover(1).changeover(2, "red", "a\ttab").job("A", 1, family="red")
    runs = [shop.audited().run_id, shop.job("B", 1, family="a\ttab").audited().run_id]
    assert stored() == 2
    shop.execute("UPDATE lagdb.changeover SET duration = '3 h' WHERE from_family = 'red'")
    runs += [shop.audited().run_id for _ in range(2)]
    hours = "SELECT max(date_part('hour', duration)) FROM lagdb_private.run_changeover WHERE run_id = %s"
    assert ([shop.value(hours, run_id) for run_id in runs], stored()) == ([2, 2, 3, 3], 4)
    assert (left_after(shop.set(keep_runs=3), "1 hour"), stored()) == (runs[1:], 4)
    assert (left_after(shop.set(keep_runs=2), "1 hour"), stored()) == (runs[2:], 2)
