"""Results go to standard output, all else to standard error. Tracker text stays text."""

import json
import re
import sys
import textwrap

import click
from rich.console import Console
from rich.text import Text

from planner.wording import inert

_COMMAND = re.compile(r"`[^`]+`|\b(?:sprintwright|export) .*")
# Where no window sets the width.
_PIPED_WIDTH = 120


def safe(text: str) -> str:
    """Put the text on one line, with nothing that a terminal would obey."""
    return re.sub("[\t\n]+", " ", inert(text))


def _console(*, stderr: bool) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if hasattr(stream, "reconfigure"):
        # A title must not end the command just because the terminal cannot spell it.
        stream.reconfigure(errors="replace")
    # What goes through a pipe to `less` or `grep` still ends up in the window.
    width = None if stream.isatty() or sys.stderr.isatty() else _PIPED_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def out() -> Console:
    return _console(stderr=False)


def err() -> Console:
    return _console(stderr=True)


def _say(label: str, style: str, message: str) -> None:
    console, lines = err(), [safe(line) for line in (label + message).split("\n")]
    if console.file.isatty():
        lines = [_wrapped(line, console.width) for line in lines]
    text = Text("\n".join(lines))
    text.stylize(style, 0, len(label))
    console.print(text, soft_wrap=True)


def _wrapped(line: str, width: int) -> str:
    """Break a line between words, but never within a command that someone may copy."""
    # `safe` has taken out every NUL, so that can stand for a space which must not break.
    joined = _COMMAND.sub(lambda command: command[0].replace(" ", "\0"), line)
    indent = " " * (len(line) - len(line.lstrip()))
    filled = textwrap.fill(
        joined, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return filled.replace("\0", " ")


def note(message: str) -> None:
    _say("", "", message)


def warn(message: str) -> None:
    _say("Warning: ", "yellow", message)


def fail(message: str) -> None:
    _say("Error: ", "bold red", message)


def print_json(data: object, indent: int | None = None) -> None:
    """Print data and records, escaped to ASCII to be safe on any terminal and in any encoding."""
    indent = 2 if sys.stdout.isatty() else indent
    click.echo(json.dumps(data, indent=indent, default=lambda data: data.model_dump(mode="json")))


def is_interactive() -> bool:
    """Say whether a person can see a question and answer it."""
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))
