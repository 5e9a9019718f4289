"""The backlog file's own faults, and the limits on every kind of file."""

import json
import zipfile

import pytest

from config.text import MEGABYTE
from connector.errors import SourceError
from connector.files import limits
from connector.files.read import read_backlog
from tests.support.sheets import saved, workbook

SPRINTS = '"sprints": [{"id": "S1", "capacity": 9}]'


@pytest.mark.parametrize(
    ("stories", "message"),
    [
        ('{"id": "A", "points": 1, "points": 2}', "The entry 'A' has the key 'points' twice"),
        ('{"id": "A", "points": 1, "affinity": {"B": 1, "B": 0}}', "has the key 'B' twice"),
        ('{"id": "A", "points": NaN}', "Story 'A' has points = nan"),
        ('{"id": "A", "pionts": 1}', "Did you mean 'points'"),
        ('{"id": "A", "points": 1},', "not valid JSON at line 2, column 39"),
        ('{"id": "A", "points": ' + "9" * 5000 + "}", "thousands of digits"),
        ("[" * 100_000, "nested deeper than the limit of 20"),
    ],
    ids=lambda text: text[:30],
)
def test_a_faulty_backlog_file(load, stories, message):
    with pytest.raises(SourceError, match=f"^team.json.*{message}"):
        load(f'{{{SPRINTS},\n "stories": [{stories}]}}', "team.json")


def test_brackets_in_text_are_not_nesting_and_a_schema_key_is_allowed(load):
    story = json.dumps({"id": "A", "points": 1, "title": '\\"' + "[" * 50})
    content = f'{{"$schema": "backlog.schema.json", {SPRINTS}, "stories": [{story}]}}'
    assert load(content, "piped", capacity=None).backlog.sprints[0].capacity == 9
    assert load(content, "piped", capacity=30).backlog.sprints[0].capacity == 30


def test_a_result_is_not_mistaken_for_a_backlog(load):
    with pytest.raises(SourceError, match="is a result, not a backlog"):
        load('{"format": 1, "selected": 0, "plans": []}', "result.json")


def test_a_folder_is_read_as_the_papers_matrices(shared):
    assert len(read_backlog(shared / "paper" / "bank-150-matrices").stories) == 150


def test_an_empty_backlog_file(load):
    with pytest.raises(SourceError, match=r"team\.json is empty"):
        load("\n", name="team.json")


def test_text_that_looks_like_damaged_utf8_is_read_once_its_encoding_is_named(load):
    content = "title,points\n使用者登入,3\n".encode("cp950")
    with pytest.raises(SourceError, match=r"line 2.*--encoding"):
        load(content)
    assert load(content, encoding="cp950").backlog.stories[0].title == "使用者登入"


def test_a_missing_file(tmp_path):
    with pytest.raises(SourceError, match="does not exist"):
        read_backlog(tmp_path / "gone.csv")


def test_a_file_past_the_size_limit(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(SourceError, match="limit of 200 MB"):
        read_backlog(tmp_path / "huge.csv")


def test_a_workbook_past_the_unpacked_limit(tmp_path):
    path = tmp_path / "packed.xlsx"
    path.write_bytes(saved(workbook(Backlog=[["id"]])))
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/padding.xml", "w") as part,
    ):
        for _ in range(limits.UNPACKED_BYTES // MEGABYTE):
            part.write(bytes(MEGABYTE))
    with pytest.raises(SourceError, match="unpacks to more than the limit of 500 MB"):
        read_backlog(path)


def test_a_workbook_with_xml_entities_is_refused(load, repacked):
    content = saved(workbook(Backlog=[["id", "points"], ["A", "1"]]))
    with pytest.raises(SourceError, match="damaged"):
        load(repacked(content, b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet'))


@pytest.mark.slow
def test_too_many_stories_in_either_kind_of_file(load):
    count = limits.STORIES + 1
    with pytest.raises(SourceError, match="limit of 50,000 stories"):
        load(json.dumps({"sprints": [], "stories": [{}] * count}), "team.json")
    with pytest.raises(SourceError, match="limit of 50,000 stories"):
        load("id\n" + "\n".join(map(str, range(count))))


@pytest.mark.parametrize("commas", [20_000, 2_000_000])
def test_too_many_columns(load, commas):
    with pytest.raises(SourceError, match="limit of 16,384 columns"):
        load("id,points\nA,1" + "," * commas)


def test_finished_rows_do_not_count_toward_the_story_limit(load, monkeypatch):
    monkeypatch.setattr(limits, "STORIES", 2)
    content = "id,points,status\nA,1,Done\nB,1,\nC,1,\n"
    assert len(load(content).backlog.stories) == 2
    with pytest.raises(SourceError, match="limit of 2 stories"):
        load(content + "D,1,\n")


def test_too_many_rows(load, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 100)
    with pytest.raises(SourceError, match="past the limit of 100 filled rows"):
        load("id,points\n" + "A,1\n" * 200)


def test_a_long_description_is_no_fault(load):
    assert load(f"id,title,points,notes\nA,One,1,{'x' * 200_000}\n").backlog.stories[0].points == 1


@pytest.mark.slow
@pytest.mark.parametrize(("last_points", "planned"), [(1, 10_000), (999, 0)])
def test_a_chain_of_ten_thousand_needs_no_recursion(load, last_points, planned):
    rows = "".join(f"K{i},1,K{i + 1}\n" for i in range(9_999))
    backlog = load(f"id,points,depends on\n{rows}K9999,{last_points}\n", capacity=500).backlog
    assert (len(backlog.stories), len(backlog.set_aside)) == (planned, 10_000 - planned)
