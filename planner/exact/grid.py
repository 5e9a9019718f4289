"""The unit in which a solver counts an amount, so that no answer depends on its scale."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from planner.model.scale import denoised

# With larger coefficients, a solver's tolerances could add up to a whole unit.
_MOST_UNITS = 100_000


@dataclass(frozen=True)
class Grid:
    unit: float
    exact: bool
    """Every amount is a whole number of units. If not, the unit is only a resolution."""

    @classmethod
    def of(cls, amounts: Iterable[float]) -> Grid:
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
