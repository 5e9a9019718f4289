"""Questions that have a flag to stand in for them, so that `init` also runs with no terminal."""

import os
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import click

from config.errors import ConfigError
from config.faults import is_variable_name
from sprintwright.cli import terminal

T = TypeVar("T")
_LONGEST_LIST = 30


def ask(question: str, flag: str, default: Any = None, kind: Any = str) -> Any:
    """With no terminal, the answer is the default."""
    if terminal.is_interactive():
        return click.prompt(question, default, type=kind, show_default=bool(default), err=True)
    if default is None:
        raise click.UsageError(f"There is no terminal to ask at, so give {flag}.")
    return default


def checked(read: Callable[[str], T]) -> Callable[[str], T]:
    """Make a `kind` for `ask`, by which a bad answer is asked for again."""

    def convert(answer: str) -> T:
        try:
            return read(answer)
        except ConfigError as error:
            raise click.BadParameter(str(error)) from None

    return convert


def choose(what: str, flag: str, options: Mapping[str, T]) -> T:
    """Have a person choose one of the options, which are keyed by how they are shown."""
    labels = list(options)
    if not labels:
        raise ConfigError(f"The token can see no {what}. Check its account's permissions.")
    if len(labels) == 1:
        terminal.note(f"Using the only {what}: {terminal.safe(labels[0])}")
        return options[labels[0]]
    if not terminal.is_interactive():
        listed = "".join(f"\n  {terminal.safe(label)}" for label in labels)
        raise ConfigError(
            f"There is no terminal to ask at, so choose a {what} with {flag}:{listed}"
        )
    if len(labels) > _LONGEST_LIST:
        labels = _narrowed(what, labels)
    for number, label in enumerate(labels, 1):
        terminal.note(f"{number:3}  {terminal.safe(label)}")
    chosen: int = ask(f"Which {what}", flag, 1, click.IntRange(1, len(labels)))
    return options[labels[chosen - 1]]


def _narrowed(what: str, labels: list[str]) -> list[str]:
    while True:
        part = ask(f"There are {len(labels)}. Part of the {what}'s name (Enter for all)", "", "")
        if matching := [label for label in labels if part.casefold() in label.casefold()]:
            return matching
        terminal.note("None has that in its name.")


def variable_name(text: str) -> str:
    if not is_variable_name(text):
        raise ConfigError("Give the name of an environment variable, not the token itself.")
    return text


def ask_for_token(variable: str) -> bool:
    """Lend this process a token if it has none. Say whether one was typed."""
    if os.environ.get(variable, "").strip() or not terminal.is_interactive():
        return False
    question = f"{variable} is not set. Paste the token (it is not shown or saved)"
    token = click.prompt(question, hide_input=True, err=True)
    if token.strip() == variable:
        raise ConfigError("The token was given as the variable's name. Use a name such as TOKEN.")
    os.environ[variable] = token
    return True
