"""Compiles kernels with Numba and keeps the machine code on disk."""

import ast
import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]


def kernel(function: Function) -> Function:
    """Compile on first call, without the GIL and without fast-math, on which no bound could rest.

    Division by zero gives infinity or NaN, as in NumPy. The plain function stays available as `.py_func`.
    """
    return _compile(function, allocates=True)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, and so need not count references to those it is given.

    Counting takes two atomic operations per array and call, which can be most of a small function's time.
    """
    return _compile(function, allocates=False)


def _compile(function: Function, *, allocates: bool) -> Function:
    compiled = cast(Any, numba).njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=allocates)(function)
    # Numba tries the package, then the user's cache folder. With neither writable, each process compiles.
    with suppress(RuntimeError, OSError):
        compiled._cache = _SourceCache(function)
    return cast(Function, compiled)


class _SourceCache(FunctionCache):
    """Numba's cache watches only a kernel's own file. This one also watches all that the file imports."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        # The version is compared before the rest is unpickled, which might name classes that no longer exist.
        self._cache_file._version += fingerprint(Path(inspect.getfile(function)), _ROOT)

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(OSError):  # A full disk must not stop a solve.
            super().save_overload(signature, code)  # type: ignore[no-untyped-call]


@cache
def fingerprint(source: Path, root: Path) -> str:
    """Hash a source file and every module under `root` that it imports, directly or not."""
    found, waiting = {source}, [source]
    while waiting:
        fresh = _imported_files(waiting.pop(), root) - found
        found |= fresh
        waiting += fresh
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(found))).hexdigest()


@cache
def _imported_files(source: Path, root: Path) -> frozenset[Path]:
    paths = (module.with_suffix(".py") for module in _imported_modules(source, root))
    return frozenset(path for path in paths if path.is_file())


def _imported_modules(source: Path, root: Path) -> Iterator[Path]:
    for statement in ast.parse(source.read_bytes()).body:
        if isinstance(statement, ast.Import):
            yield from (root.joinpath(*alias.name.split(".")) for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            base = source.parents[statement.level - 1] if statement.level else root
            module = base.joinpath(*(statement.module or "").split("."))
            yield module
            yield from (module / alias.name for alias in statement.names)
