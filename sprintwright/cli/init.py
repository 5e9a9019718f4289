"""`init`. Each question has a flag to stand in for it, so that it also runs with no terminal."""

import os
import re
import shlex
import unicodedata
from collections.abc import Callable, Collection, Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import click

from config.addresses import parsed_address
from config.errors import ConfigError
from config.faults import is_variable_name, validated
from config.load import FILE_NAME, find_settings
from config.programme import ProgrammeSettings
from config.settings import Settings
from config.trackers import TRACKERS, BoardSettings
from connector.rules.weeks import recent_throughput
from connector.snapshot import Snapshot
from connector.trackers.protocol import Address, Dialogue, Survey, declared, open_tracker
from planner.wording import listed
from sprintwright.cli import context, terminal
from sprintwright.cli.doctor import impatient
from sprintwright.cli.flags import Decorator, names_in, together
from sprintwright.cli.init_file import Line, add_table, render, unused_name

_TRACKER = click.Choice(list(TRACKERS))
_CAPACITY = click.FloatRange(0, 1e9, min_open=True)
_OWN_FLAGS = {name: declared(name).flags for name in TRACKERS}
_ADDRESS_FLAGS = ("board", "project", "team")
_WORTH_KNOWING = (
    "create_sprints",
    "write_order",
    "auto_apply",
    "blocked_by_links",
    "blocked_by_any_links",
    "related_links",
    "alternative_links",
)
_COMMENTS = {
    "token_env": "The environment variable that holds the token.",
    "email": "The account that the token belongs to.",
    "weighting": "Finish whole epics, the most valuable first, rather than a little of each.",
}
_WORTH_KNOWING_OF_PROGRAMMES = ("handoff_days", "auto_apply", "max_moves")
T = TypeVar("T")
_LONGEST_LIST = 30


def _tracker_option(name: str, text: str, kind: object) -> Decorator:
    if kind is int:
        return click.option(f"--{name}", type=click.IntRange(1), metavar="NUMBER", help=text)
    values = click.Choice(kind) if isinstance(kind, tuple) else None
    return click.option(f"--{name}", type=values, help=text)


@click.command()
@click.argument("name", required=False)
@click.option("--url", help="The tracker's address. That of the board's own page is best.")
@click.option("--tracker", type=_TRACKER, help="Needed if the address does not tell.")
@click.option("--token-env", metavar="VARIABLE", help="The variable that holds the token.")
@together(*(_tracker_option(key, *own[key]) for own in _OWN_FLAGS.values() for key in own))
@click.option("--capacity", type=_CAPACITY, metavar="POINTS", help="[default: recent velocity]")
@click.option("--kanban", is_flag=True, help="Plan it in weeks. Jira tells this by itself.")
@click.option("--features", is_flag=True, help="Finish whole epics, the most valuable first.")
@click.option("--boards", metavar="A,B", help="Add a programme of these boards instead.")
def init(name: str | None, capacity: float | None, boards: str | None, **flags: Any) -> None:
    """Add a board to the settings file, asking for whatever the flags leave open.

    Lists your boards or teams, and finds the estimate field and the link types. NAME is what other
    commands will call the board. The token is never written, and nothing in the file is changed.

    \b
      sprintwright init
      sprintwright init portal --url https://dev.azure.com/example --project Portal
      sprintwright init shop --boards payments,portal
    """
    path = find_settings(context.config_path()) or Path(FILE_NAME)
    known = context.settings() if path.exists() else Settings()
    taken = set(known.plannable)
    if name is not None:
        _free_name(name, taken)
    if boards is not None:
        if name is None or capacity or any(flags.values()):
            raise click.UsageError(
                "A programme takes a name and --boards alone: sprintwright init shop --boards A,B"
            )
        members = list(names_in(boards))
        _add_programme(path, known, name, members)
        terminal.note(f"Added the programme {name}, of {listed(members)}, to {path}. Next:")
        _suggest_commands(name, path)
        return
    address = _ask_for_address(flags)
    dialogue = Dialogue(terminal.note, _ask, _choose, terminal.safe, _board_settings)
    access = _ask_for_access(address, flags, dialogue)
    was_typed = _ask_for_token(access["token_env"])
    survey = declared(access["tracker"]).survey(access, address, dialogue)
    keys = {"tracker": address.tracker, "url": address.url, **survey.keys, **access}
    keys |= {"kanban": True} if flags["kanban"] else {}
    keys |= {"weighting": "feature"} if flags["features"] else {}
    settings = _board_settings(keys | {"capacity": capacity})
    capacity = _settle_capacity(settings)
    if name is None:
        convert = _checked(lambda answer: _free_name(answer, taken))
        name = _ask("A short name for it", "NAME", _suggest_name(survey.title, taken), convert)
    add_table(path, name, _table(name, keys, capacity, survey, settings))

    terminal.note(f"Added the board {name} to {path}. Next:")
    if was_typed:
        terminal.note(f"  export {access['token_env']}=...")
    _suggest_commands(name, path)


def _suggest_commands(name: str, path: Path) -> None:
    option = f" --config {shlex.quote(str(path))}" if context.config_path() else ""
    terminal.note(f"  sprintwright doctor {name}{option}\n  sprintwright plan {name}{option}")


def _ask_for_address(flags: dict[str, Any]) -> Address:
    question = "The board's address, as your browser shows it"
    address: Address = (
        read_address(flags["url"])
        if flags["url"]
        else _ask(question, "--url", None, _checked(read_address))
    )
    hinted = (name for name, own in _OWN_FLAGS.items() if any(flags[flag] for flag in own))
    tracker = flags["tracker"] or address.tracker or next(hinted, None)
    tracker = tracker or _ask("Tracker", "--tracker", None, _TRACKER)
    for other, own in _OWN_FLAGS.items():
        if other != tracker and (given := [flag for flag in own if flags[flag]]):
            raise click.UsageError(f"--{given[0]} is only for --tracker {other}.")
    chosen = {key: flags[key] for key in _ADDRESS_FLAGS if flags[key]}
    return replace(address, tracker=tracker, **chosen)


def _ask_for_access(address: Address, flags: dict[str, Any], dialogue: Dialogue) -> dict[str, Any]:
    """Ask for the keys that it takes to sign in."""
    tracker = declared(address.tracker or "")
    given = {key: flags[key] for key in tracker.flags if flags[key] and key not in _ADDRESS_FLAGS}
    own = given or tracker.ask_to_sign_in(address, dialogue)
    variable = flags["token_env"] or _ask(
        "The name of the environment variable for the token",
        "--token-env",
        tracker.token_variable,
        _checked(_variable_name),
    )
    keys = {"tracker": address.tracker, "url": address.url, **own}
    keys["token_env"] = _variable_name(variable)
    return {key: value for key, value in keys.items() if value}


def _board_settings(keys: Mapping[str, Any]) -> BoardSettings:
    return impatient(validated(TRACKERS[keys["tracker"]], keys))


def _settle_capacity(settings: BoardSettings) -> float | None:
    """Reading the board also proves the settings before they are written."""
    with closing(open_tracker(settings)) as tracker:
        snapshot = tracker.pull()
    epics = {item.epic for item in snapshot.items} - {""}
    if len(epics) > 1 and settings.weighting != "feature":
        terminal.note(
            f"Its work is in {len(epics)} epics. To finish them one after another, turn on"
            ' weighting = "feature" in the settings.'
        )
    size = len(snapshot.items)
    if snapshot.is_kanban:
        periods, question = "weeks", "How many items does the team finish in one"
        terminal.note(f"It has {size} open items, and is planned in weeks, by Kanban.")
    else:
        periods, question = "sprints", f"How many {snapshot.unit} does one hold"
        if not snapshot.sprints:
            terminal.note("It has no sprints. If the team works by Kanban, set kanban = true.")
        estimated = sum(item.points is not None for item in snapshot.items)
        terminal.note(f"It has {size} open stories, {estimated} of them estimated.")
    if settings.capacity or _has_pace(snapshot, settings):
        return settings.capacity
    cause = f"No work was finished in recent {periods}"
    if not terminal.is_interactive():
        terminal.warn(f"{cause}, so set capacity before you plan.")
        return None
    return float(_ask(f"{cause}. {question}", "--capacity", None, _CAPACITY))


def _has_pace(snapshot: Snapshot, settings: BoardSettings) -> bool:
    if snapshot.is_kanban:
        return any(recent_throughput(snapshot, settings))
    closed = [sprint for sprint in snapshot.sprints if sprint.state == "closed"]
    return any(sprint.completed_points for sprint in closed[-settings.velocity_sprints :])


def _table(
    name: str, keys: dict[str, Any], capacity: float | None, survey: Survey, settings: BoardSettings
) -> str:
    descriptions = {key: f.description or "" for key, f in type(settings).model_fields.items()}
    values = settings.model_dump(mode="json")
    points = int(capacity) if capacity and capacity.is_integer() else capacity
    return render(
        name,
        [
            *(Line(key, value, _COMMENTS.get(key, "")) for key, value in keys.items()),
            Line("capacity", points or 40, descriptions["capacity"], bool(points)),
            Line("reserve", 0.2, descriptions["reserve"], False),
            *[Line("weighting", "feature", _COMMENTS["weighting"], False)]
            * ("weighting" not in keys),
            *(Line(*suggestion, False) for suggestion in survey.suggestions),
            *(Line(key, values[key], descriptions[key], False) for key in _WORTH_KNOWING),
            "",
            *survey.link_notes,
        ],
    )


def _free_name(name: str, taken: Collection[str]) -> str:
    # It becomes a command's argument and a part of the webhook's address.
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise ConfigError("A board's name takes up to 64 letters, digits, hyphens and underscores.")
    if name in taken:
        raise ConfigError(f"There is already a board called {name}. Choose another name.")
    return name


def _suggest_name(title: str, taken: Collection[str]) -> str:
    plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode().lower()
    words = [word for word in re.findall(r"[a-z0-9]+", plain) if word not in ("team", "board")]
    return unused_name("-".join(words)[:40] or "team", taken)


def read_address(text: str) -> Address:
    """Ask the trackers if they know the address. No error quotes it: it may hold a password."""
    text = text.strip()
    parts = parsed_address(text if "://" in text else f"https://{text}")
    if not parts or re.search(r"\s", parts.netloc):
        raise ConfigError("That is not a web address. Copy the board's address from the browser.")
    if "@" in parts.netloc:
        raise ConfigError("The address holds a user name or password. Leave it out.")
    known = (declared(name).read_address(parts) for name in sorted(TRACKERS))
    plain = Address(url=f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}")
    return next(filter(None, known), plain)


def _add_programme(path: Path, known: Settings, name: str, boards: list[str]) -> None:
    if missing := [board for board in boards if board not in known.plannable]:
        raise ConfigError(
            f"There is no board {missing[0]!r} yet. Correct the name, or add that board first:"
            f" sprintwright init {missing[0]}"
        )
    programmes = {**known.programmes, name: {"boards": boards}}
    validated(Settings, {"boards": known.boards, "programmes": programmes})
    fields = ProgrammeSettings.model_fields
    lines = [
        Line("boards", boards, "Its teams, which are planned together and written as one."),
        *(
            Line(key, fields[key].default, fields[key].description or "", in_force=False)
            for key in _WORTH_KNOWING_OF_PROGRAMMES
        ),
    ]
    add_table(path, name, render(name, lines, "programmes"), "programmes")


def _ask(question: str, flag: str, default: Any = None, kind: Any = str) -> Any:
    """With no terminal, the answer is the default."""
    if terminal.is_interactive():
        return click.prompt(question, default, type=kind, show_default=bool(default), err=True)
    if default is None:
        raise click.UsageError(f"There is no terminal to ask at, so give {flag}.")
    return default


def _checked(read: Callable[[str], T]) -> Callable[[str], T]:
    """Make a `kind` for `_ask`, by which a bad answer is asked for again."""

    def convert(answer: str) -> T:
        try:
            return read(answer)
        except ConfigError as error:
            raise click.BadParameter(str(error)) from None

    return convert


def _choose(what: str, flag: str, options: Mapping[str, T]) -> T:
    """Have a person choose one of the options, which are keyed by how they are shown."""
    labels = list(options)
    if not labels:
        raise ConfigError(f"The token can see no {what}. Check its account's permissions.")
    if len(labels) == 1:
        terminal.note(f"Using the only {what}: {terminal.safe(labels[0])}")
        return options[labels[0]]
    if not terminal.is_interactive():
        shown = "".join(f"\n  {terminal.safe(label)}" for label in labels)
        raise ConfigError(f"There is no terminal to ask at, so choose a {what} with {flag}:{shown}")
    if len(labels) > _LONGEST_LIST:
        labels = _narrowed(what, labels)
    for number, label in enumerate(labels, 1):
        terminal.note(f"{number:3}  {terminal.safe(label)}")
    chosen: int = _ask(f"Which {what}", flag, 1, click.IntRange(1, len(labels)))
    return options[labels[chosen - 1]]


def _narrowed(what: str, labels: list[str]) -> list[str]:
    while True:
        part = _ask(f"There are {len(labels)}. Part of the {what}'s name (Enter for all)", "", "")
        if matching := [label for label in labels if part.casefold() in label.casefold()]:
            return matching
        terminal.note("None has that in its name.")


def _variable_name(text: str) -> str:
    if not is_variable_name(text):
        raise ConfigError("Give the name of an environment variable, not the token itself.")
    return text


def _ask_for_token(variable: str) -> bool:
    """Lend this process a token if it has none. Say whether one was typed."""
    if os.environ.get(variable, "").strip() or not terminal.is_interactive():
        return False
    question = f"{variable} is not set. Paste the token (it is not shown or saved)"
    token = click.prompt(question, hide_input=True, err=True)
    if token.strip() == variable:
        raise ConfigError("The token was given as the variable's name. Use a name such as TOKEN.")
    os.environ[variable] = token
    return True
