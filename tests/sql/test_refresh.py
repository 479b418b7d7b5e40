"""Inputs that are renamed or reloaded."""

import pytest

from tests.processes import ROOT, run_postgres


def test_renaming_keeps_frozen_jobs_and_the_last_plan(shop):
    shop.set(frozen_for="3 hours").machine("M2").job("A", 2, due_at=2).job("B", 2, due_at=2).job("C", 2, due_at=4)
    shop.solve()
    before = shop.plan()
    for old, new in (("M1", "spare"), ("M2", "M1"), ("spare", "M2")):
        shop.update("machine", old, machine=new)
    run = shop.update("job", "A", job="a").job("rush", 1, due_at=1, weight=100).audited()
    swapped = {"M1": "M2", "M2": "M1"}
    for old, new in (("A", "a"), ("B", "B"), ("C", "C")):
        assert shop.plan()[new] == (swapped[before[old][0]], *before[old][1:])
    assert (run.jobs_resequenced, shop.problems(), [row.job for row in shop.view("changes")]) == (0, {}, ["rush"])
    shop.audited()
    assert (shop.view("changes"), shop.value("SELECT count(*) FROM lagdb_private.renaming")) == ([], 0)


def test_a_job_that_lost_its_machine_list_is_named(shop):
    shop.machine("M2").job("A", 2).job("B", 2).job("started", 2)
    for job in ("A", "started"):
        shop.insert("job_machine", job=job, machine="M2")
    shop.solve()
    shop.execute("DELETE FROM lagdb.job")
    shop.job("A", 2).job("B", 2).job("started", 2, machine="M2", started_at=0).solve()
    [row] = shop.view("problems")
    assert (row.job, row.is_planned) == ("A", True) and "job_machine" in row.problem and "MERGE" in row.remedy


def refresh(shop, recipe="refresh_jobs.sql", target="work_center=shop"):
    run_postgres("psql", "--dbname", shop.dsn, "-v", target, "-v", "source=erp_jobs", "-f", str(ROOT / "jobs" / recipe))


@pytest.fixture
def erp(shop):
    shop.execute("""CREATE TABLE erp_jobs (
        job text, duration interval, weight float8, release_at timestamptz, due_at timestamptz, due_on date,
        work_center text, work_order text, step integer, wait_after interval, family text)""")
    yield shop
    shop.execute("DROP TABLE erp_jobs")


def test_the_refresh_recipe_keeps_machine_lists_and_floor_state(erp):
    erp.machine("M2").job("same", 2).job("longer", "24 hours").job("gone", 2).job("done", 1, finished_at=0)
    erp.job("running", 5, machine="M1", started_at=-1).insert("job_machine", job="longer", machine="M2").solve()
    erp.execute("INSERT INTO erp_jobs VALUES ('same', '2 h'), ('longer', '1 day'), ('new', '1 h')")
    refresh(erp)
    run = erp.solve()
    jobs = dict(erp.rows("SELECT job, duration::text FROM lagdb.job"))
    assert (set(jobs), jobs["longer"]) == ({"same", "longer", "new", "running", "done"}, "1 day")
    assert (erp.plan()["longer"][0], erp.plan()["running"], erp.problems()) == ("M2", ("M1", -1, 4), {})
    refresh(erp)
    assert not erp.run(run.run_id).is_stale


@pytest.mark.parametrize("rows", ["SELECT 'A', '1 h' WHERE false", "VALUES ('B', '1 h'), ('B', '2 h')"])
def test_an_empty_or_doubled_source_changes_nothing(erp, rows):
    erp.job("A", 2).execute(f"INSERT INTO erp_jobs {rows}")
    with pytest.raises(AssertionError, match=r"no rows|duplicate key|second time"):
        refresh(erp)
    assert erp.rows("SELECT job FROM lagdb.job") == [("A",)]


def test_the_recipe_for_orders_keeps_links_and_floor_state_and_refuses_a_bad_source(erp, plant):
    plant.order("X", ("Saw", 1, {"finished_at": -1}), ("Mill", 1), ("Saw", 1)).order("gone", ("Saw", 1))
    plant.order("bought").link("X", "bought").job("cleaning", 1, work_center="Saw")
    erp.execute("""INSERT INTO erp_jobs (work_center, job, work_order, step, duration, weight) VALUES
        ('Mill', 'X/20', 'X', 20, '3 h', 5), ('Saw', 'N/1', 'N', 1, '1 h', 2), ('Mill', 'N/2', 'N', 2, '1 h', 2)""")
    refresh(erp, "refresh_orders.sql", "plant=works")
    for column, refusal in (("weight = 3", r"must agree.*\n.*=\(N\)"), ("work_center = 'shop'", "'shop' is not in")):
        erp.execute(f"UPDATE erp_jobs SET {column} WHERE job = 'N/2'")
        with pytest.raises(AssertionError, match=refusal):
            refresh(erp, "refresh_orders.sql", "plant=works")
    jobs = dict(erp.rows("SELECT job, date_part('hour', duration) FROM lagdb.job"))
    assert jobs == {"X/10": 1, "X/20": 3, "N/1": 1, "N/2": 1, "cleaning": 1}
    assert dict(erp.rows("SELECT work_order, weight FROM lagdb.work_order")) == {"X": 5, "N": 2, "bought": 1}
