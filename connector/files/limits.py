"""How much a file may hold. Each is far above real use, and is stated in docs/formats.md."""

from config.text import MEGABYTE
from connector.errors import SourceError

FILE_BYTES = 200 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE
NESTING = 20
STORIES = 50_000
# Finished work and sub-tasks take rows too, and Jira repeats a column for each comment.
ROWS = 250_000
CELLS = 50_000_000
# A worksheet's own bounds, empty rows and cells included.
LAST_ROW = 1_048_576
COLUMNS = 16_384
# The header is among the first so many filled rows.
HEAD_ROWS = 30


def check_story_count(count: int, name: str) -> None:
    if count > STORIES:
        raise SourceError(
            f"{name} holds more than the limit of {STORIES:,} stories."
            " Plan one team's backlog at a time."
        )
