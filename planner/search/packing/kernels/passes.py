"""Beam search, pass after pass, for a plan within the aim. It can stop anywhere and go on later."""

from planner.search.jit import entry_point, kernel
from planner.search.packing.kernels.loads import expand, sink
from planner.search.packing.kernels.structures import (
    FOUND,
    IMPOSSIBLE,
    MEASURES,
    SEARCHING,
    Beam,
    Record,
    Row,
)
from planner.search.references import by_reference

# A pass that has missed its aim is finished with no more states than this.
_WIDTH_WITHOUT_HOPE = 8
_GREATEST_CORRECTION = 2.0
_ODD, _A_STATE = 0x1E3779B97F4A7C15, 100


@kernel
def _next_stamp(run: Record) -> float:
    """Draw a new stamp, and return it as a random number from -1 to 1."""
    run.stamp = run.stamp * _ODD + 1
    return float(run.stamp) * 2.0**-63


@kernel
def _rank_tasks(beam: Beam, style: Record) -> None:
    run, tasks, by_worth = beam.run[0], beam.tasks, beam.by_worth
    for index in range(len(tasks)):
        task = tasks[index]
        worth = task.share + style.trust * (task.price - task.share)
        bonus = style.bulk * task.share + style.urgency * task.tail
        task.worth = worth + task.share * (bonus + style.noise * _next_stamp(run))
    # The order of the last pass is nearly right, which suits an insertion sort.
    for index in range(1, len(tasks)):
        moved, hole = by_worth[index], index
        while hole and tasks[by_worth[hole - 1]].worth < tasks[moved].worth:
            by_worth[hole], hole = by_worth[hole - 1], hole - 1
        by_worth[hole] = moved
        run.work += 20 + 2 * (index - hole)


@kernel
def _begin_pass(beam: Beam, style: Record) -> None:
    run, root = beam.run[0], beam.parents[0]
    _rank_tasks(beam, style)
    run.level, run.width, run.parents, run.expanded, run.children = 1, style.width, 1, 0, 0
    run.is_exhaustive, run.is_hopeless = True, False
    root.worth, root.key, root.size_left, root.tasks_left = 0.0, 0, 0, len(beam.tasks)
    for measure in range(MEASURES):
        root.weights_left[measure] = 0.0
    for index in range(len(beam.tasks)):
        task = beam.tasks[index]
        beam.rows[1, 0, index] = -task.waits
        root.size_left += task.size
        for measure in range(MEASURES):
            root.weights_left[measure] += task.weights[measure]


@kernel
def _copy(source: Row, target: Row) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def _descend(beam: Beam) -> int:
    """The children become the parents. Returns one that has placed every task, or else -1."""
    run, finished = beam.run[0], -1
    old, new = beam.rows[run.level & 1], beam.rows[1 - (run.level & 1)]
    for rank in range(run.children - 1, -1, -1):
        slot = beam.heap[0]
        beam.heap[0] = beam.heap[rank]
        sink(beam, rank)
        child, row = beam.children[slot], new[rank]
        _copy(old[child.parent], row)
        for depth in range(child.taken):
            task = beam.tasks[beam.loads[slot, depth]]
            row[beam.loads[slot, depth]] = run.level
            for link in range(task.followers_from, task.followers_to):
                row[beam.followers[link]] += 1
        beam.parents[rank] = child
        finished = rank if child.tasks_left == 0 else finished
    run.work += run.children * (_A_STATE + (len(beam.tasks) >> 3))
    run.level, run.parents, run.expanded, run.children = run.level + 1, run.children, 0, 0
    _next_stamp(run)
    return finished


@kernel
def _correct_prices(beam: Beam, row: Row, rate: float) -> None:
    """Sequential value correction: the prices of a sprint's tasks move to add up to the sprint."""
    run, levels = beam.run[0], beam.levels
    for number in range(run.level):
        levels[number].priced = 0.0
    for index in range(len(row)):
        levels[row[index]].priced += beam.tasks[index].price
    for index in range(len(row)):
        level = levels[row[index]]
        # The last sprint takes what is left, which says nothing of its tasks.
        if row[index] < run.level - 1 and level.priced > 0:
            shortfall = min(level.share / level.priced, _GREATEST_CORRECTION)
            beam.tasks[index].price *= 1 + rate * (shortfall - 1)


@kernel
def _advance(beam: Beam, work: int) -> int:
    run = beam.run[0]
    while run.work < work:
        style = beam.passes[run.passes % len(beam.passes)]
        if run.level == 0:
            _begin_pass(beam, style)
        elif run.expanded < run.parents:
            expand(beam, style)
            run.expanded += 1
        elif run.children == 0:
            if run.is_exhaustive:
                return IMPOSSIBLE
            run.is_hopeless, run.width = True, min(run.width, _WIDTH_WITHOUT_HOPE)
            run.parents, run.expanded = min(run.parents, run.width), 0
        else:
            finished = _descend(beam)
            if finished >= 0:
                _copy(beam.rows[run.level & 1, finished], beam.plan)
                _correct_prices(beam, beam.plan, style.learning_rate)
                run.level, run.passes = 0, run.passes + 1
                if not run.is_hopeless:
                    return FOUND
    return SEARCHING


@entry_point
def advance(beam: Beam, work: int) -> int:
    """Search until the run has done `work` in all, a plan is found, or none can exist."""
    return _advance(by_reference(beam), work)
