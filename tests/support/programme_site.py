"""Three teams on one sandbox site, with a settings file that makes them the programme "shop"."""

from contextlib import closing, contextmanager

import tomlkit

from config.load import load_settings
from tests.support.commands import Team
from tests.support.sandbox import serving
from tests.support.sandboxes.board import FullBoard
from worker.options import RunOptions
from worker.pipeline import Pipeline


def empty_site(future=3):
    """api and web work in fortnights ("Api Sprint 2" is api's next), and app in three weeks."""
    site = FullBoard()
    for team, days in (("api", 14), ("web", 14), ("app", 21)):
        site.add_team(team)
        site.add_cadence(future=future, team=team, days=days)
    return site


def chain_site(future=3):
    """Each team has one story, and they hand work on: Schema, then Screen, then Widget."""
    site = empty_site(future)
    for name, team in (("Schema", "api"), ("Screen", "web"), ("Widget", "app")):
        site.add(name, team=team, points=5)
    site.link("Schema", "blocks", "Screen")
    site.link("Screen", "blocks", "Widget")
    return site


class Programme(Team):
    def configure(self, shop=None, each=None, **overrides):
        """`shop` has the programme's keys, `each` those of single boards, the rest of every one."""
        keys = {"capacity": 10, "retry_wait_seconds": 0, **overrides}
        boards = {
            team: self.sandbox.team_table(team, **keys | (each or {}).get(team, {}))
            for team in self.board.teams
        }
        self.config = self.folder / "sprintwright.toml"
        programmes = {"shop": {"boards": list(boards), **(shop or {})}}
        top = {"database_url": f"sqlite:///{self.folder / 'state.db'}"}
        self.config.write_text(tomlkit.dumps(top | {"boards": boards, "programmes": programmes}))
        self.pipeline = Pipeline(load_settings(self.config), self.store)

    def plan(self, name="shop", **options):
        options = RunOptions(**{"generations": 2, "threads": 1, **options})
        return self.pipeline.execute(self.pipeline.create_run(name, options=options).id).id

    def sync(self, name="shop", **options):
        return self.pipeline.apply(self.plan(name, **options))

    def places(self):
        return {name: sprint for name, sprint in self.board.assignment().items() if sprint}

    def notices(self, run):
        return " ".join(it.message for it in self.store.runs.backlog(run).notices)


@contextmanager
def programme_on(kind, folder, site=None, **keys):
    folder.mkdir(exist_ok=True)
    with (
        serving(kind, site or chain_site()) as sandbox,
        closing(Programme(sandbox, folder, **keys)) as programme,
    ):
        yield programme
