"""Bit sets and sums that tell quickly whether one prefix can follow another, and at what affinity.

They are rebuilt for each sprint, and cover only the stories on which the pooled plans disagree.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from planner.search.jit import inlined, kernel
from planner.search.kernels.structures import AFTER, BEFORE, Indices, PlanPool, ProblemData, Record


@inlined
def _put(bits: NDArray[np.uint64], side: int, node: int, number: int, is_set: bool) -> None:
    """Bits are put in rising order, so the first of a word clears the rest."""
    kept = bits[side, node, number >> 6] if number & 63 else np.uint64(0)
    bits[side, node, number >> 6] = kept | np.uint64(is_set) << np.uint64(number & 63)


@inlined
def _mark_story(pool: PlanPool, position: int, index: int, number: int) -> None:
    """A story that is done before the sprint must be done after it."""
    for side in (BEFORE, AFTER):
        end = position - 1 + side
        for node in range(pool.distinct[end]):
            is_done = pool.plans[pool.prefixes[end, node].row, index] <= end
            _put(pool.rule_bits, side, node, number, is_done)


@inlined
def _candidate_range(data: ProblemData, plan: Indices, need: Record) -> tuple[int, int]:
    soonest, latest = data.rules[0].beyond, 0
    for link in range(need.candidates_from, need.candidates_to):
        position = int(plan[data.links[link]])
        soonest, latest = min(soonest, position), max(latest, position)
    return soonest, latest


@inlined
def _mark_need(data: ProblemData, pool: PlanPool, position: int, need: Record, number: int) -> None:
    """If no candidate is done before the sprint, the story must wait or the need be waived."""
    rules = data.rules[0]
    for node in range(pool.distinct[position - 1]):
        plan = pool.plans[pool.prefixes[position - 1, node].row]
        is_unmet = _candidate_range(data, plan, need)[0] >= position
        is_due = need.gap > 0 or plan[need.story] < position
        _put(pool.rule_bits, BEFORE, node, number, is_unmet and is_due)
    for node in range(pool.distinct[position]):
        plan = pool.plans[pool.prefixes[position, node].row]
        has_unchosen = _candidate_range(data, plan, need)[1] == data.rules[0].beyond
        is_excused = plan[need.story] > position or (rules.waived and has_unchosen)
        _put(pool.rule_bits, AFTER, node, number, is_excused)


@kernel
def mark_rules(data: ProblemData, pool: PlanPool, in_play: Indices, position: int) -> int:
    """Mark what the rules ask of each prefix, and return how many words that takes."""
    count = 0
    for index in in_play:
        if pool.soonest[index] < position < pool.latest[index]:
            _mark_story(pool, position, index, count)
            count += 1
    # Under the default rules every prefix holds its own prerequisites, and that is enough.
    if data.rules[0].has_gaps or data.rules[0].waived:
        for index in in_play:
            for link in range(data.stories[index].needs_from, data.stories[index].needs_to):
                need = data.needs[data.links[link]]
                if need.story == index and _candidate_range(data, pool.latest, need)[0] >= position:
                    _mark_need(data, pool, position, need, count)
                    count += 1
    return (count + 63) >> 6


@inlined
def _add_uses(data: ProblemData, pool: PlanPool, side: int, end: int, index: int) -> None:
    story = data.stories[index]
    for node in range(pool.distinct[end]):
        if pool.plans[pool.prefixes[end, node].row, index] <= end:
            for link in range(story.uses_from, story.uses_to):
                pool.uses[side, node, data.links[link]] += data.amounts[link]


@kernel
def sum_uses(data: ProblemData, pool: PlanPool, in_play: Indices, position: int) -> None:
    """Sum what each prefix uses of each limit, over the stories that may be in this sprint."""
    for side in range(2 if pool.uses.shape[2] else 0):
        end = position - 1 + side
        for node in range(pool.distinct[end]):
            for column in range(pool.uses.shape[2]):
                pool.uses[side, node, column] = 0.0
        for index in in_play:
            if data.stories[index].uses_from < data.stories[index].uses_to:
                _add_uses(data, pool, side, end, index)


@inlined
def is_within_limits(
    data: ProblemData, pool: PlanPool, position: int, source: int, node: int
) -> bool:
    for column in range(pool.uses.shape[2]):
        used = pool.uses[AFTER, node, column] - pool.uses[BEFORE, source, column]
        if used > data.limits[position, column] + data.rules[0].tolerance:
            return False
    return True


@inlined
def _mark_pair(pool: PlanPool, position: int, one: int, other: int, number: int) -> None:
    """A pair shares the sprint if both wait before it and both are done after it."""
    for node in range(pool.distinct[position - 1]):
        row = pool.prefixes[position - 1, node].row
        both_wait = min(pool.plans[row, one], pool.plans[row, other]) >= position
        _put(pool.pair_bits, BEFORE, node, number, both_wait)
    for node in range(pool.distinct[position]):
        row = pool.prefixes[position, node].row
        both_done = max(pool.plans[row, one], pool.plans[row, other]) <= position
        _put(pool.pair_bits, AFTER, node, number, both_done)


@kernel
def mark_pairs(data: ProblemData, pool: PlanPool, in_play: Indices, position: int) -> int:
    """Mark the pairs that may share the sprint, and return how many words that takes."""
    count = 0
    for one in in_play:
        for link in range(data.stories[one].partners_from, data.stories[one].partners_to):
            other = data.links[link]
            if one < other and pool.soonest[other] <= position <= pool.latest[other]:
                _mark_pair(pool, position, one, other, count)
                pool.pair_degrees[count] = data.amounts[link]
                count += 1
    return (count + 63) >> 6


@inlined
def can_follow(pool: PlanPool, source: int, node: int, words: int) -> bool:
    for word in range(words):
        if pool.rule_bits[BEFORE, source, word] & ~pool.rule_bits[AFTER, node, word]:
            return False
    return True


@inlined
def affinity_between(pool: PlanPool, source: int, node: int, words: int) -> float:
    affinity = 0.0
    for word in range(words):
        shared = pool.pair_bits[BEFORE, source, word] & pool.pair_bits[AFTER, node, word]
        while shared:
            affinity += pool.pair_degrees[(word << 6) + np.int64(trailing_zeros(shared))]
            shared &= shared - np.uint64(1)
    return affinity
