"""Keeps compiled kernels on disk. A file that is stale, cut short or damaged is a miss.

Each file starts with a digest of its contents and of all the source that the kernel was compiled from. Numba's own
cache watches only the kernel's file, and writes its index before the code, so a full disk leaves the old code in force.
It also reads only from the folder that it would write to, and so misses what was compiled into a read-only package.
"""

import ast
import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any
from uuid import uuid4

from numba.core.serialize import dumps
from platformdirs import user_cache_path

_ROOT = Path(__file__).parents[3]
_DIGEST_BYTES = 32
_may_compile = ContextVar("may_compile", default=True)


class NotCompiled(BaseException):
    """A kernel is not in the cache. It is no `Exception`, because Numba would take that for a compiler error."""


@contextmanager
def cached_only() -> Iterator[None]:
    """Raise `NotCompiled` where this thread would otherwise compile a kernel."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


def cache_folders(source: Path) -> list[Path]:
    """Give the folders that may hold a source file's kernels, in order of preference."""
    install = "lagdb-" + hashlib.sha256(bytes(_ROOT)).hexdigest()[:16]
    chosen = [Path(folder, install)] if (folder := os.environ.get("NUMBA_CACHE_DIR")) else []
    return [*chosen, source.parent / "__pycache__", user_cache_path("lagdb") / install]


@cache
def writable_folder(source: Path = Path(__file__)) -> Path | None:
    """Give the folder to which a source file's kernels are written, if there is one."""
    for folder in cache_folders(source):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return folder
    return None


class KernelFiles:
    """One function's machine code, in a file for each variant: a signature and a processor."""

    def __init__(self, function: Callable[..., Any], version: str) -> None:
        self._function, self._source, self._version = function, Path(inspect.getfile(function)), version

    def load(self, variant: str) -> Any:
        for folder in cache_folders(self._source):
            with suppress(OSError):
                content = (folder / self._name(variant)).read_bytes()
                if content[:_DIGEST_BYTES] == self._digest(content[_DIGEST_BYTES:]):
                    return pickle.loads(content[_DIGEST_BYTES:])
        if not _may_compile.get():
            raise NotCompiled
        return None

    def save(self, variant: str, code: Any) -> None:
        if folder := writable_folder(self._source):
            content, draft = dumps(code), folder / f"{uuid4().hex}.tmp"  # type: ignore[no-untyped-call]
            with suppress(OSError):  # A full disk must not stop a solve.
                try:
                    draft.write_bytes(self._digest(content) + content)
                    draft.replace(folder / self._name(variant))
                finally:
                    draft.unlink(missing_ok=True)

    def _name(self, variant: str) -> str:
        digest = hashlib.sha256(f"{variant}{sys.implementation.cache_tag}".encode()).hexdigest()
        return f"{self._function.__module__}.{self._function.__name__}.{digest[:16]}.nbc"

    def _digest(self, content: bytes) -> bytes:
        return hashlib.sha256(self._version.encode() + _fingerprint(self._source) + content).digest()


@cache
def _fingerprint(source: Path) -> bytes:
    """Hash a source file and every module of the project that it imports, directly or not."""
    found, waiting = {source}, [source]
    while waiting:
        fresh = _imported_files(waiting.pop()) - found
        found |= fresh
        waiting += fresh
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(found))).digest()


@cache
def _imported_files(source: Path) -> frozenset[Path]:
    paths = (module.with_suffix(".py") for module in _imported_modules(source))
    return frozenset(path for path in paths if path.is_file())


def _imported_modules(source: Path) -> Iterator[Path]:
    for statement in ast.parse(source.read_bytes()).body:
        if isinstance(statement, ast.Import):
            yield from (_ROOT.joinpath(*alias.name.split(".")) for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            base = source.parents[statement.level - 1] if statement.level else _ROOT
            module = base.joinpath(*(statement.module or "").split("."))
            yield module
            yield from (module / alias.name for alias in statement.names)
