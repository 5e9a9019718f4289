"""Random numbers (SplitMix64) kept in the solution, so a job's seed alone decides its result."""

import numpy as np

from planner.search.jit import inlined
from planner.search.kernels.structures import Record


@inlined
def _bits(totals: Record) -> np.uint64:
    totals.random += np.uint64(0x9E3779B97F4A7C15)
    mixed: np.uint64 = totals.random
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    return (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB) >> np.uint64(32)


@inlined
def below(totals: Record, count: int) -> int:
    """Draw a whole number from 0 up to, but not including, `count`."""
    return int(np.int64((_bits(totals) * np.uint64(count)) >> np.uint64(32)))


@inlined
def uniform(totals: Record) -> float:
    """Draw a number strictly between 0 and 1."""
    return (float(np.int64(_bits(totals))) + 0.5) * 2.0**-32


@inlined
def noise(totals: Record) -> float:
    """Draw from about the logistic distribution, without its costly logarithm."""
    even = 2 * uniform(totals) - 1
    square = even * even
    return even * (2 + 3 * square * square)
