"""Adding the commented table of a board or programme to the settings file."""

import codecs
import textwrap
import tomllib
from collections.abc import Collection, Iterable
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from config.errors import ConfigError
from config.text import decode
from sprintwright.cli.terminal import safe

_HEADER = (
    "# Sprintwright's settings. Secrets stay in the environment, so this file can be shared.\n"
)
_WIDTH = 100


class Line(NamedTuple):
    key: str
    value: Any
    comment: str = ""
    in_force: bool = True
    """Otherwise it is commented out, to show a default or an example."""


def unused_name(stem: str, taken: Collection[str]) -> str:
    """Give the stem itself, or else the stem with the first number that makes it new."""
    names = (stem, *(f"{stem}-{number + 2}" for number in range(len(taken))))
    return next(name for name in names if name not in taken)


def render(name: str, entries: Iterable[Line | str], section: str = "boards") -> str:
    """Plain text becomes a comment, and an empty one a blank line."""
    parts = (_line(own) if isinstance(own, Line) else _comment(own) or "\n" for own in entries)
    return f"[{section}.{name}]\n" + "".join(parts)


def add_table(path: Path, name: str, table: str, section: str = "boards") -> None:
    """This only appends, in the file's own encoding and line ends, so nothing can be lost."""
    old = path.read_bytes() if path.exists() else b""
    text = decode(old, str(path))
    addition = (
        "\n" * (not text.content.endswith("\n")) + "\n" + table if old else f"{_HEADER}\n{table}"
    )
    if b"\r" in old:
        addition = addition.replace("\n", "\r\n")
    try:
        more = addition.encode(_without_mark(text.encoding, old))
        both = tomllib.loads(decode(old + more, str(path)).content)
        keys = [*section.split("."), name]
        fits = reduce(getitem, keys, both) == reduce(getitem, keys, tomllib.loads(table))
    except ValueError:
        fits = False
    if not fits:
        raise ConfigError(
            f"{path} was left as it is, because the table below cannot be appended to it. Save it"
            f" as UTF-8, with a [{section}.NAME] table for each, and add this:\n\n{table}"
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab") as file:
        file.write(more)


def _without_mark(encoding: str, old: bytes) -> str:
    """Name the codec that goes on from the old bytes, with no second byte-order mark."""
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if old.startswith(codecs.BOM_UTF16_LE) else "-be")
    return encoding.removesuffix("-sig")


def _line(line: Line) -> str:
    assignment = ("" if line.in_force else "# ") + tomlkit.dumps({line.key: line.value})
    return f"\n{_comment(line.comment)}{assignment}" if line.comment else assignment


def _comment(text: str) -> str:
    """A name from the tracker may hold a line break, which must not begin a setting."""
    lines = textwrap.wrap(safe(text), _WIDTH - 2, break_on_hyphens=False)
    return "".join(f"# {line}\n" for line in lines)
