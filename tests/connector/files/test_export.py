import csv
import io
from datetime import datetime

import pytest
from openpyxl import load_workbook

from connector.azure_devops.importer import for_azure
from connector.errors import SourceError
from connector.files.export.plan_rows import sprint_rows, story_rows
from connector.files.export.writers import csv_bytes, workbook_bytes
from connector.jira.importer import for_jira
from planner import Backlog
from planner.model.evaluation import plan_of
from tests.support.sheets import csv_text, sample_rows
from tests.support.snapshots import built, item, reasons, sprint

FORMULAS = ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1+1", "\t=1+1"]


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def all_in(backlog, sprint_id):
    return plan_of(backlog, dict.fromkeys((story.id for story in backlog.stories), sprint_id))


def test_every_story_is_exported_in_sprint_order_with_the_reason_if_it_is_not_planned():
    items = [item("A"), item("B", 2.5, alternative_to=["C"]), item("C"), item("D", 99)]
    backlog = built(items)
    plan = plan_of(backlog, {"A": "s3", "B": "s2"})
    _, *rows = rows_of(csv_bytes(story_rows(backlog, plan)))
    assert [(row[0], row[1], row[3], row[5], row[-1][:10]) for row in rows] == [
        ("Sprint 2", "2026-03-16", "B", "2.5", ""),
        ("Sprint 3", "2026-03-30", "A", "3", ""),
        ("", "", "C", "3", "Not chosen"),
        ("", "", "D", "99", "Set aside."),
    ]
    book = load_workbook(io.BytesIO(workbook_bytes({"Sprints": sprint_rows(backlog, plan)})))
    name, start, _, *amounts, _ = list(book.active.values)[1]
    assert (name, start.date(), amounts) == ("Sprint 2", backlog.sprints[0].start, [10, 2.5, 7.5])
    assert isinstance(start, datetime)


def test_a_story_that_only_this_run_holds_in_place_is_not_exported_as_pinned():
    holds = ("pin", "label", "keep", "freeze")
    stories = [
        {"id": by, "points": 1, "sprint": "S", "pinned": True, "held_by": by} for by in holds
    ]
    backlog = Backlog.from_dict({"sprints": [{"id": "S", "capacity": 9}], "stories": stories})
    header, *rows = story_rows(backlog, all_in(backlog, "S"))
    assert [row[header.index("Pinned")] for row in rows] == ["yes", "yes", None, None]


@pytest.mark.parametrize("text", FORMULAS)
def test_a_formula_stays_text_in_every_column_and_format(text):
    backlog = built([item(text, title=text, epic=text)], sprints=[sprint(1, name=text)])
    plan = all_in(backlog, "s1")
    imports = [importer(backlog, plan, None).parts[0] for importer in (for_jira, for_azure)]
    for content in (csv_bytes(story_rows(backlog, plan)), *imports):
        cells = rows_of(content)[1]
        assert any(text.strip() in cell for cell in cells)
        assert not any(cell.startswith(("=", "+", "-", "@", "\t")) for cell in cells)
    sheet = load_workbook(io.BytesIO(workbook_bytes({"Plan": story_rows(backlog, plan)}))).active
    assert [cell.data_type for cell in sheet[2] if cell.value == text] == ["s"] * 4


def test_characters_that_a_workbook_cannot_hold_do_not_stop_the_export(load):
    backlog = built([item("A", title="a\x00b\x1bc_x0041_")])
    content = workbook_bytes({"Plan": story_rows(backlog, all_in(backlog, "s2"))})
    assert load(content).backlog.stories[0].title == "a b c_x0041_"


def test_a_jira_export_goes_back_by_key(load):
    loaded = load(csv_text(sample_rows("jira")))
    files = for_jira(loaded.backlog, all_in(loaded.backlog, "LIB Sprint 10"), loaded.snapshot)
    assert rows_of(files.parts[0])[:2] == [
        ["Issue key", "Summary", "Sprint"],
        ["LIB-4", "Reserve a book, at any branch", "LIB Sprint 10"],
    ]
    assert "takes a sprint's id" in files.warnings[0]


def test_an_azure_export_goes_back_with_type_state_and_whole_paths(load):
    loaded = load(csv_text(sample_rows("azure-tree")), capacity=8)
    plan = plan_of(loaded.backlog, {"103": "Library\\Sprint 6", "106": "Sprint 7", "108": None})
    files = for_azure(loaded.backlog, plan, loaded.snapshot)
    assert rows_of(files.parts[0]) == [
        ["ID", "Work Item Type", "Title", "State", "Iteration Path"],
        ["103", "User Story", "Remind me, by email", "New", "Library\\Sprint 6"],
        ["106", "User Story", "Show my reading history", "New", "Library\\Sprint 7"],
    ]
    assert files.warnings == ["Create Sprint 7 before importing."]


def test_an_azure_update_without_a_state_is_refused(load):
    loaded = load("ID,Work Item Type,Title,Effort\n7,Bug,Crash,1\n")
    with pytest.raises(SourceError, match="lacks one of them for 7"):
        for_azure(loaded.backlog, all_in(loaded.backlog, "Sprint 1"), loaded.snapshot)


@pytest.mark.parametrize(("importer", "key"), [(for_jira, "LIB-1"), (for_azure, "12")])
def test_a_typed_sheets_ids_never_overwrite_a_trackers_items(load, importer, key):
    loaded = load(f"id,title,points,type,status\n{key},Search,3,Story,New\n")
    files = importer(loaded.backlog, all_in(loaded.backlog, "Sprint 1"), loaded.snapshot)
    assert key not in rows_of(files.parts[0])[1]
    assert "creates them as new" in files.warnings[0]


def test_azures_import_is_split_at_a_thousand_rows():
    backlog = built([item(f"K{i}", 0) for i in range(1001)])
    parts = for_azure(backlog, all_in(backlog, "s2"), None).parts
    assert [len(rows_of(part)) for part in parts] == [1001, 2]


WITH_STORIES_SET_ASIDE = """\
ID,Title,Points,Priority,Sprint,Pinned,Depends on,Depends on any,Alternative group
A,Login,3,High,,,,,
HUGE,Video,40,Highest,,,A,,
B,Waiting room,3,Low,,,HUGE,,
HELD,On hold,3,Medium,,yes,,,
C,After the hold,3,High,,,HELD,,
D,Either will do,3,Low,,,,HUGE; A; HELD,
E,Neither is planned,3,Low,,,,HUGE; HELD,
BUY,Buy it,30,High,,,,,pay
RENT,Rent it,3,High,,,HELD,,pay
BUILD,Build it,3,High,,,,,pay
BIG,Placed already,25,Low,Sprint 2,,,,
F,Last,3,Lowest,,,,,
"""


def test_an_export_with_stories_set_aside_reads_back_as_the_same_backlog(load):
    first = load(WITH_STORIES_SET_ASIDE).backlog
    assert [story.id for story in first.stories] == ["A", "D", "BUILD", "F"]
    stored = Backlog.from_dict(first.to_dict())
    exported = csv_bytes(story_rows(stored, all_in(stored, None)))

    def substance(backlog):
        return (
            [
                (it.id, it.priority, it.sprint, it.pinned, set(it.after_all), set(it.after_any))
                for it in backlog.all_stories()
            ],
            reasons(backlog).keys(),
            backlog.alternatives,
        )

    assert [row[0] for row in substance(first)[0]] == [
        line.partition(",")[0] for line in WITH_STORIES_SET_ASIDE.splitlines()[1:]
    ]
    # With more room the large stories come back, and need all that they had.
    for capacity in (20, 50):
        original = load(WITH_STORIES_SET_ASIDE, capacity=capacity).backlog
        assert substance(load(exported, capacity=capacity).backlog) == substance(original)
