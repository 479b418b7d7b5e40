"""The kinds of file. Each member of `Kind` is a module or package here, whose `HANDLER` is all that is special."""

from importlib import import_module

from lagdb.files.kinds.handler import Handler
from lagdb.files.options import Kind

HANDLERS: dict[Kind, Handler] = {name: import_module(f"{__name__}.{name}").HANDLER for name in Kind}
KINDS = {name: handler.kind for name, handler in HANDLERS.items()}
