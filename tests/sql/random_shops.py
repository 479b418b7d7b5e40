"""Seeded small shops with every feature of the input tables, for the what-if and verify properties."""

import random
from copy import copy
from datetime import UTC, datetime, timedelta
from itertools import product

from tests.shop import AS_OF

# Each zone, and a moment shortly before a clock change. Havana has a midnight twice, and Santiago skips one.
ZONES = {
    "UTC": AS_OF,
    "Asia/Kathmandu": AS_OF,
    "Europe/Berlin": datetime(2027, 3, 27, 12, tzinfo=UTC),
    "America/New_York": datetime(2027, 11, 6, 20, tzinfo=UTC),
    "Australia/Lord_Howe": datetime(2027, 4, 3, 6, tzinfo=UTC),
    "America/Havana": datetime(2027, 11, 6, 12, tzinfo=UTC),
    "America/Santiago": datetime(2027, 9, 4, 12, tzinfo=UTC),
}
SHIFTS = [
    [("08:00", "16:00")],
    [("22:00", "06:00")],
    [("06:20", "14:00"), ("14:00", "02:30")],
    [("00:00", "24:00")],
    [("01:30", "11:45"), ("12:30", "19:00")],
]


class RandomShop:
    """Fills a `Shop`. Times are drawn in units of about one slot, and often fall between two slots."""

    def __init__(self, shop, seed):
        self.shop, self.random = shop, random.Random(seed)
        self.zone = self.random.choice(list(ZONES))
        self.by_day = self.chance(0.3)
        self.unit = timedelta(days=1) if self.by_day else timedelta(hours=1)
        self.as_of = ZONES[self.zone] + timedelta(minutes=self.random.choice([0, 0, 25]))
        self.machines = ["M1", "M2", "M3"][: self.random.randint(1, 3)]
        self.calendars = {}
        self.scope, self.members = shop, [self]
        self._add_work_center()
        self._fill(random.Random(-seed))

    def solve(self, time_limit="1 s", **arguments):
        return self.scope.solve(as_of=self.as_of, time_limit=time_limit, **arguments)

    def rows(self, table, condition="true"):
        """Give this work center's rows of an input table."""
        query = f"SELECT * FROM lagdb.{table} t WHERE work_center = %s AND {condition} ORDER BY t"
        return self.shop.rows(query, self.shop.name)

    def chance(self, probability):
        return self.random.random() < probability

    def time(self, first, last):
        return self.as_of + self.unit * (self.random.randint(first, last) + self.random.choice([0, 0, 0.25, 0.6]))

    def duration(self):
        slots = self.random.choice([0, 1, 1, 2, 2, 3, 3, 4, 5, 1.5, 2.25, 0.2])
        return f"{int(slots)} days {slots % 1 * 8} hours" if self.by_day else f"{slots} hours"

    def priority(self):
        due = self.random.choice([{"due_at": self.time(-2, 6)}] * 6 + [{"due_on": self.time(-2, 3).date()}, {}])
        return {"weight": self.random.choice([0, 1, 1, 2, 3, 5, 0.5, 2.7]), **due}

    def family(self):
        return self.random.choice([None, "red", "grey", "white", "white", "rare"])

    def with_changeovers(self):
        """Some take so long that the way round is quicker."""
        for machine, was, now in product([None, "M1"], [None, "red", "grey", "white"], [None, "red", "grey", "white"]):
            if self.chance(0.1 if machine else 0.5):
                self.shop.changeover(self.duration(), was, now, machine=machine)
        for table in ("job", "machine"):
            for row in self.rows(table):
                self.shop.update(table, getattr(row, table), family=self.family())
        return self

    def with_routings(self):
        """Make it the only work center of a plant, and most of its jobs the steps of three orders."""
        settings = "time_zone, slot, objective, cost_unit, frozen_for"
        self.shop.execute(
            f"INSERT INTO lagdb.plant (plant, {settings}) SELECT 'works', {settings} FROM lagdb.work_center"
        )
        self.shop.set(plant="works")
        self.scope = plant = self.shop.part("works")
        for order in "XYZ":
            release_at = self.time(-1, 4) if self.chance(0.2) else None
            plant.insert("work_order", work_order=order, release_at=release_at, **self.priority())
        for order, needs in ("XY", "XZ", "YZ"):
            if self.chance(0.3):
                plant.insert("order_link", work_order=order, needs_order=needs, step=self.random.choice([None, 2]))
        return self._with_steps()

    def with_annex(self):
        """Give the plant another work center, with the same names in it. Only its calendar and workday count."""
        annex = copy(self)
        annex.shop, annex.calendars = self.shop.part("annex"), {}
        annex.machines = ["M1", "M2"][: self.random.randint(1, 2)]
        annex.shop.insert(
            "work_center",
            plant="works",
            calendar=self.random.choice([None, "a"]),
            workday=self.random.choice(["4 hours", "6 hours"]),
            time_zone="Asia/Tokyo",
            slot="15 min",
            objective="squared",
            cost_unit="5 min",
            frozen_for="30 days",
        )
        annex._fill(self.random)
        self.members.append((annex.with_changeovers() if self.chance(0.6) else annex)._with_steps())
        return self

    def varied(self, seed):
        """Of every six seeds, one has changeovers, one routings, and one both. The even ones have neither."""
        if seed % 6 in (1, 5):
            self.with_changeovers()
        return self.with_routings() if seed % 6 in (3, 5) else self

    def _with_steps(self):
        for job in self.rows("job"):
            if self.chance(0.85):
                step, wait = self.random.choice([None, 1, 2, 2, 3]), self.unit * self.random.choice([0, 0, 0.5, 2])
                self.shop.update("job", job.job, work_order=self.random.choice("XXYZ"), step=step, wait_after=wait)
        return self

    def _fill(self, news):
        for machine in self.machines:
            self._add_machine(machine)
        for job in "ABCDEFG"[: self.random.randint(4, 7)]:
            self._add_job(job)
        self._add_floor_news(news)

    def _add_work_center(self):
        self.shop.execute("DELETE FROM lagdb.work_center")
        self.shop.execute("DELETE FROM lagdb.plant")
        self.shop.execute("DELETE FROM lagdb.calendar")
        for name in ("a", "b"):
            weekdays = self.random.sample(range(1, 8), self.random.randint(5, 7))
            self.shop.calendar(name, *self.random.choice(SHIFTS), weekdays=weekdays)
            for _ in range(self.random.randint(0, 2)):
                starts = self.time(-3, 12).replace(tzinfo=None)
                ends = starts + self.unit * self.random.choice([1, 2.5, 6])
                self.shop.insert(
                    "calendar_exception", calendar=name, starts=starts, ends=ends, is_open=self.chance(0.5)
                )
        self.shop.insert(
            "work_center",
            time_zone=self.zone,
            slot="1 day" if self.by_day else self.random.choice(["1 hour", "1 hour", "30 min"]),
            objective=self.random.choice(["linear", "squared"]),
            cost_unit=self.random.choice([None, "45 min", "1 day"]),
            workday="8 hours",
            frozen_for=self.unit * self.random.choice([0, 0, 4]),
        )

    def _add_machine(self, machine):
        self.calendars[machine] = self.random.choice([None, None, "a", "b"])
        arrives = self.time(-1, 4) if self.chance(0.15) else None
        self.shop.machine(machine, calendar=self.calendars[machine], available_from=arrives)
        if self.chance(0.4):
            starts_at = self.time(-3, 10)
            is_endless = machine != "M1" and self.chance(0.3)
            self.shop.down(machine, starts_at, None if is_endless else starts_at + self.unit * 1.5)

    def _add_floor_news(self, draw):
        """Add pauses, overtime, reports of remaining work, and finished jobs that interrupted started ones."""

        def span(first, last):
            starts_at = self.as_of + self.unit * draw.uniform(first, last)
            return starts_at, starts_at + self.unit * draw.choice([0.5, 1, 2.5])

        for machine in self.machines:
            if draw.random() < 0.3:
                self.shop.down(machine, *span(-2, 6), jobs_resume=True)
            if draw.random() < 0.3:
                starts_at, ends_at = span(-2, 9)
                self.shop.insert("overtime", machine=machine, starts_at=starts_at, ends_at=ends_at)
            if draw.random() < 0.3:
                started_at, finished_at = span(-3, -1)
                self.shop.job(f"done on {machine}", 1, machine=machine, started_at=started_at, finished_at=finished_at)
        for job in self.rows("job", "started_at IS NOT NULL"):
            if draw.random() < 0.4:
                reported_at = job.started_at + self.unit * draw.choice([0, 0.7, 2, 3.5])
                remaining = f"{draw.randint(0, 3)} {'days' if self.by_day else 'hours'}"
                self.shop.update("job", job.job, remaining=remaining, reported_at=reported_at)

    def _add_job(self, job):
        machine = self.random.choice(self.machines)
        state = self.random.choice(
            [{}] * 7
            + [{"machine": machine}, {"machine": machine, "started_at": self.time(-3, 0)}]
            + [{"machine": machine, "pinned_at": self.time(0, 8)}]
        )
        release_at = self.time(-1, 4) if self.chance(0.3) else None
        self.shop.job(job, self.duration(), release_at=release_at, **self.priority(), **state)
        if self.chance(0.25):
            for choice in sorted({machine, self.random.choice(self.machines)}):
                duration = self.duration() if self.chance(0.5) else None
                self.shop.insert("job_machine", job=job, machine=choice, duration=duration)
