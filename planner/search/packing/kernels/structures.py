"""The arrays that the beam search works in.

A level is a sprint's place in the direction of the search, from 1. A state is a row with a number
for each task: its level if it is placed, or else minus the count of tasks that it still waits for.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Record = Any
Row = NDArray[np.int16]

# Bin-packing measures that prune states, besides the points themselves.
MEASURES = 2
SEARCHING, FOUND, IMPOSSIBLE = range(3)


def _record(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


TASK = _record(
    size="i8",
    key="i8",  # random, so that the keys of a set of tasks identify it
    weights=("f8", MEASURES),
    share="f8",  # of a sprint that it takes
    price="f8",  # the share that it has been seen to cost, with the room that it leaves idle
    tail="f8",  # the share of all sprints that its followers take
    worth="f8",  # what placing it counts for in this pass
    release="i4",
    due="i4",
    followers_from="i4",  # in `Beam.followers`; those that may share its sprint come first
    followers_apart="i4",
    followers_to="i4",
    waits="i4",
)
LEVEL = _record(
    size_after="i8",  # what the later levels hold, up to the aim
    weights_after=("f8", MEASURES),
    share="f8",
    priced="f8",
    due_from="i4",  # in `Beam.by_due`
    due_to="i4",
)
STATE = _record(
    worth="f8",  # of its placed tasks
    score="f8",
    key="i8",
    size_left="i8",
    weights_left=("f8", MEASURES),
    tasks_left="i4",
    parent="i4",
    taken="i4",  # how many tasks its last load has
)
# One sweep from the first level to the last.
PASS = _record(
    width="i4",
    steps="i4",  # the most tasks to try for the loads of one state
    trust="f8",  # in the prices, as against the shares
    bulk="f8",  # bonus for large tasks, which are harder to place later
    urgency="f8",  # bonus for long tails
    freedom="f8",  # bonus for each task that a load leaves ready
    noise="f8",
    learning_rate="f8",
)
RUN = _record(
    work="i8",
    stamp="i8",  # differs for each level of each pass, so `Beam.seen` needs no clearing
    passes="i4",
    level="i4",
    width="i4",
    parents="i4",
    expanded="i4",
    children="i4",
    is_exhaustive="?",  # no state or load has been left out of this pass
    was_spent="?",  # the last state had more loads than there were steps for
    is_hopeless="?",  # it has missed its aim, and goes on only to learn prices
)
CANDIDATE = _record(size="i8", task="i4")
# A task in the load being built, and how things stood before it was taken.
PICK = _record(worth="f8", key="i8", candidate="i4", candidates="i4")


class Beam(NamedTuple):
    run: Records
    passes: Records
    tasks: Records
    followers: NDArray[np.int32]
    dominators: NDArray[np.uint8]
    uses: NDArray[np.int64]  # of each limit, by task
    levels: Records  # with enough beyond the aim for any pass to end
    rooms: NDArray[np.int64]  # by level: the capacity, then each limit
    by_due: NDArray[np.int32]
    by_worth: NDArray[np.int32]
    rows: Row  # for odd and even levels, a row for each state
    parents: Records  # the best first
    children: Records
    loads: Row  # the tasks that each child adds to its parent
    heap: NDArray[np.int32]  # of the children, the worst on top
    seen: NDArray[np.int64]
    candidates: Records
    picks: Records
    spare: NDArray[np.int64]  # what the load being built leaves of each limit
    plan: Row
