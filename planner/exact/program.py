"""A linear or mixed-integer program, held apart from any solver, and its units."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from planner.model.scale import denoised

Floats = NDArray[np.float64]
# Pairs of a column and its coefficient. A column may appear more than once.
Terms = list[tuple[int, float]]
# With larger coefficients, a solver's tolerances could add up to a whole unit.
_MOST_UNITS = 100_000


def times(factor: float, terms: Iterable[tuple[int, float]]) -> Terms:
    return [(column, factor * value) for column, value in terms]


@dataclass
class Program:
    """Bounded columns, and rows stored one after another. Finish it before reading from it."""

    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    row_starts: list[int] = field(default_factory=lambda: [0])
    columns: list[int] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)

    def add_column(self, lower: float = 0, upper: float = 1) -> int:
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.lower) - 1

    def add_row(self, terms: Terms, lower: float = -math.inf, upper: float = math.inf) -> int:
        merged: dict[int, float] = {}
        for column, value in terms:
            merged[column] = merged.get(column, 0.0) + value
        self.columns += [column for column, value in merged.items() if value]
        self.coefficients += [value for value in merged.values() if value]
        self.row_starts.append(len(self.columns))
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return len(self.row_lower) - 1

    def dense(self, terms: Terms) -> Floats:
        """Express the terms as one coefficient for each column."""
        vector = np.zeros(len(self.lower))
        np.add.at(vector, [column for column, _ in terms], [value for _, value in terms])
        return vector

    def priced(self, costs: Floats, duals: Floats) -> tuple[float, Floats]:
        """Relax the rows into a constant and column costs that never overstate the objective.

        It holds for any duals, so a bound built on it does not rest on a solver's tolerances.
        """
        rows, columns, coefficients, row_lower, row_upper = self._arrays
        limits = np.where(duals > 0, row_lower, row_upper)
        usable = np.isfinite(limits) & np.isfinite(duals)
        prices = np.where(usable, duals, 0.0)
        charged = np.bincount(columns, prices[rows] * coefficients, minlength=len(costs))
        return float(prices[usable] @ limits[usable]), costs - charged

    @cached_property
    def _arrays(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats, Floats, Floats]:
        return (
            np.repeat(np.arange(len(self.row_lower)), np.diff(self.row_starts)),
            np.array(self.columns, dtype=np.intp),
            np.array(self.coefficients, dtype=float),
            np.array(self.row_lower, dtype=float),
            np.array(self.row_upper, dtype=float),
        )


@dataclass(frozen=True)
class Grid:
    """The unit in which a solver counts an amount, so that no answer depends on its scale."""

    unit: float
    exact: bool
    """Every amount is a whole number of units. If not, the unit is only a resolution."""

    @classmethod
    def of(cls, amounts: Iterable[float]) -> Self:
        """Find the largest unit that divides all the amounts, if one is not too fine."""
        distinct = sorted({amount for amount in amounts if amount}, reverse=True)
        if not distinct:
            return cls(1.0, exact=True)
        largest, units = distinct[0], 1
        for amount in distinct:
            ratio = amount / largest
            fraction = Fraction(ratio).limit_denominator(_MOST_UNITS)
            units = math.lcm(units, fraction.denominator)
            if units > _MOST_UNITS or not math.isclose(fraction, ratio, rel_tol=1e-14):
                return cls(largest / _MOST_UNITS or largest, exact=False)
        return cls(largest / units, exact=True)

    def count(self, amount: float) -> float:
        """Express a sum of the amounts in units."""
        units = amount / self.unit
        return float(round(units)) if self.exact else units

    def amount(self, units: float) -> float:
        """Invert `count`, rounding as a plan's objectives are rounded so that the two compare."""
        return denoised(units * self.unit)

    def whole(self, limit: float) -> float:
        """Round an upper limit in units down, if only whole numbers can occur."""
        return float(math.floor(limit)) if self.exact and math.isfinite(limit) else limit

    def at_most(self, limit: float) -> float:
        """Find the most units that a sum of the amounts can have without passing the limit."""
        return self.whole(limit / self.unit * (1 + 1e-14))

    def at_least(self, units: float) -> float:
        """Tighten a solver's lower bound on a sum of the amounts, allowing for its rounding."""
        if not math.isfinite(units):
            return units
        safe = units - 1e-4 - 1e-9 * abs(units)
        return float(math.ceil(safe)) if self.exact else safe
