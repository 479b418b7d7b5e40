"""A scenario and its application are the same shop, and that is the shop which the same edits make by hand."""

import random

import psycopg
import pytest

from tests.shop import Plant, Shop
from tests.sql.full_shop import change, snapshot

TABLES = {"order": "work_order"} | {noun: f"resource_{noun}" for noun in ("capacity", "skill", "need")}
CLEARED = {"due_at": ["due_on"], "due_on": ["due_at"], "duration": ["remaining", "reported_at"]}
CONTENTS = (
    """SELECT to_jsonb(t) - '{{downtime_id,overtime_id,capacity_id,need_id}}'::text[] FROM lagdb.{} t ORDER BY 1"""
)


class Draw(random.Random):
    def some(self, **choices):
        """Give about half of the columns a value."""
        return {name: self.choice(values) for name, values in choices.items() if self.random() < 0.5}

    def urgency(self):
        due = self.choice([{"due_at": range(9)}, {"due_on": ["2027-01-04", "2027-01-05"]}])
        return self.some(weight=range(5), release_at=range(5), **due)

    def job(self, orders):
        own = self.some(duration=range(4), family=["red", "blue"], may_pause=[True, False], setup=["1 hour"])
        order = self.some(work_order=orders) if orders else {}
        return self.urgency() | own | order | (self.some(step=range(3), wait_after=range(4)) if order else {})

    def place(self):
        machine = self.some(machine=["M1", "M2"])
        return machine | (self.some(pinned_at=range(9)) if machine else {})

    def floor(self):
        start = self.randint(-9, 1)
        started = {"machine": self.choice(["M1", "M2"]), "started_at": start}
        reported, finished = {"remaining": 2, "reported_at": start}, {"finished_at": start + self.randint(0, 4)}
        return self.choice([self.place(), started, started | reported, started | finished, started | finished])

    def need(self, resources):
        met_by = self.choice([{"resource": self.choice(resources)}, {"skill": "mill"}])
        return met_by | self.some(machine=["M1", "M2"], family=["red"], amount=[0.5], during=["setup", "run"])

    def time(self):
        return {"starts_at": self.randint(0, 4), "ends_at": self.randint(5, 9), **self.some(reason=["Why not"])}


def build(shop, draw, centers, orders):
    shop.calendar("days", ("08:00", "16:00"), weekdays=[1])
    for order in orders:
        shop.insert("work_order", work_order=order, **draw.urgency())
    for later, earlier in zip(orders, draw.sample(orders, len(orders)), strict=True):
        shop.link(later, earlier)
    for here in ({"work_center": name} for name in centers):
        shop.machine("M2", family="grey", **here).changeover(1, **here).down("M1", 1, 2, **here)
        for job in "ABCDEFG":
            shop.job(job, **{"duration": 2, **draw.job(orders), **draw.floor(), **here})
        shop.insert("job_machine", job="A", machine="M2", **here)
        for job in draw.sample("ABCDEFG", 4) if orders else ():
            shop.insert("resource_need", job=job, **draw.need(["Ann", "Bob"]), **here)
    for name in ("Ann", "Bob") if orders else ():
        shop.resource(name, "mill")


def random_changes(draw, centers, orders):
    for name in centers:
        machine = draw.some(calendar=["days"], available_from=[1], available_until=[50], family=["blue"])
        changes = [
            ("add_machine", {"machine": "M3", **machine}),
            ("add_downtime", {"machine": draw.choice(["M1", "M3"]), **draw.time(), **draw.some(jobs_resume=[True])}),
            ("add_overtime", draw.time() | draw.some(machine=["M2", "M3"])),
            ("add_job", {"job": "new", "duration": 1, **draw.job(orders and [*orders, "new"]), **draw.place()}),
            *(("drop_job", {"job": job}) for job in draw.sample("ABCDEFG", 2)),
            *(("change_job", {"job": job, **draw.job(orders), **draw.place()}) for job in draw.sample("ABCDEFG", 4)),
        ]
        if orders and name == centers[0]:
            changed, dropped = draw.sample(orders, 2)
            changes += [("add_order", {"work_order": "new", **draw.urgency()})]
            changes += [("change_order", {"work_order": changed, **draw.urgency()})]
            changes += [("drop_order", {"work_order": dropped})]
            changes += resource_changes(draw)
        yield from ((action, {"work_center": name, **columns}) for action, columns in changes)


def resource_changes(draw):
    def resource():
        return draw.some(kind=["tool"], capacity=[0, 2], calendar=["days"])

    return [
        ("add_resource", {"resource": "Cy", **resource()}),
        ("change_resource", {"resource": "Ann", **resource()}),
        ("add_capacity", {"resource": "Cy", "change": -1, **draw.time(), **draw.some(calendar=["days"])}),
        ("add_skill", {"resource": "Cy", "skill": "mill"}),
        ("drop_skill", {"resource": "Bob", "skill": "mill"}),
        *(("add_need", draw.need(["Ann", "Cy"]) | draw.some(for_job=["new", *"ABC"])) for _ in range(3)),
    ]


def keep_those_that_fit(shop, changes):
    for action, columns in sorted(changes, key=lambda change: "order" not in change[0]):
        try:
            with shop.connection.transaction():
                change(shop, action, **columns).execute("SELECT lagdb_private.check_scenario(%s, 's')", shop.name)
        except (psycopg.errors.InvalidParameterValue, psycopg.errors.UniqueViolation):
            continue
        yield action, columns


def edit_by_hand(shop, action, columns):
    verb, noun = action.split("_")
    table, center = TABLES.get(noun, noun), shop.part(columns["work_center"])
    editor = shop if noun in ("order", "resource", "capacity", "skill") else center
    columns = {name.removeprefix("for_"): value for name, value in columns.items() if name != "work_center"}
    if action == "drop_skill":
        shop.execute("DELETE FROM lagdb.resource_skill WHERE (resource, skill) = (%s, %s)", *columns.values())
    elif action == "add_overtime" and "machine" not in columns:
        for (machine,) in shop.rows("SELECT machine FROM lagdb.machine WHERE work_center = %s", center.name):
            center.insert(table, machine=machine, **columns)
    elif verb == "add":
        editor.insert(table, **columns)
    elif verb == "change":
        cleared = dict.fromkeys(other for name in columns for other in CLEARED.get(name, ()))
        editor.update(table, columns[table], **columns, **cleared)
    else:
        owner = "plant" if noun == "order" else "work_center"
        shop.execute(f"DELETE FROM lagdb.{table} WHERE ({owner}, {table}) = (%s, %s)", editor.name, columns[table])


def contents(shop):
    tables = ("work_order", "order_link", "machine", "job", "job_machine", "downtime", "overtime", "changeover")
    tables += ("resource", "resource_capacity", "resource_skill", "resource_need")
    return {table: shop.rows(CONTENTS.format(table)) for table in tables}


def test_random_scenarios(dsn):
    used = set()
    for seed in range(9):
        draw, is_plant = Draw(seed), seed % 3
        centers, orders = (["Saw", "Mill"], list("WXYZ")) if is_plant else (["shop"], [])
        with (Plant if is_plant else Shop)(dsn) as shop:
            shop.execute("DELETE FROM lagdb.work_center; DELETE FROM lagdb.plant; DELETE FROM lagdb.calendar")
            build(shop.create(*centers) if is_plant else shop.create(), draw, centers, orders)
            changes = list(keep_those_that_fit(shop, random_changes(draw, centers, orders)))
            used |= {word for action, columns in changes for word in (action, *columns)}
            with shop.connection.transaction(force_rollback=True):
                for action, columns in sorted(changes, key=lambda change: change[0] == "drop_order"):
                    edit_by_hand(shop, action, columns)
                by_hand = contents(shop)
            promised = snapshot(shop).plant
            shop.execute("SELECT lagdb.apply_scenario(%s, 's')", shop.name)
            assert contents(shop) == by_hand, seed
            assert snapshot(shop, None).plant == promised, seed
            unused = shop.rows("""SELECT unnest(actions) FROM lagdb_private.input_tables
                                  UNION SELECT name FROM lagdb_private.input_columns WHERE is_set_by_scenario""")
    assert {word for (word,) in unused} - used == set()


@pytest.mark.parametrize(
    ("done", "action", "columns"),
    [
        ({}, "drop_job", {"job": "X/10"}),
        ({}, "change_job", {"job": "X/10", "family": "blue", "duration": 1}),
        ({"finished_at": 0}, "drop_order", {"work_order": "X"}),
    ],
)
def test_a_machine_is_no_longer_set_up_for_work_that_a_scenario_takes_away(plant, done, action, columns):
    plant.changeover(2, work_center="Saw").order("Y", ("Saw", 1, {"family": "red"}), due_at=1)
    plant.order("X", ("Saw", 5, {"family": "red", "machine": "M1", "started_at": -1, **done}))
    promised = change(plant, action, work_center="Saw", **columns).audited(scenario="s").cost
    plant.execute("SELECT lagdb.apply_scenario('works', 's')")
    assert promised == plant.audited().cost >= 2
