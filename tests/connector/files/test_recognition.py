"""Columns and words that no list of usual names holds, and what is said when in doubt."""

import json
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from config.planning import PlanningSettings
from connector.errors import SourceError
from connector.files.export.plan_rows import story_rows
from connector.files.export.writers import csv_bytes
from connector.files.read import read_backlog
from connector.files.sheet.points import NoPointsError
from planner.model.evaluation import plan_of
from tests.support.sheets import csv_text, saved, workbook
from tests.support.snapshots import noticed, stories


def sheet(*lines):
    return "\n".join(lines)


def points(loaded):
    return {story.id: story.points for story in loaded.backlog.stories}


def by_urgency(backlog):
    return [story.id for story in sorted(backlog.stories, key=lambda s: -s.weight / s.points)]


def doubts(loaded):
    said = [notice.message for notice in loaded.snapshot.notices]
    assert set(said) <= set(loaded.summary) & {notice.message for notice in loaded.backlog.notices}
    return " ".join(said)


def test_the_sheets_that_the_first_release_misread(shared):

    folder = shared / "faults" / "sheets"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        backlog = read_backlog(folder / name, PlanningSettings(capacity=20))
        found = {
            "points": {story.id: story.points for story in backlog.stories},
            "titles": {story.id: story.title for story in backlog.stories},
            "after_all": {s.id: list(s.after_all) for s in backlog.stories if s.after_all},
            "order": [key for key in by_urgency(backlog) if key in expected.get("order", ())],
        }
        del expected["kind"]
        assert {key: found[key] for key in expected} == expected, name


@pytest.mark.parametrize(
    "header",
    ["Estimated Time (hours)", "estimated_effort", "Aufwandsschätzung", "Оцінка", "Ponits"],
)
def test_points_under_a_near_name(load, header):
    loaded = load(sheet(f"ID,Title,Actual hours,{header}", "A,Moor,9,4", "B,Sail,1,6"))
    assert points(loaded) == {"A": 4, "B": 6}
    assert f"Column D ('{header}') looks like points." in " ".join(loaded.summary)


@pytest.mark.parametrize("header", ["I want to...", "Requisito", "Wymaganie", "Features", "Was"])
def test_a_title_under_any_name(load, header):
    loaded = load(sheet(f"ID,As a,{header},SP", "A,deck hand,Moor a boat,1", "B,cook,Stow food,2"))
    assert [story.title for story in loaded.backlog.stories] == ["Moor a boat", "Stow food"]


def test_a_title_column_of_ids_gives_the_ids(load):
    loaded = load(sheet("User Story,Description,Points", "US1,Moor,1", "US2,Sail,2"))
    assert [(s.id, s.title) for s in loaded.backlog.stories] == [("US1", "Moor"), ("US2", "Sail")]


def test_a_full_column_makes_a_better_title_than_one_with_gaps(load):
    rows = ["A,Moor,As a sailor I moor,1", "B,Sail,As a sailor I sail,2", "C,Row,,3"]
    assert load(sheet("ID,Naslov,Opis,Points", *rows)).backlog.stories[2].title == "Row"


@settings(max_examples=15)
@given(st.permutations(range(1, 5)))
def test_values_alone_tell_the_columns_in_any_order(load, order):
    rows = [
        ["Tunnus", "Aihe", "Koko", "Kiire", "Vaihe"],
        ["V-1", "Moor a boat", "8", "Low", "To Do"],
        ["V-2", "Hoist a sail", "3", "High", "To Do"],
        ["V-3", "Scrub the deck", "5", "High", "Done"],
    ]
    loaded = load(csv_text([[row[0], *(row[index] for index in order)] for row in rows]))
    assert (points(loaded), by_urgency(loaded.backlog)) == ({"V-1": 8, "V-2": 3}, ["V-2", "V-1"])
    assert loaded.backlog.stories[0].title == "Moor a boat"


def test_a_first_row_of_data_is_never_taken_for_a_header(load):
    with pytest.raises(SourceError, match="Add a header row"):
        load(sheet("1,Moor a boat,8", "2,Hoist a sail,3", "3,Scrub the deck,8"))


@pytest.mark.parametrize(
    ("header", "low", "high"),
    [
        ("Prioritization", "3", "1"),
        ("Пріоритет", "Низький", "Високий"),
        ("Prioridade", "Desejável", "Essencial"),
        ("Prioridad", "Prioridad baja", "Alta prioridad"),
        ("Prioridad", "Por definir", "Alta"),
        ("Importance", "Low", "High"),
        ("优先级", "低", "高"),
        ("Priority", "1.10", "1.2"),
        ("Priority", "1.2.10", "1.2.9"),
        ("Priority", "1.5", "1.25"),
        ("Rank", "2.10", "2.9"),
    ],
)
def test_priorities_in_other_words(load, header, low, high):
    content = sheet(f"ID,Points,{header}", f"A,1,{low}", f"B,1,{high}")
    assert by_urgency(load(content).backlog) == ["B", "A"]


@pytest.mark.parametrize(
    ("header", "finished", "unfinished"),
    [
        ("Status", "Accepted", "Not done"),
        ("Status", "4 - Done (sprint 2)", "1 - To do"),
        ("Situação", "Concluída", "A fazer"),
        ("Stan", "Zakończone", "W toku"),
        ("Closed on", "2021-03-04T10:00:00Z", ""),
        ("Completed", "Tue Mar 02 2021 08:00:00 GMT+0100 (CET)", ""),
        ("Valmis", "x", ""),
    ],
)
def test_finished_work_in_other_words(load, header, finished, unfinished):
    content = sheet(f"ID,Points,{header}", f"A,1,{finished}", f"B,1,{unfinished}")
    assert list(points(load(content))) == ["B"]


@pytest.mark.parametrize(
    "lines",
    [
        ["Finish", "2021-03-04", ""],
        ["Design status", "Done", "To Do"],
        ["Target completion", "2021-03-04", ""],
        ["Completion date", "2021-03-04", "2021-03-05"],
        ["Completion date", "2098-03-04", ""],
        ["Completion date,Status", "2021-03-04,To Do", ",To Do"],
    ],
)
def test_a_planned_date_finishes_nothing(load, lines):
    content = sheet(*map(",".join, zip(["ID,Points", "A,1", "B,1"], lines, strict=True)))
    assert list(points(load(content))) == ["A", "B"]


@pytest.mark.parametrize(
    "content",
    [
        "ID,Title,Points,Parent issue\nA,Rig,,\nB,Mast,3,A",
        "ID,Title,Points,Tarea padre\nA,Rig,,\nB,Mast,3,Rig",
        "ID,Title,Points,Epic\nA,Rig,,\nB,Mast,3,A",
        "ID,Title,Points\n1,Rig,\n1.1,Mast,3",
        "ID,Título,Puntos,Tipo,Historia\nH-1,Mast,3,Técnica,\nH-2,Saw,,Tarea,H-1",
    ],
)
def test_a_row_is_not_planned_beside_its_parts(load, content):
    assert [story.title for story in load(content).backlog.stories] == ["Mast"]


def test_links_and_sprints_under_near_names(load):
    header = "ID,Points,Predecessor ID,Successor ID,Sprint Nr.,Status"
    found = stories(
        load(sheet(header, "1,1,,,1,Doing", "2,1,,4,2,", "3,1,2,,,", "4,1,,,,")).backlog
    )
    assert {key: s.after_all for key, s in found.items()} == {"2": (), "3": ("2",), "4": ("2",)}


def test_finished_and_active_stories_give_the_default_estimate(load):
    rows = ["A,3,Done,1", "B,8,Done,1", "C,5,Doing,2", "D,,To Do,"]
    assert points(load(sheet("ID,Points,Status,Sprint", *rows))) == {"D": 5}


def test_two_likely_estimates_are_named_and_neither_is_taken(load):
    with pytest.raises(NoPointsError, match=r"points=NAME .*'First estimate', 'Second estimate'"):
        load(sheet("ID,First estimate,Second estimate", "A,1,2", "B,3,5"))


@pytest.mark.parametrize(
    ("header", "first", "second", "words"),
    [
        ("Business value", "High", "Low", "No priority was read"),
        ("Importance", "5", "1", "No priority was read"),
        ("Prioritisation", "Now", "Someday", "No priority was read"),
        ("Signed off", "2021-03-04", "", "Nothing marks finished work"),
        ("Workflow state", "Baked", "Raw", "Nothing marks finished work"),
        ("Story text", "Moor a boat", "", "No priority was read"),
        ("See", "", "A", "--column FIELD=NAME"),
    ],
)
def test_an_unread_column_that_may_matter_is_named_in_the_plan(load, header, first, second, words):
    said = doubts(load(sheet(f"ID,Points,{header}", f"A,1,{first}", f"B,1,{second}")))
    assert words in said and f"Not read: {header}." in said


def test_high_and_low_under_another_english_header_are_named_but_not_read(load):
    loaded = load(sheet("Title,Points,Visibility", "Moor,1,Low", "Sail,1,High"))
    assert by_urgency(loaded.backlog) == ["Moor", "Sail"]
    assert "Not read: Visibility." in doubts(loaded)


def test_an_unknown_state_is_named_in_the_plan(load):
    assert "planned: Baked." in doubts(load("ID,Points,Status\nA,1,Baked\nB,1,To Do"))


def test_work_outside_the_file_is_flagged(load):
    rows = ["US-12,Moor a boat,1,US-13", "US-14,Sail,1,Moor a goat"]
    loaded = load(sheet("ID,Title,Points,Depends on", *rows))
    assert list(points(loaded)) == ["US-12", "US-14"]
    assert noticed(loaded.backlog, "Blocked by US-13") == ["US-12"]
    assert "match no row (2 of 2): US-13, Moor a goat." in doubts(loaded)


def test_started_and_flagged_stories_survive_an_export(load):
    rows = ["A,1,In Arbeit,", "B,1,Em andamento,yes", "C,1,Blocked,", "D,1,To Do,no"]
    first = load(sheet("ID,Points,Status,Flagged", *rows))
    plan = plan_of(first.backlog, dict.fromkeys("ABCD", "Sprint 1"))
    again = load(csv_bytes(story_rows(first.backlog, plan, first.snapshot)))
    for loaded in (first, again):
        marks = [(item.started, item.flagged) for item in loaded.snapshot.items]
        assert marks == [(True, False), (True, True), (False, True), (False, False)]
    assert list(points(again)) == list("ABCD")


def test_a_header_past_the_limit_of_columns_names_that_limit(load):
    with pytest.raises(SourceError, match="limit of 16,384 columns"):
        load("id,points" + ",x" * 16_383 + "\nA,1\n")


def test_a_workbooks_extras_raise_no_library_warning(load, repacked):
    content = saved(workbook(Backlog=[["id", "points"], ["A", "1"]]))
    extra = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    with warnings.catch_warnings(record=True, action="always") as raised:
        load(repacked(content, b"</worksheet>", extra))
    assert not raised
