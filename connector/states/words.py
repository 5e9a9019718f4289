"""Lists of words, in which letter case, accents, spaces and punctuation do not count."""

import re
import unicodedata
from functools import lru_cache

_NOT_WORDS = re.compile(r"[\W_]+")
_LONGEST_ENDING = 3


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
