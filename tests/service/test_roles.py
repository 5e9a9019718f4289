"""Every route against every role, and what a person can learn of a board that is hidden."""

import re
from types import SimpleNamespace
from unittest import mock

import pytest
from fastapi.routing import iter_route_contexts

from config.live import LiveSettings
from config.settings import Settings
from sprintwright.web.app import create_app
from sprintwright.web.callers import Throttle
from sprintwright.web.roles import Caller, Person
from tests.support.cluster import API_TOKEN, credentials, new_event
from tests.support.programme_site import programme_on
from tests.support.provider import SECRET, SECRET_ENV, Visitor, providing
from tests.support.service import JIRA
from tests.support.serving import serving_app
from worker.errors import HeldBackError
from worker.options import RunOptions
from worker.store.runs import PLANNED

# Any other route takes a viewer to GET, and a planner for the rest.
EXCEPTIONS = {
    "GET /healthz": None,
    "GET /readyz": None,
    "GET /metrics": None,
    "GET /openapi.json": None,
    "GET /static/{name}": None,
    "POST /webhooks/{board}": None,
    "GET /sign-in": None,
    "POST /sign-in": None,
    "GET /sign-in/start": None,
    "GET /sign-in/callback": None,
    "POST /sign-out": None,
    "POST /api/runs/{run}/what-if": "viewer",
    "GET /api/audit": "admin",
}
QUERIES = {"DELETE /api/boards/{board}/pins": {"all": "true"}}
ROLES = ["viewer", "planner", "admin"]
# Each has this role on the board "api". The outsider plans "app", and sees nothing else.
PEOPLE = {"outsider": None, "viewer": "viewer", "planner": "planner", "admin": "admin"}
LISTS = {
    "api": {"viewers": ["viewer@example.com"], "planners": ["group:planners"]},
    "web": {"viewers": []},
    "app": {"viewers": [], "planners": ["sub:outsider"]},
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The programme "shop" and its three boards, each with a run. No worker takes any job."""
    folder = tmp_path_factory.mktemp("roles")
    with (
        mock.patch.dict("os.environ", {SECRET_ENV: SECRET}),
        mock.patch.object(Throttle, "wait", mock.AsyncMock()),
        providing() as provider,
        programme_on("jira-cloud", folder, each=LISTS) as shop,
    ):
        table = shop.pipeline.settings.model_dump(exclude_unset=True)
        sign_in = provider.table(admins=["group:admins"], viewers=["*"])
        live = LiveSettings(Settings(**table, sign_in=sign_in))
        runs = {"shop": shop.sync().run}
        shop.pipeline.pins("api").pin("API-1", "Api Sprint 3")
        runs |= {board: shop.plan(board) for board in LISTS}
        for name, run in runs.items():
            shop.store.baselines.add(shop.store.runs.get(run), f"promise-of-{name}")
        app = create_app(live, token=API_TOKEN)
        app.get("/api/forgotten")(lambda: "It has no rule.")
        service = app.state.service
        service.runner.stopping.set()
        jobs = {
            name: service.queue.add("plan", name, "api", run=run).id for name, run in runs.items()
        }
        with serving_app(app) as address:
            visitors = {name: Visitor(address) for name in PEOPLE}
            for name, visitor in visitors.items():
                provider.add(name, groups=[f"{name}s"])
                visitor.sign_in(name)
            yield SimpleNamespace(**locals())


def routes_of(app):
    for route in iter_route_contexts(app.routes):
        yield from ((verb, route.path_format) for verb in route.methods)


def filled(site, path, board):
    known = {"board": board, "run": site.runs[board], "job": site.jobs[board], "story": "API-1"}
    query = "?then={run}" * (path == "/api/compare")
    return re.sub(r"{(\w+)}", lambda name: str(known.get(name[1], 0)), path + query)


def bearing(site, token):
    visitor = Visitor(site.address)
    visitor.headers["Authorization"] = f"Bearer {token}"
    return visitor


def test_a_route_without_a_rule_admits_nobody_and_the_app_has_none(site):
    lacking = [
        it.path for it in iter_route_contexts(site.app.routes) if not hasattr(it.endpoint, "rule")
    ]
    assert lacking == ["/api/forgotten"]
    assert bearing(site, API_TOKEN).call("GET", "/api/forgotten").status_code == 403


def test_every_route_against_every_role(site):
    tokens = site.shop.store.tokens
    callers = [(site.visitors[name], role) for name, role in PEOPLE.items()]
    callers += [
        (bearing(site, tokens.create("outsider", "planner", ("app",))), None),
        (bearing(site, tokens.create("viewer", "viewer")), "viewer"),
        (bearing(site, tokens.create("planner", "planner", ("api",))), "planner"),
        (bearing(site, tokens.create("admin", "admin")), "admin"),
        (bearing(site, API_TOKEN), "admin"),
    ]
    strangers = [Visitor(site.address), bearing(site, "wrong"), Visitor(site.address)]
    strangers[2].cookies["sprintwright_session"] = "wrong"
    routes = [route for route in routes_of(site.app) if route[1] != "/api/forgotten"]
    assert set(EXCEPTIONS) < {f"{verb} {path}" for verb, path in routes}
    for verb, path in routes:
        needed = EXCEPTIONS.get(f"{verb} {path}", "viewer" if verb == "GET" else "planner")
        if needed is None:
            continue
        address = filled(site, path, "api")
        for stranger in strangers:
            reply = stranger.call(verb, address)
            is_sent_on = reply.headers.get("Location", "").startswith("/sign-in?")
            assert reply.status_code == 401 or (is_sent_on and "/api" not in path), (verb, path)
        for visitor, role in callers:
            if verb == "DELETE":
                callers[-1][0].call("PUT", address)  # So that there is something to delete.
            status = visitor.call(verb, address, params=QUERIES.get(f"{verb} {path}")).status_code
            if role is None and address != path:
                assert status == 404, (verb, path)
            elif ROLES.index(role or "viewer") < ROLES.index(needed):
                assert status == 403, (verb, path, role)
            else:
                assert status in (200, 202, 409), (verb, path, role)


@pytest.mark.parametrize("hidden", ["web", "shop"])
def test_a_hidden_board_run_or_job_is_answered_like_one_that_does_not_exist(site, hidden):
    real = {"board": hidden, "run": site.runs[hidden], "job": str(site.jobs[hidden])}
    none = {"board": "none", "run": "a0a0a0a0a0a0", "job": "987654"}
    real["name"], none["name"] = f"promise-of-{hidden}", "promise-of-none"
    asked = [(verb, path, "null") for verb, path in routes_of(site.app) if "{" in path]
    asked += [
        ("GET", "/api/runs?board={board}", "null"),
        ("GET", "/api/runs/{name}", "null"),
        ("GET", "/api/compare?then={run}", "null"),
        ("GET", "/api/compare?then={name}", "null"),
        ("GET", f"/runs/{site.runs['api']}/plans/0/roadmap?against={{run}}", "null"),
        ("GET", f"/api/compare?then={site.runs['api']}&now={{run}}", "null"),
        ("POST", "/api/boards/api/runs", '{"based_on": "{name}"}'),
        ("POST", "/api/boards/api/runs", '{"based_on": "{run}"}'),
        ("POST", "/api/boards/api/runs", '{"around": {"run": "{run}"}}'),
    ]
    for verb, path, body in asked:

        def answer(names, verb=verb, texts=(path, body)):
            address, data = (
                re.sub(r"{(\w+)}", lambda it: names.get(it[1], "0"), text) for text in texts
            )
            headers = {"Content-Type": "application/json"}
            reply = site.visitors["planner"].call(verb, address, data=data, headers=headers)
            text = (
                reply.text.replace(names["run"], "")
                .replace(names["name"], "")
                .replace(f"job {names['job']}", "")
            )
            return reply.status_code, text

        assert answer(real) == answer(none), (verb, path)
        assert answer(real)[0] in (401, 404)


def test_no_answer_about_ones_own_board_names_anything_of_a_hidden_one(site):
    with pytest.raises(HeldBackError, match="breaks a hand-off"):
        site.service.pipeline.apply(site.runs["api"], unattended=True)
    secrets = ["Screen", "Widget", "WEB-2", "Web Sprint", "/boards/web", '"web"', '"app"', "group:"]
    secrets += ["promise-of-web", "promise-of-shop"]
    secrets += [site.runs[name] for name in ("shop", "web", "app")]
    paths = [path for verb, path in routes_of(site.app) if verb == "GET" and "static" not in path]

    def told(name):
        replies = (site.visitors[name].call("GET", filled(site, path, "api")) for path in paths)
        return " ".join(reply.text for reply in replies)

    to_admin, to_planner = told("admin"), told("planner")
    assert "It breaks a hand-off of shop: WEB-2" in to_admin and site.runs["web"] in to_admin
    assert "It breaks a hand-off" in to_planner and site.runs["api"] in to_planner
    assert [secret for secret in secrets if secret in to_planner] == []


def test_a_page_of_runs_is_full_however_many_hidden_ones_are_newer(site):
    newest = site.shop.pipeline.create_run("app").id
    for _ in range(3):
        site.shop.pipeline.create_run("web")
    listed = site.visitors["outsider"].call("GET", "/api/runs?limit=2").json()
    assert [run["id"] for run in listed] == [newest, site.runs["app"]]


def test_a_viewer_asks_what_ifs_and_is_offered_nothing_more(site):
    viewer, run = site.visitors["viewer"], site.runs["api"]
    what_if = {"based_on": run, "capacities": {"1": 3}}
    job = viewer.call("POST", "/api/boards/api/runs", json=what_if).json()
    assert site.shop.store.runs.get(job["run"]).created_by == "viewer@example.com"
    for path in ("/", "/boards/api", f"/runs/{job['run']}"):
        offers = re.compile("data-plan-board|cancel-run")
        assert offers.search(site.visitors["planner"].call("GET", path).text)
        assert not offers.search(viewer.call("GET", path).text)


def test_a_viewers_run_does_not_stand_for_the_board_until_it_is_applied(site):
    runs, body = site.shop.store.runs, {"based_on": site.runs["api"], "generations": 1}
    latest = runs.latest_of_each_board()["api"]
    asked = site.visitors["viewer"].call("POST", "/api/boards/api/runs", json=body).json()["run"]
    assert site.service.pipeline.execute(asked).state == "planned"
    assert runs.recent("api", PLANNED, limit=1)[0].id == site.runs["api"]
    assert runs.latest_of_each_board()["api"] == latest
    runs.update(asked, applied_at=site.shop.store.now())
    assert runs.recent("api", PLANNED, limit=1)[0].id == asked


def test_a_webhook_shows_a_stranger_no_board(site):
    body = new_event("jira")
    replies = [
        Visitor(site.address).call(
            "POST", f"/webhooks/{board}", data=body, headers=credentials("jira", body)
        )
        for board in ("api", "none")
    ]
    assert len({(reply.status_code, reply.text) for reply in replies}) == 1


@pytest.mark.parametrize(
    ("first", "second", "own", "expected"),
    [
        ("planners", "planners", None, "planner"),
        ("planners", "viewers", None, "viewer"),
        ("planners", None, None, None),
        (None, None, "planners", "planner"),
        (None, None, "viewers", "viewer"),
    ],
)
def test_a_programme_takes_its_own_list_or_the_role_on_every_board(
    rig, first, second, own, expected
):
    def lists(key):
        return {"viewers": []} | ({key: ["sub:ana"]} if key else {})

    sign_in = {"issuer": "https://login.example.com", "client_id": "a", "client_secret_env": "B"}
    service = rig(
        JIRA | lists(first),
        {"other": JIRA | {"board": 8} | lists(second)},
        programmes={"shop": {"boards": ["team", "other"], **({own: ["sub:ana"]} if own else {})}},
        sign_in=sign_in | {"viewers": ["*"]},
    )
    ana = Caller(service.settings, service.store, Person(issuer="", subject="ana", name=""))
    assert ana.role_on("shop") == expected
    assert ana.role_on("other") == (second and second[:-1])


def test_old_runs_keep_the_boards_that_they_hold_from_those_who_may_not_see_them(site):
    store, table = site.shop.store, site.live.current.model_dump(exclude_unset=True)
    table["programmes"]["shop"] = {"boards": ["api", "app"], "planners": ["sub:ana"]}
    table["boards"]["web"] |= {"board": 99, "planners": ["sub:ana"]}
    ana = Caller(Settings(**table), store, Person(issuer="", subject="ana", name=""))
    of_a_file = store.runs.add(board=None, name="a.csv", trigger="command", options=RunOptions())
    assert ana.role_on("shop") == ana.role_on("web") == "planner"
    for run in (store.runs.get(site.runs["shop"]), store.runs.get(site.runs["web"]), of_a_file):
        assert ana.role_on_run(run) is None
    assert not any(
        run.settings for run in (*ana.recent_runs(None, 50, None), *ana.latest_runs().values())
    )
