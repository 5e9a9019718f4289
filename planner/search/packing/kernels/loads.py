"""Every way to fill the next sprint of one state so that nothing more fits.

A task joins the end of the candidates when it becomes ready, and a load takes candidates in their
order. So each load is met once, as in Hoffmann's procedure.
"""

from planner.search.jit import inlined, kernel
from planner.search.packing.kernels.structures import MEASURES, Beam, Record, Row

# Units of work, in tasks looked at.
_A_STEP, _A_CHILD = 12, 60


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


@inlined
def _propose(beam: Beam, task: int, count: int) -> int:
    beam.candidates[count].task, beam.candidates[count].size = task, beam.tasks[task].size
    return count + 1


@inlined
def _is_due(run: Record, task: Record) -> bool:
    return bool(task.due == run.level and not run.is_hopeless)


@kernel
def _list_ready(beam: Beam, row: Row, level: Record) -> int:
    """List the ready tasks, those that are due first and the rest by worth, and count them."""
    run, tasks, by_worth, count = beam.run[0], beam.tasks, beam.by_worth, 0
    for index in range(level.due_from, 0 if run.is_hopeless else level.due_to):
        if row[beam.by_due[index]] == 0:
            count = _propose(beam, beam.by_due[index], count)
    for index in range(len(by_worth)):
        task = by_worth[index]
        if row[task] == 0 and tasks[task].release <= run.level and not _is_due(run, tasks[task]):
            count = _propose(beam, task, count)
    return count


@inlined
def _keeps_limits(beam: Beam, task: int) -> bool:
    for limit in range(len(beam.spare)):  # noqa: SIM110 (numba has no generators)
        if beam.uses[task, limit] > beam.spare[limit]:
            return False
    return True


@inlined
def _take(beam: Beam, row: Row, task: int, count: int) -> int:
    """Add a task to the load, and return the new count of candidates."""
    level = beam.run[0].level
    row[task] = level
    for limit in range(len(beam.spare)):
        beam.spare[limit] -= beam.uses[task, limit]
    for link in range(beam.tasks[task].followers_from, beam.tasks[task].followers_apart):
        follower = beam.followers[link]
        row[follower] += 1
        if row[follower] == 0 and beam.tasks[follower].release <= level:
            count = _propose(beam, follower, count)
    return count


@inlined
def _put_back(beam: Beam, row: Row, task: int) -> None:
    row[task] = 0
    for limit in range(len(beam.spare)):
        beam.spare[limit] += beam.uses[task, limit]
    for link in range(beam.tasks[task].followers_from, beam.tasks[task].followers_apart):
        row[beam.followers[link]] -= 1


@inlined
def _is_dominated(beam: Beam, row: Row, taken: int, count: int, room: int) -> bool:
    """Say whether another task would fit, or should take the place of one in the load."""
    run, candidates = beam.run[0], beam.candidates
    # Where steps run out, the better load may never be reached.
    replaceable = 0 if run.was_spent or run.is_hopeless else taken
    for index in range(count):
        other, excess = candidates[index].task, candidates[index].size - room
        if row[other] != 0:
            continue
        if excess <= 0 and _keeps_limits(beam, other):
            return True
        for depth in range(replaceable):
            own = candidates[beam.picks[depth].candidate]
            if excess <= own.size and beam.dominators[own.task, other >> 3] >> (other & 7) & 1:
                return True
    return False


@inlined
def _weight_left(beam: Beam, parent: Record, taken: int, measure: int) -> float:
    left: float = parent.weights_left[measure]
    for depth in range(taken):
        left -= beam.tasks[beam.candidates[beam.picks[depth].candidate].task].weights[measure]
    return left


@inlined
def _misses_aim(beam: Beam, row: Row, parent: Record, level: Record, taken: int) -> bool:
    for index in range(level.due_from, level.due_to):
        if row[beam.by_due[index]] <= 0:
            return True
    for measure in range(MEASURES):
        if _weight_left(beam, parent, taken, measure) > level.weights_after[measure]:
            return True
    return False


@kernel
def _offer(beam: Beam, row: Row, taken: int, count: int, room: int, score: float) -> None:
    """Make a child of the load, unless it is known or leads nowhere."""
    run = beam.run[0]
    parent, at = beam.parents[run.expanded], run.level
    key = parent.key ^ beam.picks[taken].key
    place = (key ^ run.stamp) & (len(beam.seen) - 1)
    run.work += _A_CHILD
    if beam.seen[place] == key ^ run.stamp:
        return
    if not run.is_hopeless and _misses_aim(beam, row, parent, beam.levels[at], taken):
        return
    run.work += count * taken
    if _is_dominated(beam, row, taken, count, room):
        return
    beam.seen[place] = key ^ run.stamp
    slot = admit(beam, score)
    run.is_exhaustive &= run.children < run.width
    child = beam.children[slot]
    child.key, child.parent, child.taken = key, run.expanded, taken
    child.worth = beam.picks[taken].worth
    child.size_left = parent.size_left - (beam.rooms[at, 0] - room)
    child.tasks_left = parent.tasks_left - taken
    for measure in range(MEASURES):
        child.weights_left[measure] = _weight_left(beam, parent, taken, measure)
    for depth in range(taken):
        beam.loads[slot, depth] = beam.candidates[beam.picks[depth].candidate].task


@kernel
def expand(beam: Beam, style: Record) -> None:
    """Offer the loads of the next parent, depth first."""
    run, tasks, candidates, picks = beam.run[0], beam.tasks, beam.candidates, beam.picks
    at = run.level
    parent, row = beam.parents[run.expanded], beam.rows[run.level & 1, run.expanded]
    room = beam.rooms[at, 0]
    for limit in range(len(beam.spare)):
        beam.spare[limit] = beam.rooms[at, limit + 1]
    most_idle = room if run.is_hopeless else room + beam.levels[at].size_after - parent.size_left
    count = _list_ready(beam, row, beam.levels[at])
    taken = index = steps = looks = 0
    is_new = True
    picks[0].worth, picks[0].key = parent.worth, 0
    while True:
        looks += count - index
        while index < count and not (
            candidates[index].size <= room and _keeps_limits(beam, candidates[index].task)
        ):
            index += 1
        if index < count:
            task, pick = candidates[index].task, picks[taken]
            pick.candidate, pick.candidates = index, count
            picks[taken + 1].worth = pick.worth + tasks[task].worth
            picks[taken + 1].key = pick.key ^ tasks[task].key
            count, room = _take(beam, row, task, count), room - candidates[index].size
            taken, index, steps, is_new = taken + 1, index + 1, steps + 1, True
            continue
        if is_new and room <= most_idle:
            score = picks[taken].worth + style.freedom * (count - taken)
            if run.children < run.width or score > beam.children[beam.heap[0]].score:
                _offer(beam, row, taken, count, room, score)
        if taken == 0:
            break
        taken, is_new = taken - 1, False
        index, count = picks[taken].candidate, picks[taken].candidates
        task, room = candidates[index].task, room + candidates[index].size
        _put_back(beam, row, task)
        index = count if steps > style.steps or _is_due(run, tasks[task]) else index + 1
    run.was_spent = steps > style.steps
    run.is_exhaustive &= not run.was_spent
    run.work += len(tasks) + steps * _A_STEP + (looks >> 1)
