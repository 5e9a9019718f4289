"""Several boards are written as safely as one, and people's decisions hold on each."""

import pytest

from connector.errors import TrackerError
from connector.writer.staleness import StalePlanError
from planner import BacklogError
from tests.support.faults import Fault
from tests.support.programme_site import chain_site, programme_on
from worker.errors import BusyError, HeldBackError, RunStateError
from worker.options import ApplyTerms
from worker.store.leases import board_lease
from worker.writing.holding_back import paused_boards

PLANNED = {"Schema": "Api Sprint 2", "Screen": "Web Sprint 3", "Widget": "App Sprint 3"}


@pytest.fixture
def shop(tmp_path):
    with programme_on("jira-dc", tmp_path, chain_site(future=4), retry_attempts=1) as programme:
        yield programme


def decisions(shop, name):
    return {(it.title, it.source, it.sprint_name) for it in shop.pipeline.pins(name).listed()}


def half_written(shop):
    run = shop.plan()
    shop.faults.inject(Fault("error"), on="write", skip=1)
    with pytest.raises(TrackerError, match=r"^web: "):
        shop.pipeline.apply(run)
    assert shop.places() == {"Schema": "Api Sprint 2"}
    return run


def test_nothing_is_written_to_any_board_if_the_last_is_stale_or_cannot_be_read(shop):
    run = shop.plan()
    shop.faults.inject(Fault("error"), path="board/103/sprint")
    with pytest.raises(TrackerError, match=r"^app: "):
        shop.pipeline.apply(run)
    shop.board.edit("Widget", points=8)
    with pytest.raises(StalePlanError, match="app: APP-3's estimate went from 5 to 8"):
        shop.pipeline.apply(run)
    assert (shop.sandbox.writes, shop.state(run)) == ([], "planned")


def test_a_member_and_its_programme_take_the_same_lease(shop):
    whole, alone, refused = shop.plan(), shop.plan("app"), []
    with shop.store.leases.hold(board_lease("web")), pytest.raises(BusyError, match="board web"):
        shop.pipeline.apply(whole)
    assert not shop.store.leases.is_held(board_lease("api"))

    def apply_alone():
        with pytest.raises(BusyError, match="board app"):
            shop.pipeline.apply(alone)
        refused.append(alone)

    shop.faults.before_write(1, apply_alone)
    assert shop.pipeline.apply(whole).complete
    assert (len(refused), shop.places()) == (1, PLANNED)


def test_a_member_is_refused_while_its_programme_is_half_written(shop):
    run = half_written(shop)
    assert f"apply {run}" in shop.invoke("sync", "app", "--yes", code=5).stderr
    with pytest.raises(RunStateError, match=f"Run {run} was cut short"):
        shop.sync("app")
    assert shop.pipeline.resume("shop").complete
    assert shop.places() == PLANNED


def test_a_half_written_programme_that_has_gone_stale_stops_and_can_be_undone(shop):
    run = half_written(shop)
    shop.board.edit("Schema", points=1)
    with pytest.raises(StalePlanError, match="had made 1 of its 3 moves"):
        shop.pipeline.apply(run)
    assert shop.places() == {"Schema": "Api Sprint 2"}
    assert shop.pipeline.undo(run).complete
    assert shop.places() == {}


def test_a_decision_holds_alone_and_in_the_programme_and_our_writes_make_none(shop):
    shop.sync()
    assert decisions(shop, "shop") == decisions(shop, "web") == set()
    shop.board.move("Schema", "Api Sprint 3")
    assert shop.sync("api").moves == ()
    assert shop.pipeline.pins("shop").pin("APP-3", "App Sprint 5").team == "app"
    assert decisions(shop, "app") == {("Widget", "pin", "App Sprint 5")}
    shop.sync()
    assert shop.places() == {
        "Schema": "Api Sprint 3",
        "Screen": "Web Sprint 4",
        "Widget": "App Sprint 5",
    }
    assert [it.source for it in shop.pipeline.pins("shop").release("API-1")] == ["move"]
    assert decisions(shop, "api") == set()


def test_a_write_to_a_story_that_another_board_shows_is_no_drag_there(tmp_path):
    site = chain_site()
    site.teams["web"].also_shows = ("api",)
    site.sprint("Api Sprint 2").chosen_by = (site.teams["web"],)
    with programme_on("azure-devops", tmp_path, site) as shop:
        shop.plan()
        shop.sync("api")
        assert shop.places() == {"Schema": "Api Sprint 2"}
        assert decisions(shop, "web") == set()


def test_sprints_count_within_each_team_and_a_declined_move_is_kept_by_its_board(shop):
    shop.board.add("Footer", team="web", points=2)
    shop.board.add("Icon", team="app", points=2)
    run = shop.plan()
    (warning,) = shop.pipeline.changes(run, terms=ApplyTerms(skip=("API-1",))).warnings
    assert warning.startswith("WEB-2 would be in Web Sprint 3 of web without API-1")
    shop.pipeline.apply(run, terms=ApplyTerms(skip=("APP-5",), sprints=1))
    assert shop.places() == {"Schema": "Api Sprint 2", "Footer": "Web Sprint 2"}
    assert decisions(shop, "app") == {("Icon", "decline", "App Sprint 2")}


def test_a_what_if_names_a_teams_sprint_and_becomes_that_boards_pin(shop):
    later = f"app/{shop.sandbox.sprint_id('App Sprint 4')}"
    base = shop.plan()
    with pytest.raises(BacklogError, match="API-1 is a story of api"):
        shop.plan(based_on=base, pins={"API-1": later})
    shop.sync(based_on=base, pins={"APP-3": later})
    assert shop.places()["Widget"] == "App Sprint 4"
    assert decisions(shop, "app") == {("Widget", "pin", "App Sprint 4")}


def test_a_member_alone_waits_for_a_handoff_as_its_programme_does(shop):
    shop.pipeline.apply(shop.plan(), terms=ApplyTerms(sprints=1))
    shop.sync("web")
    shop.sync("app")
    assert shop.places() == PLANNED


def test_work_in_one_teams_active_sprint_makes_no_board_stale(tmp_path):
    site = chain_site()
    site.teams["web"].also_shows = ("api",)
    site.move("Schema", "Api Sprint 1")
    with programme_on("azure-devops", tmp_path, site) as shop:
        run = shop.plan()
        site.edit("Schema", status="done")
        assert shop.pipeline.apply(run).complete
        assert shop.places()["Screen"] == "Web Sprint 2"


def test_a_member_alone_is_warned_of_a_handoff_that_it_would_break(shop):
    shop.sync()
    shop.pipeline.pins("api").pin("API-1", "Api Sprint 3")
    run = shop.plan("api")
    assert shop.pipeline.changes(run).warnings == (
        "It breaks a hand-off of shop: WEB-2 would be in Web Sprint 3 of web without API-1, which"
        " it needs and which would be in Api Sprint 3 of api.",
    )
    assert "api is a team of shop" in shop.notices(run)
    with pytest.raises(HeldBackError, match="breaks a hand-off"):
        shop.pipeline.apply(run, unattended=True)


def test_an_undo_pauses_the_programme_and_its_members_until_a_person_applies(shop):
    def paused():
        return set(paused_boards(shop.store, shop.pipeline.settings))

    shop.pipeline.undo(shop.sync().run)
    assert paused() == {"shop", "api", "web", "app"}
    alone = shop.sync("api").run
    assert paused() == {"shop", "web", "app"}
    with pytest.raises(HeldBackError, match="auto_apply is paused"):
        shop.pipeline.apply(shop.plan(), unattended=True)
    shop.sync()
    assert paused() == set()
    shop.pipeline.undo(alone)
    assert paused() == {"shop", "api"}


def test_a_pin_reads_only_the_board_that_shows_its_story(tmp_path):
    with programme_on("azure-devops", tmp_path) as shop:
        shop.pipeline.pins("shop").listed()
        shop.sandbox.log.clear()
        pin = shop.pipeline.pins("shop").pin(shop.sandbox.key("Screen"), "Web Sprint 3")
        paths = " ".join(exchange.request.path for exchange in shop.sandbox.log)
    assert (pin.team, "/Web/" in paths, "/Api/" in paths) == ("web", True, False)
