"""A file of overtime. It differs from one of holidays only in what a row is if it does not say."""

from dataclasses import replace

from lagdb.files.kinds import holidays
from lagdb.files.options import Kind
from lagdb.files.queries import CALENDARS_HERE, HERE, ExportQuery

_KIND = replace(holidays.HANDLER.kind, name=Kind.overtime, meaning="extra open hours", sections=("holidays",))
_EXPORT = ExportQuery(
    "calendar, machine, starts, ends, overtime, note",
    f"""SELECT NULL AS work_center, calendar, NULL AS machine, starts, ends, 'yes' AS overtime, note
        FROM lagdb.calendar_exception WHERE calendar IN ({CALENDARS_HERE}) AND is_open
        UNION ALL SELECT work_center, NULL, machine, starts_at::timestamp, ends_at::timestamp, 'yes', reason
        FROM lagdb.overtime WHERE {HERE}""",
    "starts, calendar, work_center, machine",
)

HANDLER = holidays.HANDLER._replace(kind=_KIND, exports={"overtime": _EXPORT})
