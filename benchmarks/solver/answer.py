"""What every contestant is given, and what it gives back."""

from collections.abc import Sequence
from typing import NamedTuple

from lagdb.solver.model import Plan


class Limits(NamedTuple):
    """What a solver is given."""

    seconds: float
    threads: int
    target_gap: float = 0.0

    enough: float = -1.0
    """lagdb stops once a plan costs no more."""


class Answer(NamedTuple):
    """What a solver claims. A peer's clock starts once its model and hint are built."""

    plan: Plan
    cost: float
    bound: float
    seconds: float

    history: Sequence[tuple[float, float, float]] = ()
    """Seconds, cost and bound."""


class NoAnswerError(Exception):
    """A peer cannot take the shop, or found no plan."""
