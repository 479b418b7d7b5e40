"""Describing the public surface. Each entry is a list, to which a later version may only add at the end."""

import dataclasses
import inspect
from enum import Enum

import typer

import lagdb.solver
from lagdb.cli.main import app

_COLUMNS = """
    SELECT attrelid::regclass::text, attname || ' ' || format_type(atttypid, atttypmod),
           attnotnull AND attidentity = '' AND NOT atthasdef
    FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
    WHERE relnamespace::regnamespace::text IN ('lagdb', 'lagdb_report') AND relkind IN ('r', 'v') ORDER BY 1, attnum"""
_ARGUMENTS = """
    SELECT format('%s lagdb.%s %s', lower(routine_type), routine_name,
                  CASE parameter_mode WHEN 'OUT' THEN 'result' ELSE 'arguments' END),
           concat_ws(' ', nullif(parameter_mode, 'IN'), parameter_name, p.data_type, '= ' || parameter_default),
           parameter_mode <> 'OUT' AND parameter_default IS NULL
    FROM information_schema.routines JOIN information_schema.parameters p USING (specific_schema, specific_name)
    WHERE routine_schema = 'lagdb' ORDER BY 1, ordinal_position"""
_RESULTS = """
    SELECT 'function lagdb.' || proname || ' returns', repeat('setof ', proretset::integer) || prorettype::regtype, true
    FROM pg_proc WHERE pronamespace = 'lagdb'::regnamespace AND prokind = 'f'"""


def describe_surface(connection):
    """Give each entry's members, as text. That of a member which a caller must supply ends in "(required)"."""
    surface = {}
    rows = [row for query in (_COLUMNS, _ARGUMENTS, _RESULTS) for row in connection.execute(query)]
    for entry, member, is_required in [*rows, *_commands(), *_exports()]:
        surface.setdefault(entry, []).append(member + " (required)" * is_required)
    return surface


def _commands():
    main = typer.main.get_command(app)
    for name, command in {"": main, **main.commands}.items():
        entry = f"lagdb {name}".strip()
        for parameter in command.params:
            if parameter.param_type_name == "argument":
                yield f"{entry} arguments", parameter.name, parameter.required
                continue
            kind = parameter.type_descriptor.annotation
            choices = [choice.value for choice in kind] if inspect.isclass(kind) and issubclass(kind, Enum) else []
            for flag in parameter.opts + parameter.secondary_opts:
                yield f"{entry} {flag}", "alone" if parameter.is_flag else "with a value", parameter.required
                yield from ((f"{entry} {flag} {choice}", "choice", False) for choice in choices)


def _exports():
    for name in lagdb.solver.__all__:
        entry, export = f"lagdb.solver.{name}", getattr(lagdb.solver, name)
        yield entry, "callable" if callable(export) else repr(export), False
        if callable(export):
            yield from _parameters(entry, export)
        if inspect.isclass(export):
            fields = [field.name for field in dataclasses.fields(export)] if dataclasses.is_dataclass(export) else []
            for member in (member for kind in export.__mro__ if kind.__module__ != "builtins" for member in vars(kind)):
                if not member.startswith("_") and member not in fields:
                    yield f"{entry}.{member}", "attribute", False
                    if inspect.isroutine(getattr(export, member)) and callable(getattr(export, member)):
                        yield from _parameters(f"{entry}.{member}", getattr(export, member))


def _parameters(entry, function):
    for parameter in inspect.signature(function).parameters.values():
        is_required = parameter.default is parameter.empty
        text = parameter.name if is_required else f"{parameter.name}={parameter.default!r}"
        by_name = parameter.kind == parameter.KEYWORD_ONLY
        yield f"{entry}({parameter.name}=)" if by_name else f"{entry}()", text, is_required
