import pytest

from config.planning import PlanningSettings
from connector.errors import SourceError
from connector.files.read import read_backlog
from connector.files.sheet.points import NoPointsError
from tests.support.shared import ROOT
from tests.support.sheets import csv_text, sample_rows, saved, workbook
from tests.support.snapshots import reasons, stories


def test_the_sample(load):
    backlog = load(csv_text(sample_rows("plain"))).backlog
    assert [story.points for story in backlog.stories] == [2.5, 8, 5, 3, 0.5, 1]
    assert stories(backlog)["12"].title == 'Search by title, author or "series"'
    assert stories(backlog)["12"].affinity == {"11": 1}
    assert stories(backlog)["13"].after_all == ("11", "12")
    assert stories(backlog)["16"].after_any == ("14", "15")
    assert backlog.alternatives == ((("14",), ("15",)),)


def test_the_example_reads_with_nothing_assumed():
    backlog = read_backlog(ROOT / "examples" / "backlog.csv", PlanningSettings(capacity=25))
    assert (len(backlog.stories), backlog.set_aside) == (20, ())
    assert [n.message for n in backlog.notices] == [
        "Nothing marks finished work, so all is planned."
    ]


def test_the_summary_names_the_columns_and_accounts_for_every_row(load):
    content = "Spring plan\nKey;Name;Schätzung;Prio;Owner\nA;One;3;1;Kim\nB;Two;?;\n"
    content += ";Three;2;2\nA;One;3;1;Kim\nLater, if time allows\n;;5\n"
    assert load(content, columns=[("points", "schätzung")]).summary == (
        "Read team.csv (plain sheet; utf-8, semicolons):"
        " 3 stories read, 4 rows skipped, 2 defaulted.",
        "Columns used: id = Key; title = Name; points = Schätzung; priority = Prio.",
        "Nothing marks finished work, so all is planned. Not read: Owner."
        " Use one with --column FIELD=NAME.",
        "Headings were skipped, but not the rows below: 'Later, if time allows'.",
        "Skipped 1, above the header: row 1.",
        "Skipped 1, a heading or note: row 7.",
        "Skipped 1, no id or title: row 8.",
        "Skipped 1, a copy of an earlier row: row 6.",
        "Defaulted 1, no id, so named by its title: row 5.",
        "Defaulted 1, no estimate: row 4.",
        "Defaulted 1, no priority: row 4.",
        "Priorities, the highest first: 1, 2. If larger is more urgent,"
        " give --most-urgent largest.",
    )


def test_a_header_of_unknown_names_is_settled_by_name_or_letter(load):
    content = "Rodzaj;Lp;Waga\nStory;1;3\nStory;2;5\n"
    with pytest.raises(SourceError, match="header seems to be 'Rodzaj', 'Lp', 'Waga'"):
        load(content)
    backlog = load(content, columns=[("id", "lp"), ("points", "C")]).backlog
    assert [(story.id, story.points) for story in backlog.stories] == [("1", 3), ("2", 5)]


@pytest.mark.parametrize("content", ["title\nOne\nTwo\n", "title,points\nOne,\nTwo,\n"])
def test_without_points_it_says_so_and_offers_to_count(load, content):
    with pytest.raises(NoPointsError, match=r"points column.*--count-stories"):
        load(content)
    assert [s.points for s in load(content, count_stories=True).backlog.stories] == [1, 1]


@pytest.mark.parametrize(
    ("cell", "points"),
    [
        ("3 pts", 3),
        ("½", 0.5),
        ("1½", 1.5),
        ("1/2", 0.5),
        (",5", 0.5),
        ("1 200,5", 1200.5),
        ("0", 0),
    ],
)
def test_points(load, cell, points):
    assert load(f"id;points\nA;{cell}\n", capacity=2000).backlog.stories[0].points == points


@pytest.mark.parametrize(("other", "points"), [("2,5", 1.25), ("2.5", 1250)])
def test_the_rest_of_a_column_settles_its_decimal_mark(load, other, points):
    backlog = load(f"id;points\nA;1,250\nB;{other}\n", capacity=2000).backlog
    assert backlog.stories[0].points == points


@pytest.mark.parametrize(
    "order",
    [
        ["Blocker", "Critical", "Major", "Minor", "Trivial"],
        ["Critical", "High", "Medium", "Low"],
        ["Must have", "Should", "Could", "Won't"],
        ["M", "S", "C"],
        ["H", "M", "L"],
        ["A", "B", "C"],
        ["P0", "P1", "P10"],
        ["1 - High", "2 - Medium"],
        ["1", "1.5", "2"],
    ],
)
def test_priority_schemes(load, order):
    rows = [["id", "points", "priority"], *([name, "1", name] for name in reversed(order))]
    ranked = sorted(load(csv_text(rows)).backlog.stories, key=lambda story: -story.weight)
    assert [story.id for story in ranked] == order


def test_a_teams_own_priorities(load):
    content = "id,points,priority\nA,1,later\nB,1,NOW\n"
    later, now = load(content, priorities=["Now", "Next", "Later"]).backlog.stories
    assert now.weight == 9 * later.weight


@pytest.mark.parametrize(
    "cell",
    [
        "7, US 2",
        "#7;us 2",
        "007\nUS 2",
        "7 and US 2",
        "7 & US 2",
        "search; pay, then ship",
    ],
)
def test_ways_to_list_prerequisites(load, cell):
    rows = [["id", "title", "points", "depends on"], ["7", "Search", "1", "-"]]
    rows += [["US 2", "Pay, then ship", "1", "none"], ["X", "Last", "1", cell]]
    assert load(csv_text(rows)).backlog.stories[2].after_all == ("7", "US 2")


def test_without_ids_titles_name_the_stories(load):
    backlog = load("story,sp,blocks\nSearch,1,Pay or leave\nPay or leave,2\nSearch,3\n").backlog
    assert list(stories(backlog)) == ["Search", "Pay or leave", "Search (2)"]
    assert backlog.stories[1].after_all == ("Search",)


def test_outline_numbers_keep_their_zero(load):
    assert list(stories(load("id,points\n1.0,1\n1.1,1\n1.10,1\n").backlog)) == [
        "1.0",
        "1.1",
        "1.10",
    ]


def test_alternatives_may_be_named_groups_with_options(load):
    content = "id,points,alternatives\nA,1,Pay: card\nB,1,pay:card\nC,1,Pay\n"
    assert load(content).backlog.alternatives == ((("A", "B"), ("C",)),)


def test_group_numbers_that_are_also_ids_are_pointed_out(load):
    content = "id,points,{}\n1,1,\n2,1,1\n3,1,1\n"
    assert 'head it "alternative group"' in load(content.format("alternatives")).summary[-1]
    assert load(content.format("alternative group")).backlog.alternatives == ((("2",), ("3",)),)


@pytest.mark.parametrize(
    ("status", "set_aside", "needs"), [("Done", ["B"], ()), ("Cut", [], ("D",))]
)
def test_finished_work_settles_a_choice_and_dropped_work_does_not(load, status, set_aside, needs):
    content = f"id,points,status,alternatives,depends on\nA,1,{status},B\nB,1\nC,1,,,A or D\nD,1\n"
    backlog = load(content).backlog
    assert (list(reasons(backlog)), stories(backlog)["C"].after_any) == (set_aside, needs)


def test_a_pin_holds_a_story_in_its_sprint(load):
    story = load("id,points,sprint,pinned\nA,1,2,x\nB,1,Backlog,no\n").backlog.stories[0]
    assert (story.sprint, story.pinned) == ("Sprint 2", True)


def test_a_merged_cell_covers_each_of_its_rows(load):
    rows = [["id", "points", "epic"], ["A", "1", "Loans"], ["B", "1", ""], ["C", "1", ""]]
    book = workbook(Backlog=rows)
    book.active.merge_cells("C2:C3")
    assert [story.epic for story in load(saved(book)).backlog.stories] == ["Loans", "Loans", ""]


def test_a_formula_gives_its_saved_result_or_an_error(load, repacked):
    content = saved(workbook(Backlog=[["id", "points"], ["A", "1"], ["B", "=B2*5"]]))
    with pytest.raises(SourceError, match=r"Row 3, column B .* formula with no saved result"):
        load(content)
    calculated = repacked(content, rb"</f><v\s*(/>|></v>)", b"</f><v>5</v>")
    assert load(calculated).backlog.stories[1].points == 5


def test_a_workbook_that_understates_its_size_loses_no_row(load, repacked):
    content = saved(workbook(Backlog=[["id", "points"], ["A", "1"], ["B", "2"]]))
    assert len(load(repacked(content, b"A1:B3", b"A1:A1")).backlog.stories) == 2


def test_other_sheets_are_named_and_can_be_chosen(load):
    content = saved(workbook(Web=[["id", "sp"], ["W", "1"]], App=[["id", "sp"], ["A", "1"]]))
    assert "Sheets not read: 'App'. Choose one with --sheet." in load(content).summary
    assert list(stories(load(content, sheet="app").backlog)) == ["A"]
    with pytest.raises(SourceError, match="Its sheets are 'Web', 'App'"):
        load(content, sheet="Shop")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,points\nA,XL\n", r"Row 2, column B \('points'\): 'XL' is a size.*--sizes"),
        ("id,points\nA,nan\n", "Row 2, column B .* is not a number"),
        ("id,points\nA,1e999\n", "Row 2, column B .* is not a number"),
        ("id,points\nA,-2\n", "Row 2, column B .* is negative"),
        ("id;points\nA;1.250\n", "Row 2, column B .* could be 1250 or 1.25"),
        ("id,points\nA,1\n\nA,2\n", "Row 4, column A .* is also the id of row 2"),
        ("id,points\n1.23457E+11,1\n", "Row 2, column A .* has rounded"),
        ("id,points\nA,2,5\n", "Row 2, column C: '5' lies beyond the header"),
        ("id,points,priority,after\nA,2,5,1,\n", "Row 2, column B .* may be one number, 2,5"),
        ('id,title,points\nA,"Open,1\nB,Next,2\n', "Row 2 has a cell that opens with a quot"),
        ("id,points,after\nPAY-1,1,\nB,1,PAY1\n", "Row 3, column C .* Did you mean 'PAY-1'"),
        ("title,points,after\nA,1\nA,2\nB,1,a\n", "Row 4, column C .* could mean row 2 or 3"),
        ("id,points,after\nA,1\nB,1\nC,1\nD,1,A or B and C\n", 'Row 5, column C .* mixes "or"'),
        ("id,points,priority\nA,1,Soon\n", "Row 2, column C .* --priorities"),
        ("id,points,priority\nA,1,1\nB,1,2\nC,1,High\n", "Row 4, column C .* not a number"),
        ("id,points,pinned\nA,1,maybe\n", "Row 2, column C .* neither yes nor no"),
        ("id,points,rank\nA,1,top\n", "Row 2, column C .* not a rank"),
        ("", "It is empty"),
        ("<!DOCTYPE html><table>", "web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old Excel workbook"),
        (b"PK\x03\x04 and no more", "not an xlsx workbook, or is damaged"),
    ],
)
def test_an_ambiguous_or_wrong_file_is_refused_with_the_place_and_cause(load, content, message):
    with pytest.raises(SourceError, match=f"^team.csv.*{message}"):
        load(content)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        (("pionts", "sp"), "Did you mean 'points'"),
        (("points", "Estimat"), "Did you mean 'Estimate'"),
    ],
)
def test_a_misspelt_choice_of_column(load, choice, message):
    with pytest.raises(SourceError, match=message):
        load("id,Estimate\nA,1\n", columns=[choice])


@pytest.mark.parametrize("step", [1, -1])
def test_priorities_of_one_level_are_shown_as_a_tie_whatever_the_order_of_rows(load, step):
    rows = ["A,1,Urgent", "B,1,High", "C,1,Highest"][::step]
    summary = load("\n".join(["ID,Points,Priority", *rows])).summary
    assert "Priorities, the highest first: Highest = Urgent, High." in summary
