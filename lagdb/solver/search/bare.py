"""Kinds of lean kernel. Most of the search's are called only by other kernels, and compile faster for saying so."""

from typing import Any, cast

import numba

from lagdb.solver.jit import Function, lean_kernel

_unliteral = cast(Any, numba).types.unliteral


def bare(function: Function) -> Function:
    """Compile a kernel that Python may call."""
    return _with_options(function)


def inner(function: Function) -> Function:
    """Compile a kernel that only other kernels call. A call from Python would crash."""
    return _with_options(function, no_cpython_wrapper=True)


def inlined(function: Function) -> Function:
    """Compile an inner kernel into each of its callers."""
    return _with_options(function, no_cpython_wrapper=True, forceinline=True)


def _with_options(function: Function, **options: bool) -> Function:
    compiled = lean_kernel(function)
    dispatcher = cast(Any, compiled)
    dispatcher.targetoptions = {**dispatcher.targetoptions, **options}
    # Numba would otherwise compile the kernel again for each constant that a caller passes.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: resolve(tuple(map(_unliteral, args)), keywords)
    return compiled
