"""The one place where a state gets its meaning, for both trackers and for sheets.

It means what the `states` setting says, or else what its name and its category suggest.
Names are looked up in `Words`, where letter case, accents, spaces and punctuation do not count.
"""

import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from importlib.resources import files

from config.planning import Meaning as Meaning

_NOT_WORDS = re.compile(r"[\W_]+")
_LONGEST_ENDING = 3
OVER: tuple[Meaning, ...] = ("done", "dropped")

_NUMBERING_OR_REMARK = re.compile(r"\(.*|(?:in )?sprint ?[0-9].*|[0-9]")
_BETWEEN_PARTS = re.compile(r"[-–/:,()|]| as | by | in |(?= blocked$)|(?= on hold$)")
_LONGEST_NAME = 100


@lru_cache(maxsize=4096)
def squeezed(name: str) -> str:
    """Keep letters and digits alone, so that "Story_Points " is looked up as "storypoints"."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return _NOT_WORDS.sub("", letters) or name.strip().removesuffix("\ufe0f")


def entries(text: str) -> list[str]:
    return [entry.strip() for entry in re.split("[,;]", text) if entry.strip()]


class Words:
    """`text in words` matches whole words. A star in the list stands for a short ending."""

    def __init__(self, text: str) -> None:
        self._whole = {squeezed(entry) for entry in entries(text)}
        self._stems = {squeezed(entry) for entry in entries(text) if entry.endswith("*")}

    def __contains__(self, text: str) -> bool:
        word = squeezed(text)
        endings = range(1, _LONGEST_ENDING + 1) if self._stems else ()
        return word in self._whole or any(word[:-size] in self._stems for size in endings)


_DATA = tomllib.loads(files(__package__).joinpath("words.toml").read_text(encoding="utf-8"))
_USUAL: dict[Meaning, Words] = {meaning: Words(text) for meaning, text in _DATA["usual"].items()}
_VAGUE, _UNDONE, _PROMISED, _NEXT = (
    Words(_DATA[key]) for key in ("vague", "undone", "promised", "next")
)


@lru_cache(maxsize=1024)
def usual_meaning(name: str) -> Meaning | None:
    """Say what most teams mean by a name: "4 - Done (sprint 2)" is done, "QA Blocked" blocked."""
    short = name[:_LONGEST_NAME].lower()
    setbacks: tuple[Meaning, ...] = ("dropped", "blocked")
    parts = [part for part in _BETWEEN_PARTS.split(short) if part not in _VAGUE]
    for texts, meanings in (
        ([name], _USUAL),
        (parts, setbacks),
        ([_NUMBERING_OR_REMARK.sub("", short)], _USUAL),
    ):
        for meaning in meanings:
            if any(text in _USUAL[meaning] for text in texts):
                return meaning
    return None


class States:
    """This reads one board's or sheet's states. An outcome is a resolution or a reason."""

    def __init__(
        self, given: Mapping[str, Meaning], dropped: Collection[str] | None = None
    ) -> None:
        """`dropped`, if given, takes the place of the usual words for work that is not done."""
        self._given = {squeezed(name): meaning for name, meaning in given.items()}
        self._dropped = None if dropped is None else set(map(squeezed, dropped))

    def given(self, name: str) -> Meaning | None:
        return self._given.get(squeezed(name))

    def meaning(
        self,
        state: str,
        category: Meaning,
        outcomes: Iterable[str] = (),
        *,
        is_waiting: bool = False,
    ) -> Meaning:
        """`category` is the tracker's own verdict. An item `is_waiting` until its sprint begins."""
        own = self.given(state)
        meaning = own or self._guess(state, category, is_waiting=is_waiting)
        names = [name for name in outcomes if name]
        # A reopened item can keep a stale resolution, and no outcome opens a closed item again.
        may_end = meaning in OVER or not (own or meaning == "ready")
        if may_end and own != "dropped":
            for name in names:
                # Done = "done" is no news, and some workflows resolve even cancelled work so.
                if (said := self.given(name)) in OVER and not said == usual_meaning(name) == "done":
                    return said
        guessed = [name for name in names if not self.given(name)]
        if meaning == "done" and any(map(self._says_undone, guessed)):
            return "dropped"
        is_held = any((self.given(name) or usual_meaning(name)) == "blocked" for name in names)
        return "blocked" if is_held and meaning not in OVER else meaning

    def in_last_column(self, state: str, category: Meaning) -> Meaning:
        """Categorise a state in a board's last column, where some teams keep On Hold."""
        return category if usual_meaning(state) == "blocked" else "done"

    def is_next(self, state: str) -> bool:
        """Say whether a ready item in this state was chosen ahead of the rest of the backlog."""
        return state in _NEXT

    def vouches_for(self, names: Iterable[str]) -> bool:
        """Say whether the settings count work as done in spite of one of these names."""
        return any(self.given(name) == "done" and self._says_undone(name) for name in names)

    def _guess(self, state: str, category: Meaning, *, is_waiting: bool) -> Meaning:
        if category in OVER:
            return "dropped" if self._says_undone(state) else category
        usual = usual_meaning(state)
        if state in _PROMISED:
            return "ready" if is_waiting else category
        # Work that is Resolved or Merged, in a category of open work, still has a step to go.
        if usual in (None, "done") or state in _VAGUE:
            return category
        if usual == "dropped" and not self._says_undone(state):
            return category
        return usual or category

    def _says_undone(self, name: str) -> bool:
        if self._dropped is not None:
            return squeezed(name) in self._dropped
        return name in _UNDONE or usual_meaning(name) in ("dropped", "blocked")
