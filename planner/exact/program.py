"""A linear or mixed-integer program, held apart from any solver."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# Pairs of a column and its coefficient. A column may appear more than once.
Terms = list[tuple[int, float]]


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
