"""A programme manager's five questions, asked of the programme demo in Chromium."""

import re
from contextlib import closing
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect

from config.settings import Settings
from sprintwright.sandbox.demo import demo_tables
from tests.support.browsing import press, serious_violations
from tests.support.cluster import API_TOKEN
from tests.support.sandbox import serving as sandbox_serving
from tests.support.sandboxes import demo_site
from tests.support.serving import serving
from worker.options import RunOptions
from worker.pipeline import Pipeline
from worker.store import open_store

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def bikes(tmp_path_factory):
    """The demo as it was promised last week, and today, with 160 points more in release E-bikes."""
    with sandbox_serving("jira-cloud", demo_site()) as sandbox:
        tables, folder = demo_tables(sandbox), tmp_path_factory.mktemp("bikes")
        tables["programmes"]["bikes"]["time_limit"] = 0.2
        settings = Settings.model_validate({"database_url": f"sqlite:///{folder}/db", **tables})
        with closing(open_store(settings.database_url)) as store, serving(settings) as address:
            pipeline, options = Pipeline(settings, store), RunOptions(generations=2)
            promised = pipeline.execute(pipeline.create_run("bikes", options=options).id)
            store.runs.update(promised.id, created_at=datetime.now(UTC) - timedelta(days=7))
            store.baselines.add(promised, "Q1")
            like = sandbox.board.item("battery-map")
            alike = {"team": like.team, "parent": like.parent, "releases": like.releases}
            for number in range(20):
                sandbox.board.add(f"More {number}", points=8, **alike)
            run = pipeline.execute(pipeline.create_run("bikes", options=options).id)
            yield SimpleNamespace(address=address, run=run.id)
            assert not sandbox.writes


@pytest.fixture
def roadmap(page, bikes):
    page.goto(f"{bikes.address}/sign-in?next=/runs/{bikes.run}#token={API_TOKEN}")
    expect(page.get_by_role("group", name="Roadmap")).to_be_visible()
    return page


def row(page, name):
    return page.locator(f'.roadmap-row[data-id="{name}"]')


def change_of(page, name):
    return page.locator("#changes tr", has=page.get_by_text(name, exact=True))


def test_it_opens_on_how_we_stand_against_the_promise_and_since_last_week(roadmap):
    slipped = re.compile(r"\d+ days later\s*scope \+\d+")
    expect(roadmap.locator("#verdict")).to_contain_text(re.compile("Against Q1.*dates: . later"))
    expect(change_of(roadmap, "E-bikes")).to_contain_text(slipped)
    expect(row(roadmap, "E-bikes").locator(".fill-ghost")).to_be_visible()
    for scheme in ("dark", "light"):
        roadmap.emulate_media(color_scheme=scheme)
        assert not serious_violations(roadmap)

    roadmap.get_by_label("Compare with").select_option("")
    expect(roadmap.locator("#changes")).to_have_count(0)
    week = roadmap.get_by_role("option", name="a week before").get_attribute("value")
    roadmap.get_by_label("Compare with").select_option(week)
    expect(roadmap.locator("#verdict")).to_contain_text("Against Q1")
    expect(change_of(roadmap, "E-bikes")).to_contain_text(slipped)

    press(roadmap, "Make it the baseline")
    roadmap.get_by_role("textbox").fill("Q2 draft")
    press(roadmap.get_by_role("dialog"), "Save")
    expect(roadmap.get_by_text("Baseline Q2 draft")).to_be_visible()


def test_a_developer_is_lent_and_an_epic_taken_on_in_one_dialog(roadmap, bikes):
    press(roadmap, "What if")
    assert not serious_violations(roadmap)
    roadmap.get_by_label("Capacity of docks").fill("-20")
    roadmap.get_by_label("Capacity of app").fill("60")
    roadmap.get_by_label("Name of the new work").fill("Gift cards")
    roadmap.get_by_label("Points").fill("20")
    press(roadmap, "Ask")

    expect(change_of(roadmap, "E-bikes")).to_contain_text(re.compile(r"days sooner\s*pace -\d+"))
    expect(change_of(roadmap, "Gift cards")).to_contain_text("new")
    expect(row(roadmap, "Gift cards").locator("[fill='url(#guessed)']")).to_be_visible()
    expect(roadmap.locator(".roadmap")).to_contain_text("What if: docks has 20 % less capacity")
    expect(roadmap.get_by_role("button", name="Apply")).to_have_count(0)
    roadmap.get_by_role("link", name="Back to the plan as it was").click()
    expect(roadmap).to_have_url(re.compile(bikes.run))


def test_a_feature_opens_on_its_stories_and_is_given_to_another_team(roadmap):
    row(roadmap, "Privacy").click()
    expect(roadmap.locator("#drawer .story-link").first).to_contain_text("PLATFORM-")
    press(roadmap.locator("#drawer"), "docks builds it")
    expect(roadmap.locator(".roadmap")).to_contain_text("What if: docks builds Privacy")
    expect(row(roadmap, "Privacy").locator("title")).to_contain_text("Privacy (docks)")


def test_the_picture_is_saved_for_a_slide(roadmap):
    with roadmap.expect_download() as download:
        press(roadmap, "Save as a picture")
    texts = set(ElementTree.parse(download.value.path()).getroot().itertext())
    assert {"Releases", "E-bikes", "Passes", "platform"} <= texts


def test_no_hand_off_crosses_a_cards_text_and_no_heading_loses_its_number(roadmap):
    roadmap.get_by_role("tab", name="Programme").click()
    roadmap.get_by_label("Hand-offs to draw").select_option("All hand-offs")
    lines_over_cards = """() => {
      const layer = document.querySelector(".handoffs");
      layer.style.pointerEvents = "all";
      return [...document.querySelectorAll(".small-card")].filter((card) => {
        const { x, y, width, height } = card.getBoundingClientRect();
        const isClear = getComputedStyle(card).backgroundColor === "rgba(0, 0, 0, 0)";
        return isClear || layer.contains(document.elementFromPoint(x + width / 2, y + height / 2));
      }).length;
    }"""
    assert roadmap.locator(".handoff.risk, .handoff.tight").count() > 0
    assert roadmap.evaluate(lines_over_cards) == 0

    roadmap.set_viewport_size({"width": 390, "height": 844})
    roadmap.get_by_role("tab", name="Dependencies").click()
    numbers = roadmap.locator(".lane h2 > :last-child")
    expect(numbers.first).to_have_text("10")
    is_whole = "(all) => all.every((each) => each.scrollWidth <= each.clientWidth)"
    assert numbers.evaluate_all(is_whole)
