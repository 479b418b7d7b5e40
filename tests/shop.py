"""A small shop, built and solved through SQL alone. A bare number is hours: a duration, or a time after `AS_OF`."""

from datetime import UTC, datetime, timedelta

from psycopg import sql
from psycopg.rows import namedtuple_row

from lagdb.db.connection import connect
from lagdb.db.examples import load_example

AS_OF = datetime(2027, 1, 4, 8, tzinfo=UTC)  # a Monday
_TIMES = ("as_of", "available_from", "available_until")


def at(hours):
    return AS_OF + timedelta(hours=hours)


def hours(moment):
    return (moment - AS_OF) / timedelta(hours=1)


def _value(name, value):
    if isinstance(value, int | float) and not isinstance(value, bool):
        if name.endswith("_at") or name in _TIMES:
            return at(value)
        if name in ("duration", "remaining", "wait_after", "setup"):
            return f"{value} hours"
    return value


class Shop:
    def __init__(self, dsn, name="shop"):
        self.dsn, self.name = dsn, name
        self.connection = connect(dsn)
        self.connection.execute("SET TIME ZONE 'UTC'")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.connection.close()

    def part(self, work_center):
        """Give a work center as a shop on this one's connection."""
        shop = object.__new__(Shop)
        shop.dsn, shop.connection, shop.name = self.dsn, self.connection, work_center
        return shop

    def create(self, **settings):
        self.insert("work_center", **settings)
        return self.machine("M1")

    def example(self, number, objective="linear"):
        """Replace the shop with one of the paper's, whose day 1 is the date of `AS_OF`."""
        self.execute("DELETE FROM lagdb.work_center WHERE work_center = %s", self.name)
        load_example(self.connection, number, self.name, AS_OF.date(), objective)
        return self

    def execute(self, query, *arguments):
        return self.connection.cursor(row_factory=namedtuple_row).execute(query, arguments or None)

    def rows(self, query, *arguments):
        return self.execute(query, *arguments).fetchall()

    def value(self, query, *arguments):
        [(value,)] = self.rows(query, *arguments)
        return value

    def insert(self, table, **columns):
        if table in ("plant", "work_order", "order_link", "resource", "resource_capacity", "resource_skill"):
            columns = {"plant": self.name, **columns}
        elif table not in ("calendar", "shift", "calendar_exception"):
            columns = {"work_center": self.name, **columns}
        names, values = map(sql.Identifier, columns), (_value(*column) for column in columns.items())
        query = sql.SQL("INSERT INTO lagdb.{} ({}) VALUES ({})")
        self.execute(query.format(sql.Identifier(table), sql.SQL(", ").join(names), sql.SQL(", ").join(values)))
        return self

    def update(self, table, key, /, **columns):
        changes = (sql.SQL("{} = {}").format(sql.Identifier(n), _value(n, v)) for n, v in columns.items())
        query = sql.SQL("UPDATE lagdb.{0} SET {1} WHERE work_center = {2} AND {0} = {3}")
        assert self.execute(query.format(sql.Identifier(table), sql.SQL(", ").join(changes), self.name, key)).rowcount
        return self

    def set(self, **settings):
        return self.update("work_center", self.name, **settings)

    def machine(self, machine, **columns):
        return self.insert("machine", machine=machine, **columns)

    def job(self, job, duration, **columns):
        return self.insert("job", job=job, duration=duration, **columns)

    def changeover(self, duration, from_family=None, to_family=None, **columns):
        return self.insert("changeover", duration=duration, from_family=from_family, to_family=to_family, **columns)

    def down(self, machine, starts_at, ends_at=None, **columns):
        return self.insert("downtime", machine=machine, starts_at=starts_at, ends_at=ends_at, **columns)

    def calendar(self, calendar, *shifts, weekdays=range(1, 8)):
        """Add a calendar with shifts such as ("08:00", "16:00")."""
        self.insert("calendar", calendar=calendar)
        for starts, ends in shifts:
            for weekday in weekdays:
                self.insert("shift", calendar=calendar, weekday=weekday, starts=starts, ends=ends)
        return self

    def call(self, template, **arguments):
        """Run a statement in which {} stands for the work center and the named arguments."""
        named = (sql.SQL("{} => {}").format(sql.Identifier(n), _value(n, v)) for n, v in arguments.items())
        return self.rows(sql.SQL(template).format(sql.SQL(", ").join([self.name, *named])))

    def request(self, as_of=AS_OF, **arguments):
        return self.call("SELECT lagdb.solve({})", as_of=as_of, **arguments)[0][0]

    def wait(self, run_id):
        self.execute("CALL lagdb.wait(%s, timeout => '120 s')", run_id)
        return self.run(run_id)

    def solve(self, as_of=AS_OF, **arguments):
        """Solve, and give the row of `runs`."""
        [result] = self.call("CALL lagdb.solve_and_wait({})", as_of=as_of, timeout="300 s", **arguments)
        run = self.run(result.run_id)
        assert run.status == "succeeded", run.error
        return run

    def run(self, run_id):
        [run] = self.rows("SELECT * FROM lagdb_report.runs WHERE run_id = %s", run_id)
        return run

    def view(self, name, order="1"):
        return self.rows(f"SELECT * FROM lagdb_report.{name} WHERE work_center = %s ORDER BY {order}", self.name)

    def plan(self):
        """Give each job's machine, start and end."""
        return {row.job: (row.machine, hours(row.start_at), hours(row.end_at)) for row in self.view("schedule")}

    def segments(self, job):
        rows = self.view("schedule_segments", "start_at")
        return [(hours(row.start_at), hours(row.end_at)) for row in rows if row.job == job]

    def failed_checks(self, run):
        rows = self.rows("SELECT * FROM lagdb.verify(%s)", run.run_id)
        return {row.check_name: row.detail for row in rows if not row.passed}

    def audited(self, **arguments):
        """Solve, and have `verify` pass the run."""
        run = self.solve(**arguments)
        assert self.failed_checks(run) == {}
        return run

    def problems(self):
        return {row.job: row.problem for row in self.view("problems")}


class Plant(Shop):
    """A plant, whose rows about jobs and machines each need a `work_center`."""

    def __init__(self, dsn, name="works"):
        super().__init__(dsn, name)

    def create(self, *work_centers, **settings):
        """Give each work center one machine, M1."""
        self.insert("plant", **settings)
        for name in work_centers:
            self.insert("work_center", work_center=name, plant=self.name).machine("M1", work_center=name)
        return self

    def update(self, table, key, /, **columns):
        """Change the rows of that name, in whichever work center they are."""
        changes = (sql.SQL("{} = {}").format(sql.Identifier(n), _value(n, v)) for n, v in columns.items())
        query = sql.SQL("UPDATE lagdb.{0} SET {1} WHERE {0} = {2}")
        assert self.execute(query.format(sql.Identifier(table), sql.SQL(", ").join(changes), key)).rowcount
        return self

    def set(self, **settings):
        return self.update("plant", self.name, **settings)

    def order(self, work_order, *steps, **columns):
        """Add an order with steps such as ("Saw", 4) or ("Saw", 4, {"wait_after": 2}), as jobs X/10, X/20 and so on."""
        self.insert("work_order", work_order=work_order, **columns)
        for turn, (work_center, duration, *more) in enumerate(steps, 1):
            facts = {"work_center": work_center, "work_order": work_order, "step": 10 * turn, **dict(*more)}
            self.job(f"{work_order}/{10 * turn}", duration, **facts)
        return self

    def resource(self, resource, *skills, **columns):
        self.insert("resource", resource=resource, **columns)
        for skill in skills:
            self.insert("resource_skill", resource=resource, skill=skill)
        return self

    def capacity(self, resource, change, starts_at=None, ends_at=None, **columns):
        times = {"starts_at": starts_at, "ends_at": ends_at}
        return self.insert("resource_capacity", resource=resource, change=change, **times, **columns)

    def need(self, *work_centers, **columns):
        for work_center in work_centers:
            self.insert("resource_need", work_center=work_center, **columns)
        return self

    def used_slots(self):
        """Give the current plan's uses: a job, a resource, an amount, and a first and a last slot, plus one."""
        return self.rows(
            """SELECT job, resource, amount, lower(slots), upper(slots)
               FROM lagdb_private.run_need JOIN lagdb_private.run_resource USING (run_id, resource_no)
               JOIN lagdb_report.runs USING (run_id), unnest(used_slots) AS slots WHERE is_current"""
        )

    def link(self, work_order, needs_order, step=None):
        return self.insert("order_link", work_order=work_order, needs_order=needs_order, step=step)

    def view(self, name, order="1"):
        return self.rows(f"SELECT * FROM lagdb_report.{name} WHERE plant = %s ORDER BY {order}", self.name)
