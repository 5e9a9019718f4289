"""The stories that a greedy fill has yet to place, as a tree over their ranks by density.

Each node has the least of the points and of the first sprints below it, so a search for the next
story that may fit passes over whole ranges at once. Node 1 is the root, and ranks are the leaves.
"""

import math

from planner.search.jit import inlined, kernel
from planner.search.kernels.structures import ROUNDS, Record, Records


@inlined
def leaf(tree: Records, rank: int) -> Record:
    return tree[len(tree) // 2 + rank]


@inlined
def _gather(tree: Records, node: int) -> None:
    parent, left, right = tree[node], tree[2 * node], tree[2 * node + 1]
    parent.points = min(left.points, right.points)
    for turn in range(ROUNDS):
        parent.first[turn] = min(left.first[turn], right.first[turn])


@inlined
def clear(node: Record, beyond: int) -> None:
    node.points = math.inf
    for turn in range(ROUNDS):
        node.first[turn] = beyond


@inlined
def build(tree: Records) -> None:
    """Fill in the inner nodes from the leaves."""
    for node in range(len(tree) // 2 - 1, 0, -1):
        _gather(tree, node)


@inlined
def remove(tree: Records, rank: int, beyond: int) -> None:
    node = len(tree) // 2 + rank
    clear(tree[node], beyond)
    while node > 1:
        node >>= 1
        _gather(tree, node)


@kernel
def next_waiting(tree: Records, rank: int, room: float, position: int, turn: int) -> int:
    """Find the next rank that fits the room and is open to the round, or else one past all."""
    leaves = len(tree) // 2
    node = leaves + rank if rank < leaves else 0
    while node:
        if tree[node].points <= room and tree[node].first[turn] <= position:
            if node >= leaves:
                return node - leaves
            node *= 2
        else:
            while node & 1:
                node >>= 1
            node += int(node > 0)
    return leaves
