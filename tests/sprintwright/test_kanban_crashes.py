"""The real command, killed at every change of rank, still ends in the planned order."""

import itertools

import pytest

from tests.sprintwright.test_crashes import killed_at
from tests.support.commands import team_on
from tests.support.kanban import kanban_board, order_of
from tests.support.programme_site import programme_on
from tests.support.sandboxes.board import FullBoard

KEYS = {"capacity": 1, "retry_attempts": 12}


def alone(kind, folder):
    priorities = {"Doing": 4, "A": 2, "B": 4, "Other": 1, "C": 4, "D": 1, "E": 3}
    team = team_on(kind, folder, kanban_board(priorities, ()), write_order=True, **KEYS)
    return team, "team", ["Doing", *"DAEBC", "Other"], set()


def in_a_programme(kind, folder):
    """Two Kanban teams whose stories alternate in rank, and a hand-off from a team with sprints."""
    site = FullBoard()
    site.add_team("api")
    site.add_cadence(future=1, team="api")
    site.add("Schema", team="api", points=1)
    for team in ("web", "ops"):
        site.add_team(team, kanban=True)
    for name, priority in (("web 1", 1), ("ops 1", 3), ("web 2", 3), ("ops 2", 1)):
        site.add(name, team=name[:3], priority=priority)
    site.link("Schema", "blocks", "web 1")
    each = {team: {"write_order": True} for team in ("web", "ops")}
    planned = ["Schema", "ops 2", "ops 1", "web 2", "web 1"]
    return programme_on(kind, folder, site, each=each, **KEYS), "shop", planned, {"Schema"}


@pytest.mark.parametrize(
    ("kind", "setting", "moment", "failing"),
    [
        pytest.param("jira-cloud", alone, "after", 0.2, marks=pytest.mark.slow),
        ("jira-dc", alone, "before", 0),
        ("azure-devops", alone, "after", 0),
        pytest.param("jira-cloud", in_a_programme, "before", 0, marks=pytest.mark.slow),
        pytest.param("jira-dc", in_a_programme, "after", 0.2, marks=pytest.mark.slow),
        pytest.param("azure-devops", in_a_programme, "after", 0.2, marks=pytest.mark.slow),
    ],
)
def test_killed_at_each_write_of_apply_and_of_undo(kind, setting, moment, failing, tmp_path):
    def kill_then_finish(command):
        team.faults.fail_randomly(failing, seed=write)
        if was_killed := killed_at(team, write, moment, command, run):
            team.faults.fail_randomly(failing, seed=-write)
            team.invoke(command, run, "--yes")
        team.faults.clear()
        return was_killed

    def owner(item):
        return item.elsewhere, item.team.name if item.team else ""

    def state():
        """Each board's own order is all that is promised."""
        board = team.board
        order = sorted(order_of(board), key=lambda name: owner(board.item(name)))
        return order, {key for key, sprint in board.assignment().items() if sprint}

    serving, name, *planned = setting(kind, tmp_path)
    with serving as team:
        original = state()
        for write in itertools.count(1):  # noqa: B007
            run = team.plan()
            apply_was_killed = kill_then_finish("apply")
            assert (state(), team.state(run)) == (tuple(planned), "applied")
            undo_was_killed = kill_then_finish("undo")
            assert (state(), team.state(run)) == (original, "undone")
            if not (apply_was_killed or undo_was_killed):
                break
        assert write > 2
        assert not [it for it in team.pipeline.pins(name).listed() if it.source == "rank"]
        assert any(exchange.fault for exchange in team.sandbox.log) or not failing
