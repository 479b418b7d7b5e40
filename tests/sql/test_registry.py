"""The registry lists every input, and staleness, the row-security check, renames and scenarios follow from it."""

from uuid import uuid4

import psycopg
import pytest

from lagdb.db import script
from lagdb.db.install import install
from tests.sql.full_shop import change, fill, snapshot

COLUMNS = """
    SELECT table_name::text AS input, column_name::text AS name, udt_name AS type FROM information_schema.columns
    WHERE table_schema = 'lagdb' ORDER BY 1, ordinal_position"""
UNLISTED = f"""
    SELECT input, name FROM ({COLUMNS}) AS found
    FULL JOIN (SELECT input, name, true AS is_listed FROM lagdb_private.input_columns
               UNION ALL SELECT input, owner, true FROM lagdb_private.input_tables WHERE owner IS NOT NULL
    ) AS listed USING (input, name)
    GROUP BY 1, 2 HAVING count(type) <> 1 OR count(is_listed) <> 1 ORDER BY 1, 2"""
OF_A_PLANT = ("plant", "work_order", "order_link", "resource", "resource_capacity", "resource_skill", "resource_need")

# Another value for a column, by its table and name, else by its name, else by its type. None: it is not edited.
EDITS = {
    **dict.fromkeys(("interval", "timestamptz", "timestamp", "time"), "{} + '1 min'"),
    **dict.fromkeys(("int4", "date"), "{} + 1"),
    **dict.fromkeys(("work_center", "plant", "action", "scenario", "applied_at"), None),
    **dict.fromkeys(("scenario_change.job", "scenario_change.work_order", "scenario_change.machine"), None),
    **dict.fromkeys(("scenario_change.resource", "scenario_change.skill"), None),
    **dict.fromkeys(("shift.calendar", "calendar_exception.calendar", "calendar.calendar"), None),
    **dict.fromkeys(("resource_capacity.resource", "resource_skill.resource"), "'Cy'"),
    "resource.resource": "replace({}, 'Dee', 'Di')",
    "resource_skill.skill": "replace({}, 'mill', 'drill')",
    "resource_need.job": "'b'",
    "for_job": "'A'",
    "kind": "CASE {} WHEN 'crew' THEN 'tool' ELSE 'crew' END",
    "during": "'setup'",
    "order_link.work_order": "'changed'",
    "order_link.needs_order": "'X'",
    "text": "{} || '.'",
    "float8": "{} + 0.5",
    "bool": "NOT {}",
    "jsonb": "'[]'",
    "int8": "-{}",
    "time_zone": "'Asia/Tokyo'",
    "slot": "'30 min'",
    "objective": "'squared'",
    "mode": "'repair'",
    "calendar": "'nights'",
    "machine": "'M3'",
    "job_machine.job": "'A'",
    "job.job": "replace({}, 'B', 'b')",
    "machine.machine": "replace({}, 'M2', 'M9')",
    "work_order.work_order": "replace({}, 'Y', 'Z')",
}


def test_it_lists_each_column_once_and_no_other(shop):
    assert shop.rows(UNLISTED) == []
    with shop.connection.transaction(force_rollback=True):
        shop.execute("""ALTER TABLE lagdb.timetable RENAME cron TO line; CREATE TABLE lagdb.tool (plant text)""")
        assert shop.rows(UNLISTED) == [("timetable", "cron"), ("timetable", "line"), ("tool", "plant")]


@pytest.mark.parametrize("plant", [None, "works"])
def test_a_plan_is_stale_just_when_a_column_that_the_worker_reads_changes(idle_shop, plant):
    shop = fill(idle_shop, plant)  # With auto_replan on, a worker would publish plans between the snapshots.
    before, unset, wrong = snapshot(shop), [], []
    for table, name, kind in shop.rows(COLUMNS):
        edit = EDITS.get(f"{table}.{name}", EDITS.get(name, EDITS[kind]))
        if edit is None or not (plant or table == "work_center"):  # a plant changes the use of no other table
            continue
        if not shop.execute(f"UPDATE lagdb.{table} SET {name} = {edit.format(name)} WHERE {name} IS NOT NULL").rowcount:
            unset.append((table, name))
        after = snapshot(shop)
        if (after.plant == before.plant) != (after.input_version == before.input_version):
            wrong.append((table, name))
        before = after
    assert not unset, "full_shop.fill must give these a value"
    assert wrong == []


def test_an_action_refuses_each_column_that_it_would_ignore(shop):
    ignored = fill(shop, "works").rows("""
        WITH given AS (SELECT * FROM lagdb_private.input_columns WHERE is_set_by_scenario AND use <> 'unread')
        SELECT DISTINCT action, name FROM lagdb_private.input_tables t, unnest(actions) AS action, given
        WHERE name NOT IN (SELECT name FROM given WHERE input = t.input AND (use = 'key' OR action !~ '^drop'))""")
    accepted = []
    for action, name in ignored:
        value = f"SELECT {name} FROM lagdb.scenario_change WHERE {name} IS NOT NULL LIMIT 1"
        try:
            shop.execute(f"UPDATE lagdb.scenario_change SET {name} = ({value}) WHERE action = %s", action)
            accepted.append((action, name))
        except psycopg.errors.CheckViolation:
            pass
    assert accepted == [("drop_job", "machine")]  # as released


def assert_hiding_is_refused(shop, tables):
    whole = snapshot(shop)
    for table in tables:
        shop.execute(f"ALTER TABLE lagdb.{table} ENABLE ROW LEVEL SECURITY")
        with pytest.raises(psycopg.errors.InsufficientPrivilege, match=f"hides rows of lagdb.{table} ") as refusal:
            snapshot(shop)
        shop.execute(refusal.value.diag.message_hint.partition(": ")[2].removesuffix("."))
        assert snapshot(shop) == whole


@pytest.mark.parametrize("plant", [None, "works"])
def test_any_input_that_row_security_hides_is_refused_with_a_remedy_that_works(idle_shop, plant):
    unread = {"calendar", "timetable", *(() if plant else OF_A_PLANT)}
    assert_hiding_is_refused(fill(idle_shop, plant), sorted({row.input for row in idle_shop.rows(COLUMNS)} - unread))


def test_a_policy_that_hides_only_other_plants_rows_will_do(idle_shop):
    whole = snapshot(fill(idle_shop))
    idle_shop.execute("""
        INSERT INTO lagdb.work_center VALUES ('other'); INSERT INTO lagdb.job VALUES ('other', 'B', '1 h');
        ALTER TABLE lagdb.job ENABLE ROW LEVEL SECURITY;
        CREATE POLICY ours ON lagdb.job USING (work_center = 'shop')""")
    assert snapshot(idle_shop) == whole

    # With an owner that the policy binds too, the same rows prove nothing.
    owner = f"owner_{uuid4().hex}"
    idle_shop.execute(f"""CREATE ROLE {owner}; ALTER TABLE lagdb.job OWNER TO {owner}, FORCE ROW LEVEL SECURITY""")
    with pytest.raises(psycopg.errors.InsufficientPrivilege, match="may hide"):
        snapshot(idle_shop)


MIGRATION = """
    CREATE TABLE lagdb.cart (
        plant text REFERENCES lagdb.plant ON UPDATE CASCADE ON DELETE CASCADE, cart text,
        wheels integer NOT NULL DEFAULT 4, calendar text REFERENCES lagdb.calendar, PRIMARY KEY (plant, cart));
    ALTER TABLE lagdb.job ADD wheels integer;
    ALTER TABLE lagdb.scenario_change ADD cart text, ADD wheels integer,
        DROP CONSTRAINT "action must be one that the comment on that column lists";"""
REGISTRY = {
    "('timetable',  ": "('cart', 'plant', 'cart', 'add change drop'), ",
    "('timetable', 'unread'": "('cart', 'key', 'cart'), ('cart', 'plan', 'wheels calendar'), ",
    "('job', 'unread'": "('job', 'plan', 'wheels'), ",
}


def test_a_new_table_and_a_new_column_need_only_a_migration_and_their_lines(idle_shop, monkeypatch):
    definitions = "\n".join(script.definitions())
    for next_line, lines in REGISTRY.items():
        definitions = definitions.replace(next_line, lines + next_line)
    monkeypatch.setattr(script, "migration_script", lambda *_: MIGRATION)
    monkeypatch.setattr(script, "definitions", lambda: [definitions])
    shop = fill(idle_shop, "works")
    install(shop.connection, repair=True)
    assert shop.rows(UNLISTED) == []

    for edit in (
        "INSERT INTO lagdb.cart VALUES ('works', 'old', 3, 'nights'), ('works', 'broken', 1, NULL)",
        "DELETE FROM lagdb.shift WHERE calendar = 'nights'",
        "UPDATE lagdb.cart SET cart = 'kept' WHERE cart = 'old'",
        "UPDATE lagdb.job SET wheels = 2 WHERE job = 'A'",
    ):
        version = snapshot(shop).input_version
        shop.execute(edit)
        assert snapshot(shop).input_version > version, edit
    assert shop.rows("SELECT kind, old_name, new_name FROM lagdb_private.renamings") == [("cart", "old", "kept")]
    assert_hiding_is_refused(shop, ["cart"])

    change(change(shop, "change_cart", cart="kept", wheels=6), "drop_cart", cart="broken")
    change(change(shop, "add_cart", work_center="works", cart="kept"), "change_job", job="A", wheels=8)
    with pytest.raises(psycopg.Error, match=r"\(add_cart\): cart 'kept' exists already"):
        snapshot(shop)
    shop.execute("UPDATE lagdb.scenario_change SET cart = 'new' WHERE action = 'add_cart'")
    carts = shop.rows("SELECT cart, wheels FROM lagdb_private.scenario_cart('works', 's') ORDER BY 1")
    shop.execute("SELECT lagdb.apply_scenario('works', 's')")
    assert shop.rows("SELECT cart, wheels FROM lagdb.cart ORDER BY 1") == carts == [("kept", 6), ("new", 4)]
    assert shop.rows("SELECT job, wheels FROM lagdb.job WHERE wheels > 0") == [("A", 8)]
