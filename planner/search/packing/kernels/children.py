"""The best states of the next level, in a heap with the worst on top."""

from planner.search.jit import kernel
from planner.search.packing.kernels.structures import Beam


@kernel
def sink(beam: Beam, count: int) -> None:
    """Move the top of a heap of `count` down to where it belongs."""
    heap, children = beam.heap, beam.children
    slot, hole = heap[0], 0
    while 2 * hole + 1 < count:
        below = 2 * hole + 1
        if below + 1 < count and children[heap[below + 1]].score < children[heap[below]].score:
            below += 1
        if children[heap[below]].score >= children[slot].score:
            break
        heap[hole], hole = heap[below], below
    heap[hole] = slot


@kernel
def admit(beam: Beam, score: float) -> int:
    """Find the slot for a new child. In a full beam it is that of the worst."""
    run, heap, children = beam.run[0], beam.heap, beam.children
    if run.children == run.width:
        slot = int(heap[0])
        children[slot].score = score
        sink(beam, run.width)
        return slot
    slot = hole = int(run.children)
    children[slot].score = score
    run.children += 1
    while hole and children[heap[(hole - 1) >> 1]].score > score:
        heap[hole], hole = heap[(hole - 1) >> 1], (hole - 1) >> 1
    heap[hole] = slot
    return slot
