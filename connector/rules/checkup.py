"""What `doctor` says of a board's dates, releases, limits and values."""

from collections.abc import Iterator

from config.board import CommonBoardSettings
from connector.rules.limits import Limits
from connector.rules.releases import Releases
from connector.snapshot import Caution, Snapshot
from planner.wording import listed


def cautions_on_settings(snapshot: Snapshot, settings: CommonBoardSettings) -> Iterator[Caution]:
    releases = Releases([(snapshot, settings)])
    yield from releases.cautions()
    if undated := releases.undated():
        yield Caution(
            check="releases",
            cause=f"No date is known for {listed(undated)}, so no story is planned for it.",
            remedy=f'Give it one in the tracker, or set releases = {{ "{undated[0]}" = DATE }}.',
        )
    yield from Limits(snapshot, settings).cautions()
    holders = (*snapshot.items, *snapshot.relatives)
    valued = holders if settings.weighting == "feature" else snapshot.items
    is_filled = {
        ("start_field", settings.start_field): any(work.start for work in holders),
        ("value_field", settings.value_field): any(work.value is not None for work in valued),
    }
    for name in settings.date_fields:
        is_filled["dates", name] = any(name in work.named_dates for work in holders)
    for (key, field), filled in is_filled.items():
        if field and not filled:
            yield Caution(
                check="fields",
                cause=f"{key} names {field!r}, which no open story has filled in.",
                remedy="Fill it in, or name another field.",
            )
