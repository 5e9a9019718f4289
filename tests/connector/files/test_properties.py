"""Random backlogs survive every format, and damaged files never give a traceback."""

import json
import random
from contextlib import suppress

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.rival_task import fill_in_backlog_order
from connector.azure_devops.importer import for_azure
from connector.errors import SourceError
from connector.files.export.plan_rows import story_rows
from connector.files.export.writers import csv_bytes, workbook_bytes
from connector.jira.importer import for_jira
from planner.model.evaluation import plan_of
from tests.support.sheets import csv_text, sample_rows, saved, workbook
from tests.support.slow import slow_for
from tests.support.snapshots import built, item
from tests.support.strategies import backlogs

PRIORITIES = ["Highest", "High", "Medium", "Low", "Lowest"]
titles = st.text("ab Zé検,;\t\"'=+-@|\\_", max_size=12).map(lambda t: " ".join(f"x{t}".split()))


@st.composite
def boards(draw, key="LIB-{}", links=True):
    keys = [key.format(number) for number in range(1, draw(st.integers(1, 7)) + 1)]

    def some(among):
        return sorted(draw(st.sets(st.sampled_from(among), max_size=2))) if among and links else []

    return [
        item(
            own,
            draw(st.sampled_from([0, 0.5, 1, 2.25, 8, 13])),
            title=draw(st.sampled_from(["", "=", "-", "@"])) + draw(titles),
            priority=(level := draw(st.integers(1, 5))),
            priority_name=PRIORITIES[level - 1],
            labels=draw(st.sampled_from([[], [], ["sprintwright-alt-a"]])),
            blocked_by=some(keys[:index]),
            related=some(keys[index + 1 :]),
        )
        for index, own in enumerate(keys)
    ]


def expected(items):
    return built(items, sprints=[], settings={"capacity": 20}, priority_levels=5)


def common(one):
    return [one.key, one.title, str(one.points), one.priority_name, *(one.labels or [""])]


def two(keys):
    return [*keys, "", ""][:2]


def plain_rows(items):
    header = ["id", "title", "points", "priority", "labels", "depends on", "related"]
    return [header, *([*common(i), ", ".join(i.blocked_by), ";".join(i.related)] for i in items)]


def jira_rows(items):
    header = ["Issue key", "Summary", "Custom field (Story Points)", "Priority", "Labels"]
    header += two(["Inward issue link (Blocks)"] * 2) + two(["Outward issue link (Relates)"] * 2)
    return [header, *([*common(i), *two(i.blocked_by), *two(i.related)] for i in items)]


def azure_rows(items):
    header = ["ID", "Title 1", "Effort", "Priority", "Tags", "Work Item Type"]
    return [header, *([*common(i), "User Story"] for i in items)]


SAVERS = {
    "csv": csv_text,
    "tsv": lambda rows: csv_text(rows, "\t").encode("utf-16"),
    "semicolons": lambda rows: csv_text(rows, ";", lineterminator="\r\n").encode("utf-8-sig"),
    "xlsx": lambda rows: saved(workbook(Backlog=rows)),
}
LAYOUTS = {
    "plain": (plain_rows, boards("{}")),
    "jira": (jira_rows, boards()),
    "azure": (azure_rows, boards("{}", links=False)),
}


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=12)
@given(data=st.data())
def test_a_sheet_gives_the_backlog_that_a_tracker_would(load, layout, saver, data):
    rows_of, strategy = LAYOUTS[layout]
    items = data.draw(strategy)
    assume(any(one.points for one in items))
    loaded = load(SAVERS[saver](rows_of(items)))
    (no_status,) = loaded.snapshot.notices
    notices = tuple(notice for notice in loaded.backlog.notices if notice != no_status)
    assert loaded.backlog.model_copy(update={"notices": notices}) == expected(items)


@settings(max_examples=25)
@given(backlogs(), st.sampled_from(["utf-8", "utf-16"]))
def test_a_backlog_file_round_trips(load, backlog, encoding):
    content = json.dumps(backlog.to_dict()).encode(encoding)
    assert load(content, "team.json", capacity=None).backlog == backlog


@settings(max_examples=20)
@given(boards())
def test_an_exported_plan_reads_back(load, items):
    assume(any(one.points for one in items))
    backlog = expected([one.model_copy(update={"labels": ()}) for one in items])
    plan = plan_of(backlog, fill_in_backlog_order(backlog))
    rows = list(story_rows(backlog, plan))
    for content in (csv_bytes(rows), workbook_bytes({"Plan": rows})):
        assert [story.model_dump() for story in load(content).backlog.stories] == [
            story.model_dump() | {"sprint": plan.assignment[story.id], "affinity": {}}
            for story in backlog.stories
        ]
    written = sorted((s.title, s.points) for s in backlog.stories)
    for importer in (for_jira, for_azure):
        (content,) = importer(backlog, plan, None).parts
        assert sorted((s.title, s.points) for s in load(content).backlog.stories) == written


SPLINTERS = [b'"', b",", b";", b"\n", b"\0", b"\xff", b"\xfe\xff", b"{", b"]", b"-", b"9" * 400]
CELLS = [
    "",
    " ",
    "0",
    "-1",
    "1e309",
    "²",
    "٣",
    "12",
    "LIB-4",
    "Done",
    "Epic",
    "\\",
    "a\\",
    "or",
    "#",
]
CELLS += [
    "1,000",
    "1.0",
    "Sprint 999999999999",
    "Title 2",
    "P" + "9" * 30,
    "=",
    "\x1b[2J",
    ":",
    "x",
]


def damaged(content, rng):
    for _ in range(rng.randint(1, 4)):
        at, length = rng.randrange(len(content) + 1), rng.choice([0, 1, 5, 60, len(content)])
        patch = rng.choice([b"", rng.randbytes(2), rng.choice(SPLINTERS), content[at // 2 : at]])
        content = content[:at] + patch + content[at + length :]
    return content


@pytest.mark.parametrize(
    "kind", slow_for(["plain", "jira", "azure-tree", "json", "xlsx", "xml"], "jira", "azure-tree")
)
def test_damaged_bytes_give_a_backlog_or_a_clear_error(load, repacked, kind):
    rng, refused = random.Random(kind), 0
    text = csv_text(sample_rows(kind if kind in ("jira", "azure-tree") else "plain"))
    book = saved(workbook(Backlog=sample_rows("plain")))
    whole = {"json": json.dumps(load(text).backlog.to_dict()).encode(), "xlsx": book}
    for _ in range(100):
        if kind == "xml":
            content = repacked(book, rb"(?s)<sheetData>.*", lambda match: damaged(match[0], rng))
        else:
            content = damaged(whole.get(kind, text.encode()), rng)
        try:
            load(content, "team.json" if kind == "json" else "team.csv")
        except SourceError as error:
            assert str(error).startswith("team.")
            refused += 1
    assert refused


@pytest.mark.slow
@pytest.mark.parametrize("sample", ["plain", "jira", "azure-tree", "azure-flat"])
def test_odd_cells_give_a_clear_error_or_an_account_of_every_row(load, sample):
    rng, read = random.Random(sample), 0
    for _ in range(150):
        rows = sample_rows(sample)
        for _ in range(rng.randint(1, 6)):
            row = rng.choice(rows)
            row[rng.randrange(len(row))] = rng.choice([*CELLS, *rng.choice(rows)])
        with suppress(SourceError):
            loaded = load(csv_text(rows))
            skipped = len(rows) - 1 - len(loaded.snapshot.items)
            assert f" {skipped} row" in loaded.summary[0]
            read += 1
    assert read > 20
