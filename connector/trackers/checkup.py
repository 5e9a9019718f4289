"""What a plan and `doctor` say of the meaning of a board's states."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import get_args

from config.faults import suggestion
from connector.snapshot import Caution
from connector.states import Meaning, squeezed
from connector.trackers.protocol import Finding
from planner.grouping import grouped

Meanings = Sequence[tuple[str, Meaning]]

DROPPED_BY_NAME = Caution(
    check="states",
    cause="Left alone: the tracker counts it as open, but its state reads as dropped.",
    remedy="If it is still to be done, give that state its meaning in states.",
)

IN_WEEKS = Finding("sprints", "ok", "None: a Kanban team is planned in weeks.")
NO_WRITES = Finding("write permission", "ok", "Not needed while write_order is off.")


def check_states(
    states: Meanings, outcomes: tuple[str, Meanings], names: Collection[str], given: Iterable[str]
) -> Iterator[Finding]:
    """`outcomes` come with the tracker's word for them. `names` are all that `given` may match."""
    yield Finding("states", "ok", _by_meaning(states))
    if outcomes[1]:
        yield Finding("states", "ok", f"{outcomes[0]}: {_by_meaning(outcomes[1])}")
    known = set(map(squeezed, names))
    for name in given:
        if squeezed(name) not in known:
            detail = f"states names {name!r}, which matches nothing on this board."
            remedy = f"Correct the name, or remove it.{suggestion(name, names)}"
            yield Finding("states", "warning", detail, remedy, in_settings=True)


def _by_meaning(meanings: Meanings) -> str:
    names = grouped((meaning, name) for name, meaning in dict.fromkeys(meanings))
    in_use = filter(names.__contains__, get_args(Meaning))
    return "; ".join(f"{', '.join(names[meaning])} = {meaning}" for meaning in in_use) + "."
