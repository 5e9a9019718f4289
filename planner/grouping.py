"""Ways to gather things that every layer needs and the standard library lacks."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


def grouped(pairs: Iterable[tuple[_Key, _Value]]) -> defaultdict[_Key, list[_Value]]:
    """Each key's values, in the order given. Any other key has none."""
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return groups


def batches(values: Sequence[_Value], size: int) -> Iterator[Sequence[_Value]]:
    return (values[start : start + size] for start in range(0, len(values), size))


def reachable(starts: Iterable[_Key], following: Callable[[_Key], Iterable[_Key]]) -> list[_Key]:
    """The starts and all that follows from them, each once, even where links form a cycle."""
    found: dict[_Key, None] = {}
    waiting = list(starts)
    while waiting:
        if (key := waiting.pop()) not in found:
            found[key] = None
            waiting += following(key)
    return list(found)


def longest_increasing(keys: Iterable[str], position: Mapping[str, int]) -> set[str]:
    """Find the most keys whose positions rise. Of two that are swapped, the later one is kept."""
    known = [key for key in keys if key in position]
    # Patience sorting: each pile's top ends the best run of that length.
    tails: list[str] = []
    before: dict[str, str | None] = {}
    for key in known:
        pile = bisect_left(tails, position[key], key=position.__getitem__)
        before[key] = tails[pile - 1] if pile else None
        tails[pile : pile + 1] = [key]
    chain = tails[-1:]
    while chain and (earlier := before[chain[-1]]) is not None:
        chain.append(earlier)
    return set(chain)
