"""A file of holidays: closed days or hours. It adds the periods that are new."""

from lagdb.files.fields import MACHINE, WORK_CENTER, Field, FileKind, Form
from lagdb.files.kinds.handler import Handler
from lagdb.files.kinds.holidays.reading import choose_columns, read_exceptions
from lagdb.files.kinds.holidays.storing import store_exceptions
from lagdb.files.options import Kind
from lagdb.files.queries import CALENDARS_HERE, ExportQuery

_FIELDS = (
    Field("date", Form.date, is_needed=True, stand_ins=("starts",)),
    Field("starts", Form.time_of_day),
    Field("ends", Form.time_of_day),
    Field("is_open", Form.open_or_closed),
    Field("holiday", Form.text),
    Field("overtime", Form.text),
    Field("note", Form.text),
    WORK_CENTER,
    Field("calendar"),
    MACHINE,
)
_KIND = FileKind(
    Kind.holidays, "closed days or hours", "calendar_exception", _FIELDS, is_calendar=True, may_be_complete=True
)
_EXPORT = ExportQuery(
    "calendar, starts, ends, holiday, note",
    f"SELECT *, 'yes' AS holiday FROM lagdb.calendar_exception WHERE calendar IN ({CALENDARS_HERE}) AND NOT is_open",
    "starts, calendar",
)

HANDLER = Handler(
    _KIND, {"holidays": _EXPORT}, choose_columns=choose_columns, read=read_exceptions, store=store_exceptions
)
