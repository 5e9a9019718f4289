"""The one array that holds every list of the kernels' data, end to end."""

from collections.abc import Iterable, Mapping

from planner.search.kernels.structures import Records


class Links:
    def __init__(self) -> None:
        self.numbers: list[int] = []
        self.amounts: list[float] = []

    def add(self, numbers: Iterable[int], amounts: Iterable[float] = ()) -> tuple[int, int]:
        """Append a list, with an amount beside each number if there are any. Returns its range."""
        start = len(self.numbers)
        self.numbers += numbers
        self.amounts += amounts
        self.amounts += [0.0] * (len(self.numbers) - len(self.amounts))
        return start, len(self.numbers)


def set_ranges(records: Records, name: str, ranges: Mapping[int, tuple[int, int]]) -> None:
    """Write the range of each of these rows. Any other row keeps its empty range."""
    rows = list(ranges)
    records[f"{name}_from"][rows] = [start for start, _ in ranges.values()]
    records[f"{name}_to"][rows] = [stop for _, stop in ranges.values()]
