"""What was assumed on the way, gathered so that a thousand like cases make one line."""

from planner.model.backlog import Notice


class Notices:
    def __init__(self) -> None:
        self._stories: dict[str, dict[str, None]] = {}

    def add(self, message: str, *stories: str) -> None:
        self._stories.setdefault(message, {}).update(dict.fromkeys(stories))

    def gathered(self) -> tuple[Notice, ...]:
        said = self._stories.items()
        return tuple(Notice(message=message, stories=tuple(keys)) for message, keys in said)
