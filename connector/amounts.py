"""Numbers as they come from outside, and as they are passed on."""

import math
from collections.abc import Iterable
from typing import Any, TypeVar

_Value = TypeVar("_Value")


def finite_number(value: Any) -> float | None:
    """Read a number. Anything else is None, be it text, missing or infinite."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def first_filled(values: Iterable[_Value | None]) -> _Value | None:
    return next((value for value in values if value is not None), None)


def significant(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
