"""Functions that kernels call through a pointer, and that are compiled only once a problem needs them.

Any other function is compiled again into each kernel that calls it. For a large rule that few shops use, that would
double every shop's first start.
"""

# Numba's extension API has no types.
# mypy: disable-error-code="no-untyped-call, untyped-decorator, misc, override"

import ctypes
import inspect
from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import binding, ir  # type: ignore[import-untyped]
from numba.core import types
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global

from lagdb.solver.core.jit import Function, kernel

_PLAIN: dict[Any, Any] = {int: types.int64, bool: types.boolean, None: types.void}


def deferred(function: Function) -> Function:
    """It takes and gives numbers, named tuples of whole numbers, and references. `link` it before any call."""
    return cast(Function, _Deferred(function).stub)


def link(functions: list[Callable[..., Any]], *references: Any) -> None:
    """Compile or load some deferred functions, given a value of each class of reference that they take."""
    for function in functions:
        cast(Any, function).link(references)


class _Deferred:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._kernel, self._address = cast(Any, kernel(function)), ctypes.c_void_p()
        self._symbol, self._annotations = (
            f"{function.__module__}.{function.__name__}",
            inspect.get_annotations(function),
        )
        binding.add_symbol(self._symbol, ctypes.addressof(self._address))

        def stub(*arguments: Any) -> None:
            raise TypeError(f"only kernels can call {self._symbol}")

        def typed(template: Any, arguments: Any, keywords: Any) -> Any:
            return self._signature([argument for argument in arguments if hasattr(argument, "target")])

        self.stub = cast(Any, stub)
        self.stub.link = self._link
        infer_global(
            stub, types.Function(type(function.__name__, (AbstractTemplate,), {"key": stub, "generic": typed}))
        )
        lower_builtin(stub, types.VarArg(types.Any))(self._call)

    def _signature(self, references: list[Any]) -> Any:
        known = _PLAIN | {reference.target.instance_class: reference for reference in references}
        *arguments, result = (
            known[kind] if kind in known else types.NamedUniTuple(types.int64, len(kind._fields), kind)
            for kind in self._annotations.values()
        )
        return result(*arguments)

    def _link(self, references: tuple[Any, ...]) -> None:
        if not self._address:
            signature = self._signature([cast(Any, numba).typeof(reference) for reference in references])
            self._kernel.compile(signature)
            code = self._kernel.overloads[signature.args]
            self._address.value = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)

    def _call(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.call_conv.get_function_type(signature.return_type, signature.args).as_pointer()
        cell = builder.module.globals.get(self._symbol) or ir.GlobalVariable(builder.module, kind, self._symbol)
        call = (builder.load(cell), signature.return_type, signature.args, arguments)
        return context.call_conv.call_function(builder, *call)[1]
