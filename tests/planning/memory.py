"""The shops of `tests.shop` without a database: their rows go straight to the planner.

It has no `scenario_change`, and a finished job is just gone. What those mean is decided in SQL, and is tested there.
"""

from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from lagdb.planning import inputs
from lagdb.planning.inputs import DAY, HOUR, MINUTE, WEEK, Duration
from lagdb.planning.planner import Options, plan_plant
from tests.shop import AS_OF, Plant, at

EPOCH, MICROSECOND, ALWAYS = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1), 2**61
UNITS = {"s": MINUTE // 60, "min": MINUTE, "hour": HOUR, "hours": HOUR, "day": DAY, "days": DAY, "weeks": WEEK}
LENGTHS = ("wait_after", "slot", "cost_unit", "workday", "frozen_for", "time_limit")
INSTANTS = ("starts", "ends", "available_from", "available_until")


def duration(value):
    """Read hours, or such a text as "6:10" or "2 days"."""
    if not isinstance(value, str):
        return Duration(0, round(value * HOUR))
    if ":" in value:
        return Duration(0, sum(int(part) * unit for part, unit in zip(value.split(":"), (HOUR, MINUTE), strict=True)))
    count, unit = value.split()
    length = round(float(count) * UNITS[unit])
    return Duration(length // DAY, 0) if UNITS[unit] >= DAY else Duration(0, length)


def instant(value):
    moment = at(value) if isinstance(value, int | float) else datetime.fromisoformat(str(value).removesuffix("Z"))
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - EPOCH) // MICROSECOND


def stored(table, column, value):
    if value is None:
        return None
    if column in ("duration", "remaining", "setup"):
        return duration(value)
    if column in LENGTHS or (table == "shift" and column in INSTANTS):
        return duration(value).days * DAY + duration(value).micros
    if column.endswith("_at") or column in INSTANTS:
        return instant(value)
    return instant(value) // DAY if column in ("due_on", "valid_from", "valid_to") else value


def shown(row, **more):
    times = {name: EPOCH + at * MICROSECOND for name, at in row.items() if name.endswith("_at") and at is not None}
    return SimpleNamespace(**row | times | more)


def without(row, *columns):
    return {column: value for column, value in row.items() if column not in columns}


class MemoryShop(Plant):
    """A plant of the work centers that it is given, or else a lone work center."""

    def __init__(self, *work_centers):
        self.name, self._is_plant = "works" if work_centers else "shop", bool(work_centers)
        self.tables, self._last_runs = defaultdict(list), {}
        if work_centers:
            self.create(*work_centers)
        else:
            self.insert("work_center").machine("M1")

    def insert(self, table, **columns):
        row = {column: stored(table, column, value) for column, value in columns.items()}
        self.tables[table].append({"plant" if table == "plant" else "work_center": self.name, **row})
        return self

    def update(self, table, key, /, **columns):
        rows = [row for row in self.tables[table] if row[table] == key]
        assert rows
        for row in rows:
            row.update({column: stored(table, column, value) for column, value in columns.items()})
        return self

    def execute(self, statement):
        """Of SQL, it knows only how to empty a table."""
        assert statement.startswith("DELETE FROM lagdb.")
        del self.tables[statement.removeprefix("DELETE FROM lagdb.")]

    def set(self, **settings):
        return self.update("plant" if self._is_plant else "work_center", self.name, **settings)

    def solve(self, as_of=AS_OF, time_limit="10 s", live=None, **options):
        """With the `inputs` from before some changes as `live`, those changes are a scenario."""
        plant, target_gap = replace(self.inputs(as_of), live=live), self._settings().get("target_gap", 0.0)
        self.outcome = plan_plant(plant, Options(duration(time_limit).micros / 1e6, target_gap, threads=1, **options))
        self._centers = dict(zip((center.name for center in plant.centers), self.outcome.centers, strict=True))
        self._last_runs = {name: self._last_run(plant.settings, center) for name, center in self._centers.items()}
        jobs, solution = self.view("schedule"), self.outcome.solution
        figures = ("cost", "lower_bound", "dual_bound", "gap", "is_optimal", "iterations")
        return SimpleNamespace(
            **{name: getattr(solution, name) for name in figures},
            shift_time_lost_fraction=self.outcome.shift_time_lost,
            jobs_planned=len(jobs),
            jobs_unplanned=len(self.tables["job"]) - len(jobs),
            jobs_resequenced=sum(job.is_resequenced for job in jobs),
        )

    audited = solve
    """The planner's own check is the only audit here."""

    def view(self, name, order=None):
        """The rows have the planner's own columns, most of which are named as in the views. `machines` has pools."""
        jobs = [(center, job) for center, planned in self._centers.items() for job in planned.jobs]
        match name:
            case "schedule" | "lateness_causes":
                jobs = [(center, job) for center, job in jobs if job.tardiness_hours or name == "schedule"]
                rows = [shown(job._asdict(), work_center=center, queue_hours=job.queue_hours) for center, job in jobs]
            case "schedule_segments":
                rows = [shown({"job": j.job, "start_at": a, "end_at": b}) for _, j in jobs for a, b in j.segments]
            case "problems":
                rows = [row for planned in (self.outcome, *self.outcome.centers) for row in planned.problems]
            case "machines":
                rows = [pool for planned in self.outcome.centers for pool in planned.pools]
            case "resource_use":
                rows = [
                    shown(need._asdict(), resource=self.outcome.resources[need.resource_no - 1].resource)
                    for planned in self.outcome.centers
                    for need in planned.needs
                    if need.resource_no and need.segments
                ]
            case "orders":
                rows = [shown(row._asdict()) for row in self.outcome.orders]
        return sorted(rows, key=lambda row: getattr(row, order)) if order else rows

    def used_slots(self):
        uses = self.view("resource_use")
        return [(row.job, row.resource, row.amount, *slots) for row in uses for slots in row.used_slots]

    def inputs(self, as_of=AS_OF):
        own = self._settings()
        slot, is_squared, as_of = own.get("slot", HOUR), own.get("objective") == "squared", instant(as_of)
        settings = inputs.Settings(own.get("time_zone", "UTC"), slot, is_squared, own.get("cost_unit", slot), None)
        orders = {row["work_order"]: without(row, "work_order", "work_center") for row in self.tables["work_order"]}
        return inputs.Plant(
            settings,
            as_of,
            [self._center(row, settings, as_of, own.get("frozen_for", 0)) for row in self.tables["work_center"]],
            own.get("plant"),
            {name: inputs.Order(name, **row) for name, row in sorted(orders.items())},
            [inputs.Link(**without(row, "work_center")) for row in self.tables["order_link"]],
            resequence_cost=own.get("resequence_cost"),
            resources=[self._resource(row) for row in self._rows("resource")],
            calendars={each["calendar"]: self._calendar(each["calendar"]) for each in self.tables["calendar"]},
        )

    def _resource(self, row):
        name = row["resource"]
        changes = [inputs.CapacityChange(**change) for change in self._rows("resource_capacity", resource=name)]
        skills = [each["skill"] for each in self._rows("resource_skill", resource=name)]
        return inputs.CrewOrTool(name, **without(row, "resource"), changes=changes, skills=skills)

    def _settings(self):
        return self.tables["plant" if self._is_plant else "work_center"][0]

    def _rows(self, table, **keys):
        return [without(row, "work_center", *keys) for row in self.tables[table] if keys.items() <= row.items()]

    def _center(self, row, settings, as_of, frozen_for):
        name, choices = row["work_center"], defaultdict(dict)
        for choice in self._rows("job_machine", work_center=name):
            choices[choice["job"]][choice["machine"]] = choice.get("duration")
        jobs = [job for job in self._rows("job", work_center=name) if job.get("finished_at") is None]
        return inputs.WorkCenter(
            settings._replace(workday=row.get("workday")),
            as_of,
            frozen_for,
            [self._machine(row, machine) for machine in self._rows("machine", work_center=name)],
            {each["calendar"]: self._calendar(each["calendar"]) for each in self.tables["calendar"]},
            sorted(inputs.Job(job["job"], **without(job, "job", "finished_at")) for job in jobs),
            dict(choices),
            self._last_runs.get(name),
            [inputs.ChangeoverRule(**{"machine": None, **rule}) for rule in self._rows("changeover", work_center=name)],
            name=name,
            is_in_plant=self._is_plant,
            may_pause=row.get("may_pause", True),
            needs=[inputs.ResourceNeed(**need) for need in self._rows("resource_need", work_center=name)],
        )

    def _machine(self, center, row):
        def times(table, resume=False):
            rows = self._rows(table, work_center=center["work_center"], machine=row["machine"])
            return [(r["starts_at"], r["ends_at"] or ALWAYS) for r in rows if r.get("jobs_resume", False) == resume]

        away = (-ALWAYS, row.get("available_from")), (row.get("available_until"), ALWAYS)
        return inputs.Machine(
            row["machine"],
            row.get("calendar") or center.get("calendar"),
            times("downtime"),
            [span for span in away if None not in span],
            times("downtime", resume=True),
            times("overtime"),
            family=row.get("family"),
        )

    def _calendar(self, name):
        calendar = inputs.Calendar([inputs.Shift(**row) for row in self._rows("shift", calendar=name)])
        for row in self._rows("calendar_exception", calendar=name):
            (calendar.overtime if row.get("is_open") else calendar.closures).append((row["starts"], row["ends"]))
        return calendar

    def _last_run(self, settings, center):
        names, teams, worth = [row.resource for row in self.outcome.resources], defaultdict(tuple), defaultdict(list)
        for need in center.needs:
            teams[need.job] += (names[need.resource_no - 1],) if need.resource_no else ()
        for row in self.outcome.resource_prices:
            worth[names[row.resource_no - 1]] += [inputs.OldPrice(row.start_at, row.end_at, row.price)] * (
                row.price > 0
            )
        jobs = {
            job.job: inputs.OldJob(
                inputs.Place(job.machine, job.start_at, teams[job.job]),
                *(job.weight, job.due_at, job.limited_by == "list"),
                *(job.changeover_start_at, job.from_family, job.family),
            )
            for job in center.jobs
            if job.state != "instant"
        }
        prices = defaultdict(list)
        for row in center.prices:
            prices[row.pool_no] += [inputs.OldPrice(row.start_at, row.end_at, row.price)] * (row.price > 0)
        by_machine = {row.machine: prices[row.pool_no] for row in center.machines}
        orders = {row.work_order: (row.weight, row.due_at) for row in self.outcome.orders}
        return inputs.LastRun(0, settings, jobs, by_machine, {}, {}, orders, worth)
