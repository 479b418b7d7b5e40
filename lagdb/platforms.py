"""What lagdb cannot do on Windows."""

import os

from lagdb.errors import LagdbError


def is_unix() -> bool:
    return hasattr(os, "fork")


def require_unix(part: str, remedy: str) -> None:
    if not is_unix():
        raise LagdbError(f"{part} needs Linux or macOS. {remedy} Or run lagdb in WSL.")
