"""Chooses the engine for a problem."""

from typing import Any

from lagdb.solver.general.engine import GeneralEngine
from lagdb.solver.model import Method, Problem
from lagdb.solver.parallel.engine import ParallelEngine
from lagdb.solver.run.pipeline import Engine

_ENGINES: dict[Method, tuple[type[Engine[Any]], ...]] = {
    "auto": (ParallelEngine, GeneralEngine),
    "classic": (ParallelEngine,),
}


def engine_for(problem: Problem, method: Method) -> type[Engine[Any]]:
    """Give the method's first engine that takes all of the problem's features."""
    for engine in _ENGINES[method]:
        if not (refused := problem.features - engine.features):
            return engine
    raise ValueError(f'the {method} method cannot plan with {", ".join(sorted(refused))}: use method "auto"')
