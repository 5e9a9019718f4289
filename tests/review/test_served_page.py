"""The real `serve` command and a sandbox board, driven through Chromium."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.support.browsing import press
from tests.support.cluster import API_TOKEN
from tests.support.faulty_sandbox import start_sandbox
from tests.support.forking import ForkedDeployment
from tests.support.sandbox import small_board

pytestmark = pytest.mark.browser

HOSTILE = "</script><img src=x onerror=alert(1)>"
BOARDS = {
    "team": "jira-cloud",
    "stale": "jira-dc",
    "partial": "azure-devops",
    "down": "jira-dc",
}


@pytest.fixture(scope="module")
def service(browser, tmp_path_factory):
    """The address of one `serve`, and a sandbox of its own for each test."""
    sandboxes = {name: start_sandbox(kind, small_board()) for name, kind in BOARDS.items()}
    # No time limit, so that a loaded machine finds the same choices as an idle one.
    tables = {name: it.table(capacity=10) for name, it in sandboxes.items()}
    tables["team"] |= {"auto_apply": True, "cron": "0 12 29 2 *"}
    folder = tmp_path_factory.mktemp("serve")
    with closing(ForkedDeployment(folder, tables, database_url="sqlite:///state.db")) as deployment:
        yield deployment.start("serve", "--port", "0").address, sandboxes
    for sandbox in sandboxes.values():
        sandbox.stop()


def plan_now(page, address, board):
    page.goto(f"{address}/sign-in#token={API_TOKEN}")
    press(page.get_by_role("region", name=board), "Plan now")


def apply_plan(page):
    press(page, "Apply")
    press(page.get_by_role("dialog"), "Apply")


def shown_sprints(page):
    """Each card's sprint, by the story's key."""
    return {
        key: column.locator("h2").text_content()
        for column in page.locator(".sprint").all()
        for key in column.locator(".card:not(.leaving) .key").all_text_contents()
    }


def test_choose_explain_pin_replan_apply_and_undo(page, service):
    address, sandboxes = service
    sandbox = sandboxes["team"]
    sandbox.board.edit("A", title=HOSTILE)
    # Once A is pinned late, C can be early or beside B but not both: a real choice.
    sandbox.board.link("B", "relates", "C")
    before, first = sandbox.board.assignment(), sandbox.key("A")
    # The board's first reading waits, so that progress can be seen whatever the machine's speed.
    with sandbox.board.lock:
        plan_now(page, address, "team")
        expect(page.get_by_role("status")).to_have_text("Reading the board…")
    page.locator(".card", has_text=HOSTILE).click()
    expect(page.locator(".reason").last).to_contain_text("Sprint 2 is the first sprint")

    press(page, "Move…")
    press(page.locator("#dock"), "Sprint 3")
    press(page, "Edit capacity of Sprint 4")
    page.get_by_role("spinbutton").fill("12")
    page.keyboard.press("Enter")
    expect(page.locator(".sprint", has_text="Sprint 4").locator(".load")).to_contain_text("of 12")
    expect(page.locator(".chip")).to_contain_text("Sprint 4 holds 12 points")
    expect(page.locator("#drawer .key").first).to_have_text(first)
    expect(page.locator(".reason").last).to_have_text("It is pinned to Sprint 3.")
    expect(page.locator("#drawer dl")).to_contain_text("TodayBacklog")
    page.keyboard.press("Escape")

    page.get_by_role("tab", name="Trade-offs").click()
    page.get_by_role("radio", name="Backlog order Sprints filled").check()
    expect(page.get_by_role("button", name="Apply")).to_be_disabled()
    page.get_by_role("tab", name="Sprints").click()
    other = page.locator("#switch input").nth(1)
    other.check()
    expect(page.locator(".option:has(:checked)")).to_contain_text(
        re.compile("^(Prior|Related|Full)")
    )
    expect(page.get_by_role("button", name="Apply 6 changes")).to_be_enabled()
    chosen = shown_sprints(page)
    press(page, "Apply")
    expect(page.locator(".tick")).to_have_count(6)
    expect(page.get_by_role("group", name="Enters Sprint 3")).to_contain_text(HOSTILE)
    expect(page.get_by_role("dialog").locator(".banner")).to_contain_text("Sprint 4 holds 12")
    press(page, "Cancel")
    assert not sandbox.writes

    apply_plan(page)
    expect(page.locator("#outcome")).to_contain_text("Plan applied.6 changes made.")
    assert {sandbox.key(name): sandbox.board.item(name).sprint.name for name in "ABCDEF"} == chosen
    expect(other).to_be_checked()
    expect(page.get_by_role("radio", name="✓ applied")).to_be_checked()

    press(page, "Undo")
    press(page, "Put back 6 stories")
    expect(page.locator("#outcome")).to_contain_text("Plan undone.")
    assert sandbox.board.assignment() == before
    page.get_by_role("link", name="team").click()
    expect(page.locator("tbody .tag").first).to_have_text("Undone")
    expect(page.locator("tbody .tag").last).to_have_text("Proposed")
    page.get_by_role("link", name="Boards").click()
    listed = page.get_by_role("region", name="team")
    expect(listed).to_contain_text("Since an undo it only proposes")
    expect(listed).to_contain_text(re.compile(r"Next scheduled run (29 Feb|1 Mar)"))
    expect(page.get_by_role("region", name="stale")).not_to_contain_text("Next scheduled")


def test_a_stale_plan_is_refused_and_says_what_changed(page, service):
    address, sandboxes = service
    sandbox = sandboxes["stale"]
    plan_now(page, address, "stale")
    expect(page.locator(".card")).to_have_count(6)
    sandbox.board.edit("E", points=3)
    apply_plan(page)
    dialog = page.get_by_role("dialog", name="Not applied")
    expect(dialog).to_contain_text("The board has changed")
    expect(dialog).to_contain_text(sandbox.key("E"))
    assert not sandbox.writes
    expect(dialog).not_to_contain_text(re.compile("`|sprintwright sync"))
    press(dialog, "Plan again")
    expect(page.locator("#facts")).to_contain_text("19 points")


def test_partial_failure_is_told_story_by_story(page, service):
    address, sandboxes = service
    sandbox = sandboxes["partial"]
    sandbox.board.edit("E", locked=True, title="Locked story")
    sandbox.board.edit("F", title="Dragged story")
    plan_now(page, address, "partial")
    apply_plan(page)
    outcome = page.locator("#outcome")
    expect(outcome).to_contain_text("Partly applied.5 changes made; 1 needs a look.")
    expect(outcome.get_by_role("row", name="Locked story")).to_contain_text("Refused")

    sandbox.board.move("F", "Sprint 1")
    press(page, "Undo")
    press(page, "Put back 5 stories")
    expect(outcome).to_contain_text("Partly undone.4 stories put back")
    expect(outcome.get_by_role("row", name="Dragged story")).to_contain_text("Left alone")


def test_a_failed_run_says_why(page, service):
    address, sandboxes = service
    sandboxes["down"].dialect.token = "another token"
    plan_now(page, address, "down")
    expect(page.get_by_role("heading", level=1)).to_have_text("No plan for down")
    expect(page.get_by_role("alert")).to_contain_text("token")


def test_a_run_can_be_cancelled_from_its_page(page, service):
    address, sandboxes = service
    with sandboxes["stale"].board.lock:
        plan_now(page, address, "stale")
        press(page, "Cancel this run")
        expect(page.get_by_role("alert")).to_have_text("It was cancelled.")
    expect(page.get_by_role("button", name="Plan again")).to_be_visible()


def test_sign_in_leads_back_to_the_page_asked_for(page, service):
    address, _ = service
    page.goto(f"{address}/boards/team")
    page.get_by_label("Token").fill("a wrong one")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("That is not the token")
    page.get_by_label("Token").fill(API_TOKEN)
    page.keyboard.press("Enter")
    expect(page).to_have_url(f"{address}/boards/team")
    for path in ("/runs/unknown", "/boards/unknown", "/runs/unknown/plans/0"):
        assert page.request.get(address + path).status == 404

    press(page, "Sign out")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    for path, status in {
        "/": 303,
        "/runs/any": 303,
        "/runs/any/plans/0": 401,
        "/runs/any/data": 401,
    }.items():
        assert page.request.get(address + path, max_redirects=0).status == status
