"""What a header says of its column."""

import re
import unicodedata
from difflib import get_close_matches
from enum import StrEnum
from functools import lru_cache

from connector.files.sheet.vocabulary import DATA, PLAIN, Source, Stems, words_in
from connector.states import Words, entries, squeezed, usual_meaning


class Field(StrEnum):
    """What a column can mean. The values are what `--column` takes."""

    ID = "id"
    TITLE = "title"
    POINTS = "points"
    PRIORITY = "priority"
    RANK = "rank"
    TYPE = "type"
    STATUS = "status"
    STATUS_CATEGORY = "status-category"
    RESOLUTION = "resolution"
    DONE = "done"
    DROPPED = "dropped"
    STARTED = "started"
    FLAGGED = "flagged"
    SPRINT = "sprint"
    PINNED = "pinned"
    LABELS = "labels"
    EPIC = "epic"
    PARENT = "parent"
    PARENT_TITLE = "parent-title"
    OUTLINE_LEVEL = "outline-level"
    NUMERIC_ID = "numeric-id"
    URL = "url"
    DEPENDS_ON = "depends-on"
    DEPENDS_ON_ANY = "depends-on-any"
    BLOCKS = "blocks"
    RELATED = "related"
    ALTERNATIVES = "alternatives"
    ALTERNATIVE_GROUP = "alternative-group"
    TEAM = "team"
    DUE = "due"
    RELEASE = "release"
    RELEASE_DATE = "release-date"
    CREATED = "created"
    FINISHED = "finished"
    VALUE = "value"


# Every column of these is read, and `--column` adds one rather than replacing the others.
LIST_FIELDS = frozenset(
    {Field.DEPENDS_ON, Field.DEPENDS_ON_ANY, Field.BLOCKS, Field.RELATED, Field.LABELS}
)
_NAMES = {
    name: (Field(field), doubt)
    for field, tiers in DATA["names"].items()
    for doubt, tier in enumerate(tiers.split(";"))
    for name in entries(tier)
}
_MEANINGS = {squeezed(name): meaning for name, meaning in _NAMES.items()}
_IN_ANY_ORDER = {" ".join(sorted(words_in(name))): field for name, (field, _) in _NAMES.items()}
_STEMS = {Field(field): list(map(Stems, text.split(";"))) for field, text in DATA["stems"].items()}
_CUSTOM, _INWARD, _OUTWARD = (Stems(DATA["jira"][key]) for key in ("custom", "inward", "outward"))
_LINK_TYPES = {Field(key): Words(DATA["jira"][key]) for key in DATA["jira"] if key in set(Field)}
# A site's own "Size" or "Type" field may mean anything.
_TRUSTED_CUSTOM = {Field.POINTS, Field.RANK, Field.EPIC, Field.SPRINT, Field.FLAGGED}
_BRACKETED = re.compile(r"(?P<outer>[^(]*)\((?P<inner>.*)\)\W*", re.DOTALL)
_LONGEST_NAME = 200


def meaning_of(header: str, source: Source = PLAIN) -> tuple[Field, int] | None:
    """Find the field that a header names, and how doubtful that is: 0 is the surest."""
    if len(header) > _LONGEST_NAME or header in source.unread:
        return None
    header = unicodedata.normalize("NFKC", header)
    name = squeezed(header)
    if own := next((field for field, names in source.names.items() if name in names), None):
        return Field(own), int(name in source.last_resorts)
    if name in _MEANINGS:
        return _MEANINGS[name]
    if tree_level(header):
        return Field.TITLE, 0
    # "Depends on 2", or a repeated header that a spreadsheet has numbered.
    numbered = _MEANINGS.get(name.rstrip("0123456789"))
    if numbered and (numbered[0] in LIST_FIELDS or re.search(r"[a-z]\.?\d+$", header)):
        return numbered
    if not (parts := _BRACKETED.fullmatch(header.rstrip("0123456789."))):
        return None
    outer, inner = parts["outer"], parts["inner"]
    if (inward := _INWARD.found_in(outer)) or _OUTWARD.found_in(outer):
        link = next((field for field, names in _LINK_TYPES.items() if inner in names), None)
        return (Field.DEPENDS_ON if inward and link is Field.BLOCKS else link, 0) if link else None
    if _CUSTOM.found_in(outer):
        meaning = _MEANINGS.get(squeezed(inner))
        return meaning if meaning and meaning[0] in _TRUSTED_CUSTOM and not meaning[1] else None
    return _MEANINGS.get(squeezed(outer))


def near_meanings(header: str, *, misspelt: bool = False) -> dict[Field, int]:
    """Find the fields that a header comes near to naming, each with how doubtful that is."""
    near = {
        field: doubt
        for field, tiers in _STEMS.items()
        for doubt, stems in reversed(list(enumerate(tiers)))
        if stems.found_in(header)
    }
    # "Finish" is a plan, and no slip for "Finished".
    if misspelt and not near:
        close = get_close_matches(" ".join(sorted(words_in(header))), _IN_ANY_ORDER, 1, 0.82)
        near = {_IN_ANY_ORDER[name]: 0 for name in close if _IN_ANY_ORDER[name] is not Field.DONE}
    return near | {Field.DONE: 0} if usual_meaning(header) == "done" else near


def is_jira_link(header: str) -> bool:
    return "(" in header and (_INWARD.found_in(header) or _OUTWARD.found_in(header))


@lru_cache(maxsize=256)
def tree_level(header: str) -> int | None:
    """Find the depth that a column such as Azure Boards' "Title 2" stands for."""
    match = re.fullmatch(r"title([1-9][0-9]?)", squeezed(header))
    return int(match[1]) if match else None
