"""Compiles kernels with Numba. No other module uses Numba's private parts, and pyproject.toml caps its version.

Kernels run without the GIL, and without fast-math, on which no bound could rest. Division by zero gives infinity or
NaN, as in NumPy. They make no arrays, so they need not count references, which can be most of a small function's time.
docs/architecture.md gives what each private part saves.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.cpython.unsafe import numbers

from lagdb.solver.core.kernel_cache import KernelFiles

Function = TypeVar("Function", bound=Callable[..., Any])

trailing_zeros: Any = numbers.trailing_zeros
_numba: Any = numba


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep its machine code on disk."""
    dispatcher = _dispatcher(function, _KernelCompiler)
    dispatcher._cache = _DiskCache(KernelFiles(function, _numba.__version__))
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It is optimised as a part of each of them."""
    return cast(Function, _dispatcher(function, _InnerCompiler, no_cpython_wrapper=True))


def inlined(function: Function) -> Function:
    """Compile an inner function into the body of each of its callers."""
    return cast(Function, _dispatcher(function, _InnerCompiler, no_cpython_wrapper=True, forceinline=True))


def outlined(function: Function) -> Function:
    """Compile a large inner function once for each kernel. `inner` alone is inlined wherever its first caller is."""
    return cast(Function, _dispatcher(function, _InnerCompiler, no_cpython_wrapper=True, forceinline=False))


def pruned(function: Function) -> Function:
    """Inline a function, without the branches that its tests of an argument for `is None` rule out."""
    options = {"no_cpython_wrapper": True, "forceinline": True, "no_rewrites": False}
    return cast(Function, _dispatcher(function, _InnerCompiler, **options))


def repeated(function: Function) -> Function:
    """Wrap a kernel for a caller that always passes it the same types. Only the first call checks them.

    Checking a dozen arrays of records takes longer than a small shop's subproblems do.
    """
    dispatcher, entry = cast(Any, function), None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is not None:
            return entry(*arguments)
        result, compiled = dispatcher(*arguments), list(dispatcher.overloads.values())
        entry = compiled[0].entry_point if len(compiled) == 1 else dispatcher
        return result

    return cast(Function, call)


def _dispatcher(function: Callable[..., Any], compiler: type, **options: bool) -> Any:
    settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True, "_nrt": False}
    dispatcher = _numba.njit(pipeline_class=compiler, **settings | options)(function)
    # Numba would otherwise compile the function again for each constant, and each width of integer, that it is passed.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: resolve(tuple(map(_widened, args)), keywords)
    return dispatcher


def _widened(argument: Any) -> Any:
    plain = _numba.types.unliteral(argument)
    return _numba.types.int64 if plain == _numba.types.int32 else plain


class _DiskCache(NullCache):
    """Lets Numba load and save a kernel through `KernelFiles`."""

    def __init__(self, files: KernelFiles) -> None:
        self._files = files

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        code = self._files.load(f"{signature}{context.codegen().magic_tuple()}")
        return code and cast(Any, CompileResult)._rebuild(context, *code)

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # Such code holds addresses of this process.
            self._files.save(f"{signature}{result.codegen.magic_tuple()}", result._reduce())


class _KernelCode(JITCodeLibrary):
    """Optimises once. Numba's two earlier passes prepare for pruning reference counts, of which kernels have none."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()  # type: ignore[no-untyped-call]
        passes.run(self._final_module, builder)


class _InnerCode(_KernelCode):
    """Stays LLVM code, where Numba would optimise and assemble it anew at each level of calls."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCompiler(Compiler):
    code: Any = _KernelCode

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.code(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)  # type: ignore[no-untyped-call]


class _InnerCompiler(_KernelCompiler):
    code = _InnerCode

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        # Numba identifies compiled code by a built-in function. This one raises TypeError if Python calls it.
        result = super().compile_extra(function)._replace(entry_point=cast(Any, []).clear)
        self.state.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        return result
