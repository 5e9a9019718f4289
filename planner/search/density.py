"""Weight per point, with each story ranked together with the prerequisites that hold it up."""

from heapq import heapify, heappop, heappush, merge
from itertools import chain

from planner.model.graph import Graph
from planner.model.problem import Problem

# Stands in for no points at all, as a share of a typical story, so that a density stays finite.
_LEAST_SIZE = 1e-3


def densities(problem: Problem, typical_points: float) -> tuple[list[str], dict[str, float]]:
    """Put the stories in greedy order, prerequisites first, with each one's block's density.

    Horn's rule: the densest block goes next unless it waits for another, which it then absorbs.
    That is optimal where the prerequisites form trees, and close to it elsewhere.
    """
    weight = dict(problem.weights)
    size = {k: max(s.points, _LEAST_SIZE * typical_points) for k, s in problem.stories.items()}
    urgency = {key: -weight[key] / size[key] for key in problem.stories}
    unlinked = problem.stories.keys() - problem.linked
    needs = problem.plain_needs(frozenset(), urgency)
    finished = _finish_blocks(needs, weight, size, problem.rank)
    ordered = Graph(needs, problem.rank).order({key: turn for key, (turn, _) in finished.items()})
    density = {key: finished[key][1] if key in finished else -urgency[key] for key in urgency}
    others = sorted(filter(unlinked.__contains__, urgency), key=urgency.__getitem__)
    order = merge(chain(*ordered), others, key=lambda key: (-density[key], problem.rank[key]))
    return list(order), density


def _finish_blocks(
    needs: dict[str, list[str]],
    weight: dict[str, float],
    size: dict[str, float],
    rank: dict[str, int],
) -> dict[str, tuple[int, float]]:
    """Find the turn and density of each story's block."""
    absorbed_by: dict[str, str] = {}
    waits_for = dict(needs)
    done: dict[str, tuple[int, float]] = {}
    queue = [(-weight[key] / size[key], rank[key], key) for key in needs]
    heapify(queue)
    while queue:
        negated, _, block = heappop(queue)
        if block in absorbed_by or block in done or negated != -weight[block] / size[block]:
            continue
        open_blocks = {_block_of(key, absorbed_by) for key in waits_for[block]} - {block}
        waiting = [other for other in open_blocks if other not in done]
        if not waiting:
            done[block] = (len(done), -negated)
            continue
        other = min(waiting, key=lambda key: (weight[key] / size[key], rank[key]))
        absorbed_by[other] = block
        weight[block] += weight[other]
        size[block] += size[other]
        waits_for[block] = waiting + waits_for[other]
        heappush(queue, (-weight[block] / size[block], rank[block], block))
    return {key: done[_block_of(key, absorbed_by)] for key in needs}


def _block_of(key: str, absorbed_by: dict[str, str]) -> str:
    """NetworkX's union-find picks its roots in hash order, which differs between processes."""
    while key in absorbed_by:
        owner = absorbed_by[key]
        absorbed_by[key] = absorbed_by.get(owner, owner)  # Shortens the next walk.
        key = owner
    return key
