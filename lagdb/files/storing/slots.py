"""The slot follows the data, unless the user has set it."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from lagdb.db.connection import Connection
from lagdb.errors import LagdbError
from lagdb.files.findings import Findings, counted
from lagdb.files.options import ImportOptions, Unit
from lagdb.files.questions import choice
from lagdb.files.values.durations import duration_text, read_setting
from lagdb.planning.inputs import DAY, HOUR, MINUTE, Duration

_AUTO = "auto"
_SLOTS = tuple(minutes * MINUTE for minutes in (60, 30, 20, 15, 10, 5, 1))
_ROUNDING_ALLOWED = 0.02
_ROUNDING_NOTED = 0.1
_SLOTS_PER_MACHINE = 100_000
"""Past this, a finer slot slows the solver by more than it gains."""

_NOTES_SHOWN = 5
_HERE = "work_center IN (SELECT work_center FROM lagdb.work_center WHERE %(name)s IN (work_center, plant))"
_MICROS = "(extract(epoch FROM {}) * 1000000)::bigint".format
_CALENDARS = f"""
    SELECT coalesce(m.calendar, w.calendar) FROM lagdb.work_center w LEFT JOIN lagdb.machine m USING (work_center)
    WHERE {_HERE}
"""
_SETTINGS = f"""
    SELECT {_MICROS("slot")}, EXISTS (SELECT FROM {{claims}} WHERE {{table}} = %(name)s),
           (SELECT {_MICROS("max(workday)")} FROM lagdb.work_center WHERE {_HERE}),
           (SELECT greatest(count(*), 1) FROM lagdb.machine WHERE {_HERE}),
           EXISTS (SELECT FROM (SELECT due_at, release_at FROM lagdb.job WHERE {_HERE} UNION ALL
                                SELECT due_at, release_at FROM lagdb.work_order WHERE plant = %(name)s) AS dated
                   WHERE (due_at AT TIME ZONE time_zone)::time <> '00:00'
                      OR (release_at AT TIME ZONE time_zone)::time <> '00:00'),
           ARRAY(SELECT DISTINCT {_MICROS("date_trunc('minute', pinned_at AT TIME ZONE time_zone)::time")}
                 FROM lagdb.job
                 WHERE {_HERE} AND pinned_at IS NOT NULL AND started_at IS NULL AND finished_at IS NULL),
           ARRAY(SELECT DISTINCT {_MICROS("date_trunc('minute', edge)::time")}
                 FROM lagdb.calendar_exception, unnest(ARRAY[starts, ends]) AS edge
                 WHERE calendar IN ({_CALENDARS}) AND ends > %(now)s AT TIME ZONE time_zone)
    FROM lagdb.{{table}} WHERE {{table}} = %(name)s
"""
_DURATIONS = f"""
    SELECT extract(day FROM work)::int, {_MICROS("work - date_trunc('day', work)")}, count(*)
    FROM (SELECT coalesce(j.remaining, o.duration, j.duration)
          FROM lagdb.job j LEFT JOIN lagdb.job_machine o USING (work_center, job)
          WHERE {_HERE} AND finished_at IS NULL) AS jobs (work)
    GROUP BY 1, 2
"""
# Any job with a family may need a changeover, and each rule is taken to be as likely as the next.
_BETWEEN = f"""
    SELECT extract(day FROM time)::int, {_MICROS("time - date_trunc('day', time)")}, sum(share) FROM (
        SELECT duration, jobs::float8 / count(*) OVER (PARTITION BY work_center) FROM lagdb.changeover
        JOIN (SELECT work_center, count(*) AS jobs FROM lagdb.job
              WHERE {_HERE} AND finished_at IS NULL AND family IS NOT NULL GROUP BY 1) AS counts USING (work_center)
        UNION ALL SELECT wait_after - date_trunc('day', wait_after), 1 FROM lagdb.job
        WHERE {_HERE} AND finished_at IS NULL AND wait_after IS NOT NULL
    ) AS times (time, share) GROUP BY 1, 2
"""
_JOBS = f"SELECT count(*) FROM lagdb.job WHERE {_HERE} AND finished_at IS NULL"
# Shifts that touch are one stretch, which only rounds at its ends. Last week's are there for Sunday night's.
_STRETCHES = f"""
    SELECT lower(stretch), upper(stretch) FROM (
        SELECT unnest(range_agg(int8range(start, start + length)) * int8multirange(int8range(0, {7 * DAY})))
        FROM lagdb.shift, unnest(ARRAY[-7, 0]) AS week,
        LATERAL (SELECT (week + weekday - 1) * {DAY} + {_MICROS("starts")},
                        {_MICROS("ends - starts")} + (ends <= starts)::int * {DAY}) AS span (start, length)
        WHERE calendar IN ({_CALENDARS}) AND coalesce(valid_to >= %(now)s::date, true)
        GROUP BY calendar, valid_from, valid_to
    ) AS weeks (stretch)
"""
# A cost counts slots unless cost_unit says otherwise, and new plans must be comparable with the last.
_SET = """
    UPDATE lagdb.{table} SET slot = %(slot)s, cost_unit = CASE
        WHEN cost_unit IS NULL AND slot <> %(slot)s AND (resequence_cost IS NOT NULL OR EXISTS (
            SELECT FROM lagdb_report.runs WHERE {table} = %(name)s AND is_current)) THEN slot ELSE cost_unit END
    WHERE {table} = %(name)s
"""
_CLAIMS = {"work_center": "lagdb_private.import_slot", "plant": "lagdb_private.import_plant_slot"}
"""Where the slots that an import chose are recorded."""


class _SlotNeeds(NamedTuple):
    """What a work center's or plant's data asks of its slot. Times are microseconds since a local midnight."""

    durations: Counter[Duration]
    jobs_per_duration: float
    """Under 1 where jobs have a duration on each of several machines."""

    between: dict[Duration, float]
    """Changeovers and waits, which round up too, and how many of each to expect."""

    stretches: list[tuple[int, int]]
    workday: int | None
    machines: int
    has_times: bool
    """Whether any due date or release has a time of day."""

    pins: list[int]
    edges: list[int]
    """Of holidays and overtime."""

    def work(self, duration: Duration) -> int:
        return duration.days * (self.workday or DAY) + duration.micros

    @property
    def total(self) -> int:
        return sum(self.work(duration) * jobs for duration, jobs in self.durations.items())

    def added(self, slot: int) -> float:
        """Give the share of work that rounding up adds."""
        length = (self.workday or DAY) if slot == DAY else slot
        times = (*self.durations.items(), *self.between.items())
        return sum(-self.work(duration) % length * count for duration, count in times) / (self.total or length)

    def lost(self, slot: int) -> float:
        """Give the share of the shifts that rounding inwards takes."""
        kept = sum(max(0, end // slot * slot - (start + -start % slot)) for start, end in self.stretches)
        worked = sum(end - start for start, end in self.stretches)
        return 0 if slot == DAY or not worked else (worked - kept) / worked

    def off_the_grid(self, slot: int) -> int:
        return sum(bool(time % slot) for time in (*self.pins, *self.edges * (slot != DAY)))


def stated_slot(options: ImportOptions) -> int | None:
    if options.slot in (None, _AUTO):
        return None
    if work := read_setting(str(options.slot), Unit.minutes):
        slot = round(work.days * DAY + work.micros)
        if slot == DAY or (slot and not slot % MINUTE and not HOUR % slot):
            return slot
    raise LagdbError(f"--slot {options.slot!r} is not whole minutes that divide an hour, '1 day' or auto.")


def slot_text(slot: int) -> str:
    return duration_text(Duration(*divmod(slot, DAY)))


class SlotChooser:
    """Settles the slot of each plant and lone work center that an import bears on."""

    def __init__(self, connection: Connection, options: ImportOptions, now: datetime, findings: Findings) -> None:
        self._connection, self._options, self._now, self._findings = connection, options, now, findings
        self._stated = stated_slot(options)
        self._notes: list[str] = []
        self._better: list[int] = []

    def _table(self, name: str) -> str:
        is_plant = self._connection.execute("SELECT FROM lagdb.plant WHERE plant = %s", [name]).rowcount
        return "plant" if is_plant else "work_center"

    def _run(self, query: str, name: str, **parameters: object) -> list[tuple[Any, ...]]:
        table = self._table(name)
        text = query.format(table=table, claims=_CLAIMS[table])
        cursor = self._connection.execute(text.encode(), {"name": name, "now": self._now, **parameters})
        return cursor.fetchall() if cursor.description else []

    def start(self, name: str, durations: Sequence[Duration]) -> int:
        """Give a new one its slot, from all the durations in its file, or else from those that are stored."""
        _, _, needs = self._read(name)
        needs = needs._replace(durations=Counter(durations), jobs_per_duration=1) if durations else needs
        return self._set(name, self._stated or _best(needs), needs, is_chosen=not self._stated)

    def review(self, name: str, is_in_file: bool) -> None:
        """--slot is only for the work centers that the file is imported into, not others that share a calendar."""
        old, is_chosen, needs = self._read(name)
        if is_in_file and self._options.slot is not None:
            slot = self._set(name, self._stated or _best(needs), needs, is_chosen=not self._stated)
        elif is_chosen and (slot := _best(needs, old)) != old and self._is_still_chosen(name):
            self._set(name, slot, needs, is_chosen=True)
        else:
            self._note_rounding(name, slot := old, needs, may_offer=is_in_file and not is_chosen)
        if slot != old:
            owner = self._table(name).replace("_", " ").capitalize()
            self._findings.changes.append(f"{owner} {name!r} now has slots of {slot_text(slot)}, not {slot_text(old)}.")
            if old == DAY and not needs.stretches:
                self._findings.changes.append(
                    "It has no shifts, so its machines work round the clock until it gets some."
                )

    def report(self) -> None:
        self._findings.notes += self._notes[:_NOTES_SHOWN]
        if more := self._notes[_NOTES_SHOWN:]:
            self._findings.notes.append(f"The slot is too long in {counted(len(more), 'more work center')}.")
        if self._better:
            slot = slot_text(self._better[0]) if len(self._notes) == 1 else _AUTO
            self._findings.offer("No import changes a slot that it did not choose, unless told to:", choice(slot=slot))

    def _read(self, name: str) -> tuple[int, bool, _SlotNeeds]:
        rows = partial(self._run, name=name)
        [(slot, is_chosen, *settings)], [(jobs,)] = rows(_SETTINGS), rows(_JOBS)
        durations = Counter({Duration(days, micros): count for days, micros, count in rows(_DURATIONS)})
        between = {Duration(days, micros): share for days, micros, share in rows(_BETWEEN)}
        stretches = [(start, end) for start, end in rows(_STRETCHES)]
        return slot, is_chosen, _SlotNeeds(durations, jobs / (durations.total() or 1), between, stretches, *settings)

    def _is_still_chosen(self, name: str) -> bool:
        """Wait for a user who is setting the slot just now."""
        self._run("SELECT 1 FROM lagdb.{table} WHERE {table} = %(name)s FOR NO KEY UPDATE", name)
        return bool(self._run("SELECT 1 FROM {claims} WHERE {table} = %(name)s", name))

    def _set(self, name: str, slot: int, needs: _SlotNeeds, is_chosen: bool) -> int:
        self._run(_SET, name, slot=slot_text(slot))
        if is_chosen:
            self._run("INSERT INTO {claims} VALUES (%(name)s)", name)
        self._note_rounding(name, slot, needs, may_offer=False)
        return slot

    def _note_rounding(self, name: str, slot: int, needs: _SlotNeeds, may_offer: bool) -> None:
        added, lost, off = needs.added(slot), needs.lost(slot), needs.off_the_grid(slot)
        effects = [
            *[f"adds {added:.0%} to the work"] * (added > _ROUNDING_NOTED),
            *[f"loses {lost:.1%} of the time in shifts"] * (lost > 0),
            *["moves pins, holidays or overtime that lie between slots"] * (off > 0),
        ]
        if effects:
            best = _best(needs, slot)
            remedy = f" Slots of {slot_text(best)} would suit it." if best < slot else ""
            self._notes.append(f"In {name!r}, rounding to slots of {slot_text(slot)} {' and '.join(effects)}.{remedy}")
            self._better += [best] * (may_offer and best < slot)


def _best(needs: _SlotNeeds, old: int | None = None) -> int:
    """Choose the longest slot that rounds little. It is longer than the old only if that is too fine to solve."""
    if _suits_days(needs, old):
        return DAY
    work = needs.total * needs.jobs_per_duration / needs.machines
    slots = [slot for slot in _SLOTS if slot == HOUR or work / slot <= _SLOTS_PER_MACHINE]
    slots = [slot for slot in slots if slot <= (old or HOUR)] or slots[-1:]
    added = {slot: needs.added(slot) for slot in slots}
    fit = [slot for slot in slots if added[slot] <= _ROUNDING_ALLOWED and not needs.off_the_grid(slot)]
    exact = [slot for slot in fit if not needs.lost(slot) and slot > MINUTE]
    near = [slot for slot in fit if needs.lost(slot) <= _ROUNDING_ALLOWED]
    return (exact or near or [min(slots, key=lambda slot: (needs.off_the_grid(slot), added[slot] + needs.lost(slot)))])[
        0
    ]


def _suits_days(needs: _SlotNeeds, old: int | None) -> bool:
    has_hours = any(duration.micros for duration in (*needs.durations, *needs.between))
    if old is None:
        return any(duration.days for duration in needs.durations) and not (
            has_hours or needs.has_times or any(needs.pins)
        )
    is_close = not has_hours or (needs.workday is not None and needs.added(DAY) <= _ROUNDING_ALLOWED)
    return old == DAY and is_close and not any(needs.pins)
