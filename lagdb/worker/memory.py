"""Keeping Python's cycle collector out of a worker's way."""

import gc


def collect_rarely() -> None:
    """A large shop is millions of small tuples with no cycles. Rescanning them would take longer than reading them."""
    gc.set_threshold(200_000, 20, 20)
