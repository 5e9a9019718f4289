"""Replies that arrive with status 200, yet are not what the tracker's reference promises."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from sprintwright.sandbox.dialect import Request

Kind = Literal["absent", "null", "doubled", "reshaped", "empty", "repeated"]
Field = tuple[str, ...]

EACH = "*"
"""In a field's path, the entries of a list."""
_OTHER_SHAPES: tuple[Any, ...] = ("unexpected", 7, True, ["unexpected"], {"unexpected": 7})


@dataclass(frozen=True, kw_only=True)
class Damage:
    """What goes wrong with one field in the replies of one route."""

    path: str
    """The end of the request's path."""
    kind: Kind
    """Only a list, such as a page, can be empty. A repeat is the route's last reply once more."""
    field: Field = ()
    """Such as ("values", EACH, "name"). Empty for the whole reply."""
    lasting: bool = True
    """It strikes every reply from then on, and not just one."""
    skip: int = 0
    """How many replies are spared first."""
    entry: int | None = None
    """Which entry of a list is struck, counting round. None is all of them."""
    shape: int = 0
    """Which other shape a reshaped value takes, counting round."""


class Damager:
    """Does one `Damage`, and counts the replies that it changed."""

    def __init__(self, damage: Damage) -> None:
        self.damage = damage
        self.strikes = 0
        self._seen = 0
        self._last: Any = None

    def spoil(self, request: Request, body: Any) -> Any:
        damage = self.damage
        if not request.path.lower().endswith(damage.path.lower()):
            return body
        self._seen += 1
        turn = self._seen - damage.skip
        sent = body
        if turn == 1 or (turn > 1 and damage.lasting):
            is_repeat = damage.kind == "repeated"
            sent = (self._last or body) if is_repeat else self._at(body, damage.field)
        self.strikes += sent != body
        self._last = sent
        return sent

    def _at(self, value: Any, field: Field) -> Any:
        """A damaged copy. The original stays whole, for the log."""
        if not field:
            return self._changed(value)
        step, rest = field[0], field[1:]
        is_dropped = not rest and self.damage.kind == "absent"
        if step == EACH and isinstance(value, list):
            entries = []
            for index, entry in enumerate(value):
                if self.damage.entry is not None and index != self.damage.entry % len(value):
                    entries.append(entry)
                elif not rest and self.damage.kind == "doubled":
                    entries += [entry, entry]
                elif not is_dropped:
                    entries.append(self._at(entry, rest))
            return entries
        if not isinstance(value, dict) or step not in value:
            return value
        if is_dropped:
            return {name: each for name, each in value.items() if name != step}
        return value | {step: self._at(value[step], rest)}

    def _changed(self, value: Any) -> Any:
        match self.damage.kind:
            case "empty":
                return []
            case "doubled":
                return value * 2 if isinstance(value, list) else [value, value]
            case "reshaped":
                shapes = [shape for shape in _OTHER_SHAPES if type(shape) is not type(value)]
                # Text that is no date, number or known word is another shape too.
                shapes += ["unexpected"] * isinstance(value, str)
                return shapes[self.damage.shape % len(shapes)]
            case _:
                return None


def possible_damage(replies: Iterable[tuple[Request, Any]], seed: int) -> list[Damage]:
    """Each kind of damage to each field of these replies' bodies, in an order that `seed` sets."""
    bodies: dict[str, list[Any]] = {}
    for request, body in replies:
        bodies.setdefault(request.path, []).append(body)
    draw = random.Random(seed)
    found = []
    for path, sent in bodies.items():
        targets = dict.fromkeys(target for body in sent for target in _targets(body, ()))
        if len(sent) > 1:
            targets[(), "repeated"] = None
        found += [
            Damage(
                path=path,
                kind=kind,
                field=field,
                lasting=draw.random() < 0.5,
                skip=max(draw.choice([0, draw.randrange(len(sent))]), int(kind == "repeated")),
                entry=draw.choice([None, draw.randrange(100)]),
                shape=draw.randrange(100),
            )
            for field, kind in targets
        ]
    draw.shuffle(found)
    return found


def _targets(value: Any, field: Field) -> Iterator[tuple[Field, Kind]]:
    yield from ((field, "null"), (field, "doubled"), (field, "reshaped"))
    if field:
        yield field, "absent"
    if isinstance(value, list):
        yield field, "empty"
        for entry in value:
            yield from _targets(entry, (*field, EACH))
    elif isinstance(value, dict):
        for name, each in value.items():
            yield from _targets(each, (*field, name))
