"""Changeovers and overtime follow their machine, and a script that knows neither can still truncate the machines."""

import psycopg
import pytest

from tests.shop import Shop

RELOAD = "TRUNCATE lagdb.job, lagdb.job_machine, lagdb.downtime, lagdb.machine"
GENERAL_RULE = ("shop", None)


@pytest.fixture
def shop(shop):
    shop.machine("M2").changeover(1).changeover(2, machine="M1")
    return shop.insert("overtime", machine="M1", starts_at=0, ends_at=1)


@pytest.mark.parametrize(
    ("change", "rules", "overtime"),
    [
        (RELOAD, [GENERAL_RULE], []),
        ("TRUNCATE lagdb.machine CASCADE", [GENERAL_RULE], []),
        ("TRUNCATE lagdb.work_center CASCADE", [], []),
        ("DELETE FROM lagdb.machine WHERE machine = 'M1'", [GENERAL_RULE], []),
        ("DELETE FROM lagdb.work_center", [], []),
        ("UPDATE lagdb.machine SET machine = machine", [GENERAL_RULE, ("shop", "M1")], [("shop", "M1")]),
        ("UPDATE lagdb.machine SET machine = lower(machine)", [GENERAL_RULE, ("shop", "m1")], [("shop", "m1")]),
        ("UPDATE lagdb.work_center SET work_center = 'new'", [("new", None), ("new", "M1")], [("new", "M1")]),
    ],
)
def test_rows_follow_their_machine(shop, change, rules, overtime):
    shop.execute(change)
    assert shop.rows("SELECT work_center, machine FROM lagdb.changeover ORDER BY duration") == rules
    assert shop.rows("SELECT work_center, machine FROM lagdb.overtime") == overtime
    keys = "SELECT work_center, machine FROM {}.machine ORDER BY 1, 2"
    assert shop.rows(keys.format("lagdb_private")) == shop.rows(keys.format("lagdb"))


def test_one_statement_may_pass_a_work_centers_name_on(shop):
    with Shop(shop.dsn, "annex") as annex:
        annex.create().insert("overtime", machine="M1", starts_at=5, ends_at=6)
    shop.execute("UPDATE lagdb.work_center SET work_center = CASE work_center WHEN 'shop' THEN 'old' ELSE 'shop' END")
    assert shop.rows("SELECT work_center FROM lagdb.overtime ORDER BY starts_at") == [("old",), ("shop",)]


def test_only_a_machine_that_exists_can_be_named(shop):
    shop.execute(RELOAD)
    shop.execute("SET ROLE lagdb_planner")
    shop.machine("M2").changeover(3, machine="M2")
    with pytest.raises(psycopg.errors.ForeignKeyViolation, match=r"machine must be in lagdb\.machine"):
        shop.changeover(3, machine="M1")


@pytest.mark.parametrize(
    ("table", "columns"), [("changeover", {"duration": 1}), ("overtime", {"starts_at": 0, "ends_at": 1})]
)
@pytest.mark.parametrize("is_new", [True, False])
def test_a_machine_that_was_replicated_can_be_named(shop, table, columns, is_new):
    shop.execute("SET session_replication_role = replica")
    shop.machine("M3").execute("RESET session_replication_role")
    if is_new:
        shop.insert(table, machine="M3", **columns)
    else:
        shop.execute(f"UPDATE lagdb.{table} SET machine = 'M3' WHERE machine = 'M1'")
    shop.update("machine", "M3", machine="M4")
    assert shop.rows(f"SELECT machine FROM lagdb.{table} WHERE machine > 'M1'") == [("M4",)]


def test_a_row_can_move_to_a_replicated_work_center(shop):
    shop.execute("SET session_replication_role = replica")
    shop.part("annex").create().execute("RESET session_replication_role")
    assert shop.execute("UPDATE lagdb.overtime SET work_center = 'annex'").rowcount == 1
