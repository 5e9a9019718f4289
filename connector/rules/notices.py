"""What was assumed on the way, gathered so that a thousand like cases make one line."""

from connector.snapshot import Caution
from planner.model.backlog import Notice


class Notices:
    def __init__(self) -> None:
        self._stories: dict[str, dict[str, None]] = {}

    def add(self, message: str, *stories: str) -> None:
        self._stories.setdefault(message, {}).update(dict.fromkeys(stories))

    def gathered(self) -> tuple[Notice, ...]:
        return tuple(
            Notice(message=message, stories=tuple(stories))
            for message, stories in self._stories.items()
        )


class Cautions:
    """What a reading of a tracker finds amiss, gathered in the same way."""

    def __init__(self) -> None:
        self._stories: dict[Caution, dict[str, None]] = {}

    def add(self, caution: Caution, *stories: str) -> None:
        self._stories.setdefault(caution, {}).update(dict.fromkeys(stories))

    def gathered(self) -> tuple[Caution, ...]:
        return tuple(
            caution.model_copy(update={"stories": tuple(stories)})
            for caution, stories in self._stories.items()
        )
