"""A board's finished items as the history from which forecasts learn."""

from connector.rules.estimates import usable
from connector.rules.lineage import Lineage
from connector.rules.releases import Releases
from connector.snapshot import Snapshot
from planner.model.backlog import Finished


def history_of(snapshot: Snapshot, releases: Releases) -> dict[str, Finished]:
    """Each finished item by its key, with its epic and release named as open stories name them."""
    lineage = Lineage(snapshot)
    # An epic may have been renamed since its first stories were finished.
    titles = {work.epic: work.epic_title for work in snapshot.history if work.epic_title}
    titles |= {epic.key: epic.title for epic in snapshot.relatives if epic.title}
    titles |= {item.epic: item.epic_title for item in snapshot.items}
    # Velocity gives unestimated work no points, so it has none here, unless nothing has any.
    unestimated = 0.0 if any(usable(work.points) for work in snapshot.history) else 1.0
    return {
        work.key: Finished(
            points=usable(work.points) or unestimated,
            created=work.created,
            finished=work.finished,
            epic=(titles.get(work.epic) or work.epic) if work.epic else work.epic_title,
            release=releases.of_finished(work, lineage.above(work)),
        )
        for work in snapshot.history
    }
