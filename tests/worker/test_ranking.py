from hypothesis import assume, given
from hypothesis import strategies as st

from worker.decisions.attribution import Reranking, reranking

ORDER = "ABCDEFGH"


@given(st.integers(0, 7), st.integers(0, 7))
def test_one_drag_is_read_as_that_drag(source, target):
    now = list(ORDER)
    now.insert(target, key := now.pop(source))
    found = reranking(ORDER, now, ORDER, {})
    if target < source:
        assert found.above == {key: tuple(ORDER[target:source][:3])}
        assert found.first == ({key} if target == 0 else set())
    elif target > source + 1:
        assert (found.above, found.first, found.down) == ({}, set(), {key})


def test_stories_that_come_and_go_rank_nothing():
    assert reranking(ORDER, "XYBCZEH", "XYBCZEH", {}) == Reranking()
    assert reranking("", ORDER, ORDER, {}) == Reranking()


@given(st.lists(st.sampled_from(["2", "3", None]), min_size=8, max_size=8), st.data())
def test_drags_within_sprints_say_nothing_about_other_lists(places, data):
    sprints, now = dict(zip(ORDER, places, strict=True)), list(ORDER)
    pairs = [
        (a, b) for a in ORDER for b in ORDER if a != b and sprints[a] and sprints[a] == sprints[b]
    ]
    assume(pairs)
    key, anchor = data.draw(st.sampled_from(pairs))
    now.remove(key)
    now.insert(now.index(anchor) + data.draw(st.integers(0, 1)), key)
    in_list = [[it for it in order if sprints[it] == sprints[key]] for order in (ORDER, now)]
    assume(in_list[0] != in_list[1])
    found = reranking(ORDER, now, ORDER, sprints)
    named = {*found.above, *found.down, *(it for keys in found.above.values() for it in keys)}
    assert named
    assert not found.first
    assert {sprints[it] for it in named} == {sprints[key]}


def test_first_is_among_the_stories_that_can_be_planned():
    assert reranking(ORDER, "AHBCDEFG", "BCDEFGH", {}).first == {"H"}
