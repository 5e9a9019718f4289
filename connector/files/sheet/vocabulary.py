"""The words of vocabulary.toml, ready to be looked up."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from importlib.resources import files
from typing import Any

from connector.states import Meaning, Words, entries, squeezed

DATA = tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8"))


def words_in(text: str) -> list[str]:
    """List the words, without case or accents: "DueDate (réel)" has due, date and reel."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return [squeezed(word) for word in re.findall(r"[^\W_]+", spaced)]


@lru_cache(maxsize=256)
def _spaced(text: str) -> str:
    return " ".join(words_in(text))


class Stems:
    """The beginnings of words, to be sought in a header."""

    def __init__(self, text: str) -> None:
        def pattern(stem: str) -> str:
            # A long stem also counts within a compound, as does one of a script without spaces.
            if len(stem) > 5 or stem > "\u1000":
                return stem
            return rf"\b{stem}\b" if len(stem) < 4 else rf"\b{stem}"

        patterns = (pattern(_spaced(entry)) for entry in entries(text))
        # Compiled at first use, which a sheet with the usual headers seldom comes to.
        self._pattern = "|".join(patterns) or "(?!)"

    def found_in(self, header: str) -> bool:
        return bool(re.search(self._pattern, _spaced(header)))


class Source:
    """What made a sheet: a tracker whose export is known, or a person."""

    def __init__(self, name: str, facts: dict[str, Any]) -> None:
        self.name = name
        self.marks = [set(map(squeezed, entries(t))) for t in facts.get("marks", "").split(";")]
        self.names = {field: Words(text) for field, text in facts.get("names", {}).items()}
        self.states: dict[str, Meaning] = facts.get("states", {})
        self.unread, self.other_types, self.last_resorts, self.blanks, self.vague_states = (
            Words(facts.get(key, ""))
            for key in ("unread", "others", "last-resorts", "blanks", "vague")
        )
        self.forms = {field: re.compile(form) for field, form in facts.get("forms", {}).items()}
        self.most_urgent: str | None = facts.get("most-urgent")
        self.rolls_up: bool = facts.get("rolls-up", False)
        self.time_columns = Words(facts.get("time", {}).get("columns", ""))
        self.time_in_an_hour: int = facts.get("time", {}).get("an_hour", 1)


EXPORTS = {name: Source(f"{name} export", facts) for name, facts in DATA["exports"].items()}
JIRA, AZURE, PLAIN = EXPORTS["Jira"], EXPORTS["Azure Boards"], Source("plain sheet", {})
WORDS = {name: Words(text) for name, text in DATA["words"].items()}
TYPES = {name: Words(text) for name, text in DATA["types"].items()}
