"""What cells say, whichever column they are in."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from time import strftime

from connector.files.sheet.vocabulary import DATA, TYPES, WORDS, Stems
from connector.files.text_cells import folded, means_nothing, one_line
from connector.states import Words, squeezed, usual_meaning

# The usual schemes of priorities laid side by side, so that a sheet may mix them.
SCALE = [Words(level) for level in DATA["words"]["priorities"].split(";")]
# A priority as "2", "2.0", "1.2.3", "P2", "Prio 2" and "2 - High".
NUMBERED = re.compile(
    r"(?P<stem>p|prio|priority)?[ -]?(?<!^-)(?P<number>[0-9]{1,9}(?:[.,][0-9]{1,9}){0,4})"
    r"(?P<words>[ .:(–-]+[^\W\d].*)?"
)
JIRA_RANK = re.compile(r"[0-9]\|[0-9a-z]+:[0-9a-z]*", re.IGNORECASE)
# Dates take endless forms. Any with a year, a day beside its month or a serial number will do.
_DATE = re.compile(
    r"(?=.{3,70}$)(?:.*\b(?:19|20)[0-9]{2}(?![0-9]).*|[0-9]{1,2}[-./ ]\w{1,9}[-./ ][0-9]{2}\b.*"
    r"|[0-9]{1,2}(?:/[0-9]{1,2}|[- ][A-Za-z]{3})|4[0-9]{4}(?:\.[0-9]+)?|1[0-9]{9}(?:[0-9]{3})?)"
)
_SHARE = re.compile(r"(?P<percent>[0-9]{1,3})(?:[.,]0+)? ?%|0[.,][0-9]+")
_ID = r"#?(?:[^\W\d]{1,10}[-_. ]?){0,2}[0-9]{1,12}(?:[-.][0-9]{1,4}){0,3}[a-z]?"
# Words, but no key, address or date.
_PROSE = r"(?s)(?!\S*(?:://|@|[0-9])\S*$|.{0,12}[0-9]+[-/:][0-9]).*[^\W\d]{2}.*"
_AMOUNT = r"~?(?:[0-9]{1,2}[wdh] ?){0,3}(?:[0-9]{1,3}(?:[.,][0-9]+)?|½) ?[^\W\d]{0,7}\??"
_POKER = r"(?:0|0[.,]5|1|2|3|5|8|13|20|21|34|40|55|100)(?:[.,]0)?"
_NAME = re.compile(r"\w(?:.*\w)?")
_CODE = re.compile(r"[ (–-]+p?[0-9]$", re.IGNORECASE)
_SAYS_PRIORITY = Stems(DATA["stems"]["priority"])


def yes_or_no(text: str) -> bool | None:
    """Read a yes or a no, or None if it says neither."""
    if text in WORDS["yes"]:
        return True
    return False if means_nothing(text) or text in WORDS["no"] else None


def is_ticked(text: str) -> bool | None:
    """A column such as "Done" holds a tick, the day, a status or a share. None if it is none."""
    if share := _SHARE.fullmatch(text):
        return share["percent"] == "100"
    if meaning := usual_meaning(text):
        return meaning == "done"
    return True if _DATE.fullmatch(text) else yes_or_no(text)


def priority_label(text: str) -> str:
    """Give the name without its trimmings: "🔴 HIGH" and "High - P2" are "High"."""
    name = _NAME.search(unicodedata.normalize("NFKC", one_line(text[:200])))
    return (_CODE.sub("", name[0]) if name else one_line(text)).capitalize()


def priority_level(text: str) -> int | None:
    """Find a priority's place on the scale, from 0. "High priority" is as high as "High"."""
    words = [word for word in priority_label(text).split() if not _SAYS_PRIORITY.found_in(word)]
    name = squeezed("".join(words) or text).removesuffix("priority")
    return next((level for level, known in enumerate(SCALE) if name in known), None)


class Values:
    """The first cells of one column, and what kind of thing they are."""

    def __init__(self, cells: Sequence[str] = ()) -> None:
        self.cells = cells
        self.filled = [cell for cell in cells if not means_nothing(cell)]
        self.distinct = set(map(folded, self.filled))
        self.is_full = 2 * len(self.filled) > len(cells)

    def are(self, test: Callable[[str], object], share: float = 0.8) -> bool:
        return sum(map(bool, map(test, self.filled))) >= share * len(self.filled) > 0

    def match(self, pattern: str, share: float = 0.8) -> bool:
        return self.are(re.compile(pattern, re.IGNORECASE).fullmatch, share)

    def are_unique(self, share: float = 1) -> bool:
        return self.is_full and len(self.distinct) >= share * len(self.filled)

    def are_ids(self) -> bool:
        return self.are_unique() and self.match(_ID)

    def are_bare_ids(self) -> bool:
        """Say whether they can only be ids, unlike "Login 2", which might be a title."""
        return self.are_unique() and self.match("#?[a-z]{0,3}[-_ ]?[0-9.]+", 0.9)

    def are_sentences(self) -> bool:
        return self.are_unique(0.6) and self.match(_PROSE, 0.6)

    def are_amounts(self) -> bool:
        is_size = WORDS["sizes"].__contains__
        return self.distinct != {"0"} and (self.match(_AMOUNT, 0.7) or self.are(is_size))

    def are_poker_cards(self) -> bool:
        """Short of 8, the numbers could be anything."""
        return self.match(_POKER, 1) and any(re.match("8|13", text) for text in self.distinct)

    def are_priority_words(self) -> bool:
        return self.are(lambda t: priority_level(t) is not None or t in WORDS["no_priority"], 1)

    def are_priorities(self) -> bool:
        return self.are_priority_words() or self.match(f"[a-emsw]|{NUMBERED.pattern}", 1)

    def are_states(self) -> bool:
        """Work in progress alone proves nothing, as Testing and Review are also kinds of work."""
        meanings = set(map(usual_meaning, self.filled))
        return self.are(usual_meaning, 0.5) and not meanings.isdisjoint({"ready", "done"})

    def are_types(self) -> bool:
        return self.are(lambda text: any(text in names for names in TYPES.values()), 0.7)

    def are_ticks(self) -> bool:
        """A date in every row, or one still to come, is a plan and not a record."""
        today = strftime("%Y-%m-%d")
        days = re.findall(r"\b20[0-9]{2}(?:-[0-9]{2}-[0-9]{2})?", " ".join(self.filled))
        is_plan = all(map(_DATE.fullmatch, self.cells)) or any(day > today for day in days)
        return not is_plan and self.are(lambda text: is_ticked(text) is not None, 1)
