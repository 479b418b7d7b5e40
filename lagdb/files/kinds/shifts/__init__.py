"""A file of shifts: a row for each, or a column for each weekday."""

from lagdb.files.fields import MACHINE, WORK_CENTER, Field, FileKind, Form
from lagdb.files.kinds.handler import Handler
from lagdb.files.kinds.shifts.reading import WEEKDAYS, choose_columns, read_shifts
from lagdb.files.kinds.shifts.storing import store_shifts
from lagdb.files.options import Kind
from lagdb.files.queries import CALENDARS_HERE, HERE, ExportQuery

_FIELDS = (
    Field("weekday", Form.weekdays, is_needed=True, stand_ins=WEEKDAYS),
    Field("starts", Form.time_of_day, is_needed=True, stand_ins=WEEKDAYS),
    Field("ends", Form.time_of_day, is_needed=True, stand_ins=WEEKDAYS),
    WORK_CENTER,
    Field("calendar"),
    MACHINE,
    Field("valid_from", Form.date, is_column=True),
    Field("valid_to", Form.date, is_column=True),
    *(Field(day, Form.working_hours) for day in WEEKDAYS),
    Field("period", Form.text),
    Field("is_open", Form.open_or_closed),
)
_KIND = FileKind(Kind.shifts, "the hours of each week", "shift", _FIELDS, is_calendar=True)

# In a plant, the work centers' column says which calendar each works to.
_EXPORT = ExportQuery(
    "calendar, weekday, starts, ends, valid_from, valid_to",
    f"""SELECT calendar, to_char(date '2023-12-31' + weekday, 'Dy') AS weekday, weekday AS day, starts::text,
               CASE WHEN starts = '00:00' AND ends = '00:00' THEN '24:00' ELSE ends END::text AS ends,
               valid_from, valid_to, w.work_center
        FROM lagdb.shift
        LEFT JOIN (SELECT * FROM lagdb.work_center WHERE {HERE}) AS w USING (calendar)
        WHERE calendar IN ({CALENDARS_HERE})""",
    "work_center, calendar, valid_from NULLS FIRST, day, starts",
)

HANDLER = Handler(_KIND, {"shifts": _EXPORT}, choose_columns=choose_columns, read=read_shifts, store=store_shifts)
