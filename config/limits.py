"""The `limits` setting: how much of a sprint one component, person or kind of work may take."""

import re
from dataclasses import dataclass
from typing import Literal, cast, get_args

Selector = Literal["component", "assignee", "label", "type", "area"]
EACH = "*"
_LARGEST = 1e9
_PERCENTAGE = re.compile(r"\s*([0-9]+(?:\.[0-9]+)?)\s*%\s*")


@dataclass(frozen=True, kw_only=True)
class Limit:
    key: str
    """This is the key as it was written, such as "component:iOS"."""
    selector: Selector
    value: str
    amount: float
    is_share: bool
    """`amount` is a share of the sprint's capacity, rather than points."""


def parse_limit(key: str, amount: object) -> Limit:
    selector, colon, value = (part.strip() for part in key.partition(":"))
    selector, selectors = selector.casefold(), get_args(Selector)
    if not colon or not value or selector not in selectors:
        raise ValueError(
            f"{key!r} does not say what it limits. Write one of"
            f' {", ".join(selectors)}, a colon, and a name or *, as in "component:iOS"'
        )
    percentage = _PERCENTAGE.fullmatch(amount) if isinstance(amount, str) else None
    if percentage and float(percentage[1]) <= 100:
        size = float(percentage[1]) / 100
    elif isinstance(amount, int | float) and amount is not True and 0 < amount <= _LARGEST:
        size = float(amount)
    else:
        size = 0
    if not size:
        raise ValueError(f'{key!r} takes points above 0, such as 12, or a share, such as "20%"')
    return Limit(
        key=key,
        selector=cast("Selector", selector),
        value=value,
        amount=size,
        is_share=bool(percentage),
    )
