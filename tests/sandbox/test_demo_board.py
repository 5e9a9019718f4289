import json

import pytest

from benchmarks.rival_task import fill_in_backlog_order
from config.settings import Settings
from connector.rules.build import build_backlog
from planner import Backlog
from planner.forecasting.forecast import forecast_entries
from planner.grouping import grouped
from sprintwright.sandbox.demo import demo_tables
from tests.support.backlog_boards import board_from_backlog
from tests.support.sandbox import connected, serving
from tests.support.sandboxes import KINDS, demo_board, demo_site
from worker.options import RunOptions
from worker.planning.search_input import pulled_backlog


def pulled(sandbox, **overrides):
    with connected(sandbox) as tracker:
        return build_backlog(tracker.pull(), sandbox.settings(**overrides))


@pytest.mark.parametrize("kind", KINDS)
def test_the_demo_shows_every_kind_of_link_and_needs_no_settings(kind):
    with serving(kind, demo_board()) as sandbox:
        backlog = pulled(sandbox)
    assert 55 <= len(backlog.stories) <= 65
    for feature in ("after_all", "after_any", "affinity", "pinned", "sprint", "epic"):
        assert any(getattr(story, feature) for story in backlog.stories), feature
    assert [sorted(map(len, group)) for group in backlog.alternatives] == [[1, 2]]
    assert [story.points for story in backlog.set_aside] == [100, 13]
    assert any(notice.stories == (sandbox.key("recipes"),) for notice in backlog.notices)
    assert [story.id for story in backlog.stories if story.not_before] == [sandbox.key("wallets")]
    assert backlog.velocity[-3:] == (40, 42, 39)


@pytest.mark.parametrize("kind", KINDS)
def test_a_backlog_file_keeps_its_links_through_a_tracker(shared, kind):
    source = Backlog.from_dict(json.loads((shared / "backlogs/bank-150.json").read_text()))
    with serving(kind, board_from_backlog(source)) as sandbox:
        backlog = pulled(sandbox, capacity=100)

    def keys(names):
        return frozenset(map(sandbox.key, names))

    for story, original in zip(backlog.stories, source.stories, strict=True):
        assert story.points == original.points
        assert {*story.after_all, *story.after_any} == keys(original.after_all + original.after_any)
        assert (len(story.after_any) > 1) == (len(original.after_any) > 1)
        assert story.affinity.keys() >= keys(original.affinity)
    assert {frozenset(map(frozenset, group)) for group in backlog.alternatives} == {
        frozenset(map(keys, group)) for group in source.alternatives
    }


@pytest.mark.parametrize("programme", [False, True])
def test_each_demo_has_a_past_to_learn_from(programme):
    with serving("azure-devops", demo_site() if programme else demo_board()) as sandbox:
        tables = demo_tables(sandbox) if programme else {"boards": {"bikes": sandbox.table()}}
        backlog = pulled_backlog(Settings(**tables), None, "bikes", RunOptions())
    assert forecast_entries(backlog, fill_in_backlog_order(backlog))[0].left_out is None
    assert all(work.created <= work.finished <= backlog.today for work in backlog.history)
    assert backlog.sprints[0].kept_free > 0
    epics = grouped((work.epic, work) for work in backlog.history if work.epic)
    begun = {epic: min(work.finished for work in epics[epic]) for epic in epics}
    assert any(work.created > begun[epic] for epic in epics for work in epics[epic])
