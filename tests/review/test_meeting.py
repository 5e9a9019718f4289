"""A planning meeting in Chromium: cards are moved, changes declined, and part of a plan written."""

import re
from contextlib import ExitStack, closing

import pytest
from playwright.sync_api import expect

from config.settings import Settings
from sprintwright.sandbox.demo import demo_tables
from tests.support.browsing import press, serious_violations
from tests.support.cluster import API_TOKEN
from tests.support.commands import QUICK, team_on
from tests.support.sandbox import serving as sandbox_serving
from tests.support.sandboxes import demo_board, demo_site
from tests.support.serving import serving
from tests.support.slow import slow_for
from worker.options import RunOptions
from worker.pipeline import Pipeline
from worker.store import open_store
from worker.store.audit import Actor, acting_as

pytestmark = pytest.mark.browser

LAPTOP, PHONE = {"width": 1440, "height": 900}, {"width": 390, "height": 844}


@pytest.fixture
def meet(page, tmp_path):
    """Plans a board, after any `prepare`, and opens that run's page."""
    with ExitStack() as stack:

        def meet(kind="jira-cloud", board=None, prepare=lambda board: None, **settings):
            team = stack.enter_context(team_on(kind, tmp_path, board, time_limit=0.3, **settings))
            prepare(team.board)
            address = stack.enter_context(serving(team.pipeline.settings))
            page.goto(f"{address}/sign-in?next=/runs/{team.plan()}#token={API_TOKEN}")
            expect(page.locator(".card").first).to_be_visible()
            return team

        yield meet


def card(page, team, name):
    return page.locator(f'.card:not(.leaving)[data-key="{team.sandbox.key(name)}"]')


def sprint(page, name):
    return page.locator(".sprint", has=page.get_by_role("heading", name=name))


def middle(locator):
    box = locator.bounding_box()
    return {"x": box["x"] + box["width"] / 2, "y": box["y"] + 20}


def by_mouse(page, moved, name):
    page.mouse.move(**middle(moved))
    page.mouse.down()
    page.mouse.move(**middle(sprint(page, name)), steps=2)
    yield
    page.mouse.up()


def by_touch(page, moved, name):
    page.set_viewport_size(PHONE)
    screen = page.context.new_cdp_session(page)
    screen.send("Emulation.setTouchEmulationEnabled", {"enabled": True})

    def touch(phase, *points):
        screen.send("Input.dispatchTouchEvent", {"type": phase, "touchPoints": points})

    moved.scroll_into_view_if_needed()
    touch("touchStart", middle(moved))
    target = page.locator("#dock").get_by_role("button", name=name)
    expect(target).to_be_visible()
    touch("touchMove", middle(target))
    yield
    touch("touchEnd")


def by_keyboard(page, moved, name):
    moved.press("m")
    for _ in range(2):
        page.keyboard.press("ArrowRight")
    expect(page.locator("#dock").get_by_role("button", name=name)).to_be_focused()
    yield
    page.keyboard.press("Enter")


def replanned(page, text):
    expect(page.locator("#revision-status")).to_contain_text(text)
    expect(page.locator("#revision-status")).to_contain_text("from the plan before")


@pytest.mark.parametrize(
    ("gesture", "kind"),
    [(by_mouse, "jira-cloud"), (by_touch, "jira-dc"), (by_keyboard, "azure-devops")],
)
def test_a_dragged_card_holds_through_a_later_sync(page, meet, gesture, kind):
    team = meet(kind)
    first, second = card(page, team, "A"), card(page, team, "B")
    with team.board.lock:  # The pin cannot be saved yet, so all this is the page's own doing.
        for _ in gesture(page, first, "Sprint 4"):
            expect(page.locator("#dock-status")).to_contain_text(
                f"{team.sandbox.key('B')} needs it"
            )
        expect(sprint(page, "Sprint 4").locator(first)).to_be_visible()
        expect(second).to_contain_text("link broken")
        expect(page.get_by_role("button", name="Apply")).to_be_disabled()
    replanned(page, "is pinned in Sprint 4.")
    expect(page.locator("#drawer")).to_be_hidden()
    expect(first).to_contain_text("pinned")
    expect(sprint(page, "Sprint 4").locator(second)).to_contain_text("was in Sprint")
    if gesture is by_keyboard:
        expect(first).to_be_focused()
    assert not team.sandbox.writes

    team.invoke("sync", "team", "--yes", *QUICK)
    assert [team.board.assignment()[name] for name in "AB"] == ["Sprint 4"] * 2


def test_a_card_dropped_on_the_backlog_is_taken_out_until_that_is_released(page, meet):
    team = meet()
    first = card(page, team, "A")
    first.press("m")
    page.keyboard.press("Escape")
    expect(first).to_be_focused()
    first.press("m")
    press(page.locator("#dock"), "Backlog")
    replanned(page, "is taken out of Sprint 2.")
    expect(sprint(page, "Sprint 3").locator(first)).to_contain_text("taken out")

    page.reload()
    page.get_by_role("tab", name="Decisions").click()
    expect(page.get_by_role("row").last).to_contain_text("Not in Sprint 2 or earlier")
    press(page, "Release")
    replanned(page, "is released.")
    expect(page.get_by_role("tabpanel")).to_contain_text("No decisions")
    assert team.json("pins", "team") == []


def test_a_drop_can_be_taken_back_and_one_that_cannot_be_saved_goes_back(page, meet):
    team = meet(retry_attempts=1)
    first, address = card(page, team, "A"), page.url
    list(by_mouse(page, first, "Sprint 3"))
    press(page, "Take it back")
    expect(page).to_have_url(address)
    expect(sprint(page, "Sprint 2").locator(first)).to_be_visible()
    assert team.json("pins", "team") == []

    team.faults.down = True
    list(by_mouse(page, first, "Sprint 3"))
    expect(page.get_by_role("alert")).to_contain_text("dropped the connection")
    expect(sprint(page, "Sprint 2").locator(first)).to_be_visible()
    assert "Failed to load resource" in page.errors.pop()


@pytest.mark.parametrize("is_first", slow_for([True, False], False))
def test_taking_a_drop_back_leaves_another_persons_and_shows_it(page, meet, is_first):
    team = meet()
    moved = card(page, team, "A")

    def another_drops_it():
        with acting_as(Actor(kind="person", name="Ben")):
            team.pipeline.pins("team").pin(team.sandbox.key("A"), "Sprint 4")

    if not is_first:
        another_drops_it()
    list(by_mouse(page, moved, "Sprint 3"))
    replanned(page, "is pinned in Sprint 3." if is_first else "put in Sprint 4 by Ben, which this")
    if is_first:
        another_drops_it()
    press(page, "Take it back")
    replanned(page, "has also been put in Sprint 4 by Ben, and that stands.")
    expect(sprint(page, "Sprint 4").locator(moved)).to_be_visible()
    assert [(it["summary"], it["by"]) for it in team.json("pins", "team")] == [
        ("Stays in Sprint 4", "Ben")
    ]


def test_a_change_is_declined_and_only_the_next_sprint_is_written(page, meet):
    team = meet(prepare=lambda board: board.edit("E", sprint="Sprint 2"))
    key, dialog = team.sandbox.key, page.get_by_role("dialog")
    expect(page.locator(".option .count").first).to_have_text("6 changes")
    press(page, "Apply 6 changes")
    leaving = dialog.get_by_role("group").first
    expect(leaving.locator("legend")).to_contain_text("Leaves Sprint 2")
    expect(leaving).to_contain_text(f"{key('E')} EMedium · 8 pointsTo Sprint 4. It leaves")

    leaving.get_by_role("checkbox").uncheck()
    expect(dialog.get_by_role("status")).to_contain_text("Sprint 2 would hold 17 points")
    leaving.get_by_role("checkbox").check()
    dialog.get_by_label("Write").select_option("The next sprint only")
    expect(dialog.get_by_role("checkbox")).to_have_count(4)
    dialog.get_by_role("checkbox", name=f"{key('A')} A").uncheck()
    expect(dialog.get_by_role("status")).to_contain_text(f"without {key('A')}, which it needs")
    assert not serious_violations(page)
    press(dialog, "Apply 3 changes")

    expect(page.locator("#outcome")).to_contain_text("3 changes made")
    expect(page.locator("#unwritten")).to_contain_text(key("A"))
    places = team.board.assignment()
    assert [places[name] for name in "ABCEF"] == [None, "Sprint 2", None, "Sprint 4", "Sprint 2"]
    assert [(it["story"], it["kind"]) for it in team.json("pins", "team")] == [
        (key("A"), "kept_out")
    ]


def test_cards_pass_under_a_sprints_heading_when_the_page_scrolls(page, meet):
    team = meet()
    page.set_viewport_size(PHONE | {"height": 300})
    is_covered = (
        card(page, team, "A")
        .locator(".card-top")
        .evaluate("""(top) => {
        top.scrollIntoView();
        const { x, y } = top.getBoundingClientRect();
        return Boolean(document.elementFromPoint(x + 5, y + 10).closest("header"));
    }""")
    )
    assert is_covered


def check_opening(page):
    for size, scheme, lowest in ((PHONE, "dark", 700), (LAPTOP, "light", 450)):
        page.set_viewport_size(size)
        page.emulate_media(color_scheme=scheme)
        assert page.locator(".card").first.bounding_box()["y"] <= lowest
        assert page.evaluate("document.documentElement.scrollWidth") == size["width"]
        assert not serious_violations(page)


def test_the_demo_opens_on_the_next_sprint_and_passes_an_accessibility_check(page, meet):
    meet(board=demo_board(), capacity=38)
    expect(page.locator(".column h2").first).to_have_text("Sprint 10")
    check_opening(page)


def test_a_remedy_is_tried_and_a_card_moved_on_the_programme_demo(page, tmp_path):
    with sandbox_serving("jira-cloud", demo_site()) as sandbox:
        tables = demo_tables(sandbox)
        tables["programmes"]["bikes"]["time_limit"] = 0.3
        settings = Settings.model_validate({"database_url": f"sqlite:///{tmp_path}/db", **tables})
        with closing(open_store(settings.database_url)) as store, serving(settings) as address:
            pipeline = Pipeline(settings, store)
            run = pipeline.execute(
                pipeline.create_run("bikes", options=RunOptions(generations=3)).id
            )
            page.goto(f"{address}/sign-in?next=/runs/{run.id}#token={API_TOKEN}")
            expect(page.locator("#at-risk")).to_contain_text(re.compile(r"Day pass.*days late"))
            page.get_by_role("tab", name="Programme").click()
            check_opening(page)

            press(page.locator("#at-risk"), "Day pass")
            expect(page.locator("#drawer .reason").first).to_contain_text("billing")
            press(page, "Try it: Add")
            replanned(page, "Day pass is now on time.")
            expect(page.locator(".milestone", has_text="Day pass")).to_contain_text("% chance")

            page.locator(".team", has_text="App Sprint").locator(".card").first.press("m")
            press(page.locator("#dock"), "App Sprint 15")
            replanned(page, "is pinned in App Sprint 15.")
            assert [it.team for it in pipeline.pins("bikes").listed() if it.source == "pin"] == [
                "app"
            ]
            press(page, "Apply")
            expect(page.get_by_role("dialog")).to_contain_text("settings too. Day pass: Add")
            assert not sandbox.writes


def test_a_date_draws_a_line_between_features(page, meet):
    team = meet(board=demo_board(), weighting="feature", capacity=30)
    expect(page.locator(".sprint .goal").first).to_contain_text("Finishes ")
    page.get_by_role("tab", name="What fits").click()
    day = team.pipeline.store.runs.backlog(page.url.rpartition("/")[2]).sprints[2].end
    page.get_by_label("What fits by").fill(day.isoformat())
    page.get_by_role("button", name="Find out").click()
    expect(page.locator("#cut .cut-line")).to_be_visible()
    run = page.url.rpartition("/")[2]
    cut = team.pipeline.store.runs.result(run).cut
    assert cut.by == day and cut.out
    expect(page.locator("#cut tbody strong")).to_have_text([*cut.inside, *cut.out])
    assert not serious_violations(page)
    page.get_by_role("tab", name="Sprints").click()
