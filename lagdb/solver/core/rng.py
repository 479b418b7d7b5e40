"""Random numbers for kernels, made from a counter so that threads share no state."""

import numpy as np

from lagdb.solver.core.jit import inlined

_QUANTILES = -np.log((np.arange(1024) + 0.5) / 1024)


@inlined
def random_bits(counter: int) -> int:
    """Turn a counter into 63 random bits (SplitMix64; Steele, Lea and Flood, 2014)."""
    bits = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@inlined
def exponential(bits: int) -> float:
    """Turn the lowest 10 random bits into a draw from the exponential distribution."""
    return float(_QUANTILES[bits & 1023])


@inlined
def below(bits: int, count: int) -> int:
    """Turn the lowest 20 random bits into a number in [0, count)."""
    return ((bits & 0xFFFFF) * count) >> 20
