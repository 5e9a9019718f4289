"""The fixed forms of schedulers and further trackers, and checks that need no vocabulary."""

import json
import re
from datetime import date

import pytest
from openpyxl.styles import Alignment

from config.sheets import SheetOptions
from connector.errors import SourceError
from connector.files.read import read_file
from connector.files.sheet.points import NoPointsError
from tests.support.sheets import saved, workbook

# In each, Mast (3) and then Sail (5) are left to plan, and Rig holds both.
EXPORTS = {
    "MS Project": """\
ID,Active,Task Mode,Name,Duration,Predecessors,Outline Level,% Complete,Summary,Milestone
1,Yes,Auto Scheduled,Rig,10 days?,,1,20%,Yes,No
2,Yes,Auto Scheduled,Hull,2 days,,2,100%,No,No
3,Yes,Auto Scheduled,Mast,24 hrs,2,2,0%,No,No
4,Yes,Auto Scheduled,Sail,1 wk?,"2SS,3FS+2 days",2,0%,No,No""",
    "Redmine": """\
#,Tracker,Parent task,Status,Priority,Subject,Estimated time,Spent time,% Done,Related issues
1,Feature,,New,Normal,Rig,,16.00,50,
2,Support,Feature #1: Rig,Closed,Low,Hull,8.00,8.00,100,Related to #4
3,Feature,1,New,Immediate,Mast,3.00,3.00,10,Precedes (2 days) #4
4,Bug,Feature #1: Rig #2,New,Urgent,Sail,5.00,5.00,0,"Related to #2, Follows (2 days) #3\"""",
    "OpenProject": """\
ID,Subject,Type,Status,Priority,Parent,Work,Finish date
1,Rig,Phase,New,Normal,,· Σ 16h,
2,Hull,Task,Closed,Low,Phase #1: Rig,8h,
3,Mast,Task,New,High,Phase #1: Rig,3h · Σ 3h,
4,Sail,Task,New,Low,Rig,5h,
5,Launch,Milestone,New,Low,,,""",
    "Taiga": """\
id,ref,subject,sprint_id,sprint,status,is_closed,back-points,total-points,backlog_order,epics
901,4,Sail,,,New,False,2.0,5.0,20,#1
902,3,Mast,,,Ready,False,1.0,3.0,10,#1
903,2,Hull,77,Sprint 1,Afloat,True,8.0,8.0,5,""",
    "YouTrack": """\
Issue Id,Summary,Resolved,Priority,Type,State,Sprints,Story points
B-2,Hull,"Monday, March 1, 2021 8:00:00 AM",Normal,Task,Verified,"Sprint 1, Sprint 2",8
B-3,Mast,,Show-stopper,Task,Submitted,No sprints,3
B-4,Sail,,Minor,Bug,Open,Unscheduled,5
B-5,Oars,,Minor,Bug,Can't Reproduce,Unscheduled,0""",
    "Jira": """\
Hierarchy,Title,Work item key,Work item status,Parent,Estimates (d),Progress completed (d)
Epic,Rig,B-1,In Progress,,,1
Story,Hull,B-2,Done,Rig,1,1
Story,Mast,B-3,To Do,Rig,3,0
Story,Sail,B-4,To Do,Rig,5,0
Sub-task,Sew,B-5,To Do,Sail,1,0""",
}


def sizes(loaded):
    return {story.title: story.points for story in loaded.backlog.stories}


def said(loaded):
    return " ".join(notice.message for notice in loaded.backlog.notices)


@pytest.mark.parametrize("tracker", EXPORTS)
def test_an_export_needs_no_flag(load, tracker):
    loaded = load(EXPORTS[tracker])
    assert f"({tracker} export;" in loaded.summary[0]
    assert list(sizes(loaded).items()) == [("Mast", 3), ("Sail", 5)]
    mast, sail = loaded.backlog.stories
    is_linked = tracker in ("MS Project", "Redmine")
    assert (mast.after_all, sail.after_all) == ((), (mast.id,) if is_linked else ())
    assert mast.epic == sail.epic and (mast.epic or tracker == "YouTrack")
    assert (mast.sprint, sail.sprint, loaded.backlog.set_aside) == (None, None, ())


def test_the_further_sheets_that_were_misread(shared):
    folder = shared / "faults" / "more-sheets"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        start = date(2027, 1, 4) if "flags" in expected else None
        try:
            backlog = read_file(folder / name, None, SheetOptions(start=start), capacity=20).backlog
        except SourceError as error:
            assert re.search(expected["or_warns_of"], str(error)), name
            continue
        stories = sorted(backlog.stories, key=lambda story: -story.weight / story.points)
        found = {
            "points": {story.id: story.points for story in stories},
            "order": [story.id for story in stories],
            "after_all": {
                story.id: list(story.after_all)
                for story in stories
                if story.id in expected.get("after_all", ())
            },
            "milestones": len(backlog.milestones),
        }
        if any(found[key] != expected[key] for key in found.keys() & expected):
            assert any(re.search(expected["or_warns_of"], n.message) for n in backlog.notices), name


def test_ms_project_counts_priority_upwards_and_part_done_is_started(load):
    rows = ["1,Auto,Mast,1 day,500,0%", "2,Auto,Sail,1 day,900,0%", "3,Auto,Oars,1 day,100,40%"]
    items = load(
        "\n".join(["ID,Task Mode,Name,Duration,Priority,% Complete", *rows])
    ).snapshot.items
    assert items[1].priority < items[0].priority < items[2].priority
    assert [item.started for item in items] == [False, False, True]


@pytest.mark.parametrize(
    "cell", ["1FS,3ss", "1FF-50%;3", "1EA+2,5 Tage;3AA", "[1, 3]", "['1','3']"]
)
def test_kinds_of_link_lags_and_brackets_name_no_row(load, cell):
    loaded = load(f'id,points,predecessors\n1,1,\n2,1,[]\n3,1,\n4,1,"{cell}"\n')
    assert [story.after_all for story in loaded.backlog.stories] == [(), (), (), ("1", "3")]
    assert not loaded.snapshot.outside


@pytest.mark.parametrize(
    ("cell", "sprint"),
    [("[]", None), ("Kein Sprint", None), ("[Sprint 2, Sprint 3]", "Sprint 3"), ("No 4", "No 4")],
)
def test_a_list_of_sprints_or_a_denial(load, cell, sprint):
    assert load(f'id,points,sprint\nA,1,"{cell}"\n').snapshot.items[0].sprint == sprint


def test_spanish_jira_has_parents_and_both_directions_of_blocks(load):
    link = "Enlace a la incidencia {} (Blocks)"
    header = f"Clave de incidencia,Puntos,{link.format('interna')},{link.format('externa')}"
    rows = ["R-1,1,,R-2,R-9", "R-2,1,,,R-9", "R-3,1,R-2,,"]
    items = load("\n".join([f"{header},Clave principal", *rows])).snapshot.items
    assert [(i.blocked_by, i.epic) for i in items] == [
        ((), "R-9"),
        (("R-1",), "R-9"),
        (("R-2",), ""),
    ]


def test_times_in_several_units_are_days_and_one_bad_cell_is_the_only_fault(load):
    content = "Name,Duration\nA,1w 2d\nB,4 hrs\nC,0\nD,{}\n"
    assert sizes(load(content.format("1 day?"))) == {"A": 7, "B": 0.5, "C": 0, "D": 1}
    with pytest.raises(SourceError, match=r"^team.csv: Row 5[^\n]*$"):
        load(content.format("soon"))


PARTS = {"Dig": 5, "Sow": 3, "Lay": 4, "Fit": 2}


@pytest.mark.parametrize(
    "content",
    [
        "Task,Duration\nGarden,5\n  Dig,5\n  Sow,3\nShed,4\n  Lay,4\n  Fit,2",
        "Task,Duration\nGarden,8\nDig,5\nSow,3\nShed,6\nLay,4\nFit,2",
        "ID,Task,Points\n1,Garden,8\n1.1,Dig,5\n1.2,Sow,3\n2,Shed,6\n2.1,Lay,4\n2.2,Fit,2",
        "WBS,Task,Points\n1,Garden,9\n1.1,Dig,5\n1.2,Sow,3\n2,Lay,4\n3,Fit,2",
        "ID,Task,Points\n,Garden,14\n1,Dig,5\n2,Sow,3\n3,Lay,4\n4,Fit,2",
        "Task,Points,Type,Parent\nG,8,Bug,\nDig,5,Bug,G\nSow,3,Bug,G\nLay,4,Bug,\nFit,2,Bug,",
    ],
)
def test_a_summary_is_not_planned_beside_its_parts(load, content):
    assert sizes(load(content)) == PARTS


def test_a_workbooks_indents_show_summaries_which_are_named_and_can_be_refused(load):
    book = workbook(Plan=[["Task", "Days"], ["Garden", "9"], ["Dig", "5"], ["Sow", "3"]])
    for cell in ("A3", "A4"):
        book.active[cell].alignment = Alignment(indent=1)
    assert "not planned: 'Garden'" in said(load(saved(book)))
    assert len(sizes(load(saved(book), columns=[("outline-level", "")]))) == 3


@pytest.mark.parametrize(
    "content",
    [
        "Task,Points\nA,13\nB,8\nC,5\nD,3\nE,2\nF,1",
        "Task,Points\nA,6\nB,4\nC,2\nD,9\nE,1\nF,1",
        "Task,Points\nA,6\n   B,4\nC,1\nD,9\nE,1\nF,1",
        "Prio, Task, Points\nMedium, A, 1\nLow,    B, 1\nLow,    C, 1\n, D, 1\n, E, 1\n, F, 1",
    ],
)
def test_chance_sums_slips_and_padding_make_no_summary(load, content):
    assert list(sizes(load(content))) == list("ABCDEF")


def test_waiting_for_a_summary_is_waiting_for_its_parts(load):
    rows = ["1,Garden,8,", "2,  Dig,5,", "3,  Sow,3,", "4,Shed,4,1FS", "5,  Lay,4,"]
    backlog = load("\n".join(["ID,Task,Duration,Predecessors", *rows])).backlog
    assert backlog.stories[-1].after_all == ("2", "3")


def test_the_plan_says_what_was_not_read_whatever_the_headers(load):
    notice = said(load("id,points,Qx,Zy,Empty\nA,1,7,ok,\nB,1,9,,\n", start=date(2099, 1, 5)))
    for words in ("No priority", "Nothing marks finished", "No due date", "Not read: Qx, Zy."):
        assert words in notice
    assert not said(load("id,points,priority,status\nA,1,High,To Do\n"))


def test_estimates_that_are_all_zero_are_none(load):
    with pytest.raises(NoPointsError, match="all zero"):
        load("id,points\nA,0\nB,0\n")
    loaded = load("title,points,status\nA,0,\nB,0,\nC,5,Done\n")
    assert sizes(loaded) == {"A": 5, "B": 5}


def test_links_that_mostly_match_no_row_are_reported_once(load):
    content = "id,points,after\n1,1,\n2,1,1\n3,1,{}\n"
    assert "column C ('after') match no row (2 of 3)" in said(load(content.format("17; 18")))
    assert "match no row" not in said(load(content.format("2; 18")))


@pytest.mark.parametrize("heading", ["Shipped,,", ",Shipped,", "Shipped last year,,"])
def test_a_skipped_heading_is_named(load, heading):
    loaded = load(f"ID,Title,Points\n{heading}\n1,Dig,5\n")
    assert sizes(loaded) == {"Dig": 5} and "rows below: 'Shipped" in said(loaded)


def test_a_cover_sheet_loses_to_a_table_and_a_refusal_names_its_sheet(load):
    cover = [["Description"], ["All about the boats."]]
    content = saved(workbook(Cover=cover, Work=[["Qx", "Zy"], ["Moor it", "8"], ["Sail it", "3"]]))
    assert sizes(load(content)) == {"Moor it": 8, "Sail it": 3}
    with pytest.raises(SourceError, match=r"^team.csv \(sheet 'Cover'\)"):
        load(content, sheet="cover")


def test_a_header_of_two_rows(load):
    content = "Priority,Story,,Points\n,Role,Wish,\n1,As a guest,Hire it,5\n2,As a guest,Row it,3\n"
    assert sizes(load(content)) == {"Hire it": 5, "Row it": 3}


def test_an_epics_row_gives_its_estimate_priority_value_and_date(load):
    header = "ID,Type,Points,Priority,Business value,Due,Parent,Status"
    rows = ["E,Epic,40,High,90,2099-03-01,,", "F,Epic,,Low,much,,,", "A,Story,3,,,,F,Done"]
    first, second = load("\n".join([header, *rows]), start=date(2099, 1, 5)).snapshot.relatives
    assert (first.points, first.value, first.due, first.begun) == (40, 90, date(2099, 3, 1), False)
    assert (second.points, second.value, second.begun) == (None, None, True)
    assert first.priority < second.priority and first.on_board


@pytest.mark.parametrize("row", ["Total,9,,,,,,,16,,", "-,-,,,,,,,,,"])
def test_a_total_or_a_row_of_dashes_under_an_export_is_no_story(load, row):
    assert list(sizes(load(f"{EXPORTS['Taiga']}\n{row}"))) == ["Mast", "Sail"]


def test_an_epic_with_no_stories_is_stand_in_work_of_its_own_team(load):
    rows = ["A,Story,3,Web", "B,Story,3,App", "E,Epic,10,App"]
    backlog = load("\n".join(["ID,Type,Points,Team", *rows]), teams=True).backlog
    guessed = [story for story in backlog.stories if story.guess]
    assert ({story.team for story in guessed}, sum(s.points for s in guessed)) == ({"App"}, 10)
