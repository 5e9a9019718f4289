"""`init`, with flags alone and at a terminal."""

import os
import tomllib
from pathlib import Path

import pytest

from config.errors import ConfigError
from config.load import load_settings
from connector.trackers.protocol import Address
from sprintwright.cli import terminal
from sprintwright.cli.init import read_address
from sprintwright.sandbox.dialect import Response
from tests.support.azure import azure, rewrite
from tests.support.commands import flat, invoke
from tests.support.kanban import kanban_board
from tests.support.sandbox import board_with_history, serving
from tests.support.sandboxes import KINDS
from tests.support.sandboxes.azure_project import LINK_NAMES

FILE = Path("sprintwright.toml")
EXISTING = """# Größe matters: keep this comment.
database_url = "sqlite:///state.db"

[boards.old]   # and this one
tracker = 'jira'
url = "https://tracker.example"
board = 7
token_env = "OLD_TOKEN"
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SPRINTWRIGHT_CONFIG", raising=False)


@pytest.fixture
def at_terminal(monkeypatch):
    monkeypatch.setattr(terminal, "is_interactive", lambda: True)


def flags(sandbox, **overrides):
    """The flags that lead to a sandbox's site, leaving the board to be found."""
    table = sandbox.table() | overrides
    keys = [key for key in ("tracker", "url", "token_env", "email", *overrides) if table.get(key)]
    return [part for key in keys for part in (f"--{key.replace('_', '-')}", table[key])]


def answers(*lines):
    return {"input": "".join(f"{line}\n" for line in lines)}


@pytest.mark.parametrize("kind", KINDS)
def test_flags_alone_give_settings_that_pass_doctor(kind):
    with serving(kind) as sandbox:
        result = invoke(
            "init", "web", *flags(sandbox, board=sandbox.table().get("board"), capacity=10)
        )
        invoke("doctor", "web")
    expected = sandbox.table(capacity=10, retry_wait_seconds=None)
    assert tomllib.loads(FILE.read_text()) == {"boards": {"web": expected}}
    assert sandbox.dialect.token not in FILE.read_text() + result.output
    assert (result.stdout, sandbox.writes) == ("", [])


@pytest.mark.parametrize(
    ("kind", "found"),
    [
        ("jira-cloud", ["Story Points", '"is blocked by" (Blocks): in blocked_by_links']),
        ("azure-devops", ["Scheduling.StoryPoints", "Custom.Enabler-Reverse (Enabled By)"]),
    ],
)
def test_the_comments_name_fields_and_links_and_each_suggestion_is_a_valid_setting(kind, found):
    with serving(kind) as sandbox:
        invoke("init", "web", *flags(sandbox, board=sandbox.table().get("board")))
    text = FILE.read_text()
    assert all(phrase in text for phrase in found)
    lines = text.splitlines()
    FILE.write_text("\n".join(it.removeprefix("# ") if " = " in it else it for it in lines))
    assert {"estimate_field", "related_links"} <= load_settings().board("web").model_fields_set


def test_it_offers_to_plan_by_features():
    with serving("jira-cloud") as sandbox:
        given = flags(sandbox, board=sandbox.table().get("board"), capacity=10)
        invoke("init", "web", *given)
        assert '\n# weighting = "feature"' in FILE.read_text()
        invoke("init", "app", *given, "--features")
    assert [board.weighting for board in load_settings().boards.values()] == ["priority", "feature"]


def test_a_name_in_the_tracker_cannot_add_a_setting(monkeypatch):
    monkeypatch.setitem(LINK_NAMES, "Custom.Alternative", "x\nauto_apply = true\n\x1b[2J")
    with azure(team='Say "hi" \\ ü') as sandbox:
        invoke("init", "web", *flags(sandbox))
    board = load_settings().board("web")
    assert (board.team, board.auto_apply) == ('Say "hi" \\ ü', False)


def test_at_a_terminal_it_asks_and_lists_the_teams(at_terminal, monkeypatch):
    monkeypatch.setenv("ADO_TOKEN", "")
    with azure() as sandbox:
        sandbox.dialect.other_teams = [("Alpha", "Alpha Team")]
        url, token = sandbox.table()["url"], sandbox.dialect.token
        typed = answers("ftp://x", url, "azure-devops", "", token, 9, 2, 0, 25, "no good", "")
        result = invoke("init", **typed)
    assert "1 Alpha / Alpha Team 2 Sandbox / Sandbox Team" in flat(result.stderr)
    assert "export ADO_TOKEN=..." in result.stderr
    assert token not in FILE.read_text() + result.output
    board = load_settings().board("sandbox")
    assert (board.team, board.token_env, board.capacity) == ("Sandbox Team", "ADO_TOKEN", 25)


def test_a_long_list_is_narrowed_first(at_terminal):
    with azure(board_with_history([10])) as sandbox:
        sandbox.dialect.other_teams = [("Big", f"Team {n}") for n in range(40)]
        result = invoke("init", "web", *flags(sandbox), **answers("nothing", "SAND", ""))
    assert "Big /" not in result.stderr
    assert load_settings().board("web").capacity is None


@pytest.mark.parametrize(("kind", "more"), [("jira-dc", ()), ("azure-devops", ("--kanban",))])
def test_a_kanban_team_needs_no_capacity(kind, more):
    with serving(kind, kanban_board({"A": 3})) as sandbox:
        result = invoke("init", "web", *flags(sandbox, board=sandbox.table().get("board")), *more)
        assert "going by recent throughput" in flat(invoke("doctor", "web").stdout)
    assert "planned in weeks" in flat(result.stderr)
    assert "set capacity" not in flat(result.stderr)


def test_jira_boards_are_listed_too(at_terminal):
    with serving("jira-dc", board_with_history([10])) as sandbox:
        result = invoke("init", "web", *flags(sandbox), **answers("", 2))
    assert "1 Operations (board 2) 2 Sandbox (board 1)" in flat(result.stderr)
    assert (load_settings().board("web").board, load_settings().board("web").email) == (1, None)


def test_with_no_terminal_the_choices_are_listed_with_the_flag_to_use():
    with azure() as sandbox:
        sandbox.dialect.other_teams = [("Alpha", "Alpha Team")]
        result = invoke("init", *flags(sandbox), code=2)
        assert "--team: Alpha / Alpha Team Sandbox / Sandbox Team" in flat(result.stderr)
        assert "There are:" in invoke("init", *flags(sandbox, team="Tpyo"), code=2).stderr
        assert not FILE.exists()
        result = invoke("init", *flags(sandbox, project="sandbox"))
    assert "set capacity" in result.stderr
    assert list(load_settings().boards) == ["sandbox"]


def test_a_token_that_may_not_list_teams_is_enough():
    with azure() as sandbox:
        rewrite(sandbox, "/_apis/teams", lambda _: Response(401))
        assert "--project" in invoke("init", *flags(sandbox), code=2).stderr
        invoke("init", "web", *flags(sandbox, project="Sandbox", auth="entra-token"))
    board = load_settings().board("web")
    assert (board.team, board.auth) == ("Sandbox Team", "entra-token")


@pytest.mark.parametrize(
    "old",
    [
        EXISTING.encode(),
        EXISTING.rstrip().encode("utf-8-sig"),
        EXISTING.replace("\n", "\r\n").encode("utf-16"),
        EXISTING.replace("\n", "\r\n").encode("cp1252"),
    ],
    ids=["utf-8", "bom", "utf-16", "code-page"],
)
def test_an_existing_file_is_only_added_to(old):
    FILE.write_bytes(old)
    with azure() as sandbox:
        invoke("init", *flags(sandbox))
        invoke("init", *flags(sandbox))
    assert FILE.read_bytes().startswith(old)
    assert list(load_settings().boards) == ["old", "sandbox", "sandbox-2"]


@pytest.mark.parametrize(
    ("old", "name", "message"),
    [
        (EXISTING, "old", "already a board called old"),
        (EXISTING, "a.b", "letters, digits"),
        ("boards = {}\n", "new", "[boards.new]"),
        ("[boards\n", "new", "not valid TOML"),
    ],
)
def test_a_file_that_cannot_take_the_board_is_left_alone(old, name, message):
    FILE.write_bytes(old.encode())
    with azure() as sandbox:
        assert message in invoke("init", name, *flags(sandbox), code=2).stderr
    assert FILE.read_bytes() == old.encode()


def test_config_names_the_file_to_create():
    with azure() as sandbox:
        result = invoke("init", "web", "--config", "etc/my.toml", *flags(sandbox))
    assert list(load_settings(Path("etc/my.toml")).boards) == ["web"]
    assert f"doctor web --config etc{os.sep}my.toml" in result.stderr


@pytest.mark.parametrize("kind", KINDS)
def test_a_refused_token_writes_nothing(kind):
    with serving(kind) as sandbox:
        sandbox.dialect.token = "another-token"
        assert "did not accept the token" in invoke("init", *flags(sandbox), code=4).stderr
    assert not FILE.exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"token_env": "abcdefghij0123456789abcdefghij"}, "not the token itself"),
        ({"url": "http://me:abcdefghij0123456789@127.0.0.1"}, "user name or password"),
        ({"token_env": "NOT_SET_ANYWHERE"}, "NOT_SET_ANYWHERE is not set"),
        ({"url": None}, "give --url"),
        ({"tracker": None}, "give --tracker"),
        ({"board": 3}, "--board is only for --tracker jira"),
        ({"capacity": "nan"}, "capacity"),
    ],
)
def test_bad_flags_are_explained_without_echoing_a_secret(change, message):
    with azure() as sandbox:
        result = invoke("init", *flags(sandbox, **change), code=2)
    assert message in result.stderr
    assert "abcdefghij" not in result.output
    assert not FILE.exists()


CLOUD, SERVICES = "https://example.atlassian.net", "https://dev.azure.com/example"
OWN = "https://tracker.example"


@pytest.mark.parametrize(
    ("text", "url", "rest"),
    [
        (" example.atlassian.net/jira/your-work ", CLOUD, {}),
        (f"{CLOUD}/jira/software/c/projects/PAY/boards/42/backlog?x=1", CLOUD, {"board": 42}),
        (f"{OWN}/jira/secure/RapidBoard.jspa?rapidView=7", f"{OWN}/jira", {"board": 7}),
        ("https://api.atlassian.com/ex/jira/1a/", "https://api.atlassian.com/ex/jira/1a", {}),
    ],
)
def test_jira_addresses(text, url, rest):
    assert read_address(text) == Address(url=url, tracker="jira", **rest)


@pytest.mark.parametrize(
    ("text", "url", "project", "team"),
    [
        (f"{SERVICES}/", SERVICES, None, None),
        (f"{SERVICES}/My%20Shop", SERVICES, "My Shop", None),
        (f"{SERVICES}/P/_backlogs/backlog/P%20Team/Stories", SERVICES, "P", "P Team"),
        (f"{SERVICES}/P/_sprints/taskboard/T/P/Sprint%201", SERVICES, "P", "T"),
        (
            "https://example.visualstudio.com/P/_git/x",
            "https://example.visualstudio.com",
            "P",
            None,
        ),
        (f"{OWN}/tfs/Main/P/_boards/board/t/T/Stories", f"{OWN}/tfs/Main", "P", "T"),
    ],
)
def test_azure_addresses(text, url, project, team):
    expected = Address(url=url, tracker="azure-devops", project=project, team=team)
    assert read_address(text) == expected


@pytest.mark.parametrize("text", ["", "a b", "ftp://x", "https://[", "x:y", "dev.azure.com"])
def test_unusable_addresses(text):
    with pytest.raises(ConfigError):
        read_address(text)
