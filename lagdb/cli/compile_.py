"""`lagdb compile`: compiles the whole solver ahead of its first run."""

from lagdb.cli.common import say
from lagdb.errors import LagdbError


def compile_() -> None:
    """Compile the whole solver now, so that no run has to wait for it. Use it when building an image."""
    from lagdb.solver.compile.parts import KERNELS
    from lagdb.solver.core.kernel_cache import writable_folder

    if writable_folder() is None and KERNELS.load_cached():
        raise LagdbError("There is nowhere to keep the compiled solver. Set NUMBA_CACHE_DIR to a writable folder.")
    KERNELS.load_all(lambda ready, parts: say(f"Compiling the solver: part {ready + 1} of {parts}."))
    say("The solver is compiled.")
