"""A usable size for every story."""

import math
from collections.abc import Sequence
from statistics import median_low

from connector.snapshot import FinishedItem, Item, Notices

# Larger than any sprint can be, and small enough to leave room for a weight.
LARGEST_SIZE = 2e9
_FEWEST_DEFAULTS, _NEARLY_ALL = 3, 0.8


def sizes_of(
    items: Sequence[Item | FinishedItem], default: float | None, notices: Notices
) -> dict[str, float]:
    sizes = estimates_of(items)
    if default is None:
        written = (work.key for work in items if not (isinstance(work, Item) and work.guess))
        default = median_low([sizes[key] for key in written if sizes.get(key)] or [1.0])
    for item in items:
        if item.key not in sizes:
            sizes[item.key] = default
            fault = "No estimate" if not item.points else "The estimate is not a size"
            notices.add(f"{fault}, so counted as {default:g}.", item.key)
    return sizes


def estimates_of(items: Sequence[Item | FinishedItem]) -> dict[str, float]:
    """Give the usable estimates by key. Where nearly all are 0, that is a default and no size."""
    sizes = {item.key: size for item in items if (size := usable(item.points)) is not None}
    zeros = sum(not size for size in sizes.values())
    is_default = zeros >= _FEWEST_DEFAULTS and zeros >= _NEARLY_ALL * len(sizes)
    return {key: size for key, size in sizes.items() if size or not is_default}


def usable(amount: float | None) -> float | None:
    """Give the amount, unless it is missing, negative or not finite."""
    if amount is None or not 0 <= amount < math.inf:
        return None
    return round(min(abs(amount), LARGEST_SIZE), 6)
