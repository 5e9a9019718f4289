"""What was assumed on the way, gathered so that a thousand like cases make one line."""

from typing import Generic, TypeVar

from connector.snapshot import Caution
from planner.model.backlog import Notice

_Said = TypeVar("_Said")


class _Gathering(Generic[_Said]):
    def __init__(self) -> None:
        self._stories: dict[_Said, dict[str, None]] = {}

    def add(self, said: _Said, *stories: str) -> None:
        self._stories.setdefault(said, {}).update(dict.fromkeys(stories))


class Notices(_Gathering[str]):
    def gathered(self) -> tuple[Notice, ...]:
        said = self._stories.items()
        return tuple(Notice(message=message, stories=tuple(keys)) for message, keys in said)


class Cautions(_Gathering[Caution]):
    """Gathers what a reading of a tracker finds amiss."""

    def gathered(self) -> tuple[Caution, ...]:
        return tuple(caution.but(stories=tuple(keys)) for caution, keys in self._stories.items())
