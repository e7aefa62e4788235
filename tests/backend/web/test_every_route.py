"""Walks every route, page and Dash callback, as found at run time, with too little right."""

import re
from itertools import product
from urllib.parse import urlencode

import pytest
from fastapi import routing
from sqlalchemy import text

from forewarn_backend.access.gate import OPEN_PATHS
from forewarn_backend.access.rights import ADMINS_ONLY, least_right
from forewarn_backend.core.database import transaction
from forewarn_backend.operations.schema import all_tables
from forewarn_dashboard.actions import NEEDS
from tests.support import build, town
from tests.support.calls import bearer
from tests.support.work import work

CALLBACKS = "/_dash-update-component"
ADMINS_PATHS = re.compile(r"/api/v1/(users|groups|keys|audit-log|webhooks)")
DATA_PATHS = ("/api/", "/map-data/", "/download/", "/studies/", "/metrics", CALLBACKS)
FILES_AND_JOBS = re.compile(r"/download/(?!cases|series).*\?|/studies/.*\.csv|/api/v1/jobs/")
SECRETS = re.compile("L000|secret-town")
# What would be taken from an administrator, so that only the role can be the reason for a refusal.
BODIES = {
    "/users": {"name": "new", "role": "admin"},
    "/groups": {"name": "new", "role": "admin"},
    "/groups/1": {"name": "new", "role": "admin"},
    "/keys": {"name": "new", "role": "admin"},
    "/webhooks": {"url": "http://127.0.0.1/"},
    "/datasets/town": {"cadence": "day", "description": "changed"},
    "/counts": [{"location": "L000", "time": "2024-01-01", "count": 999}],
    "/streams/1": {"name": "renamed"},
    "/sources/1": {"kind": "url", "url": "http://127.0.0.1/"},
    "/notes": {"day": "2024-01-01", "text": "A note"},
    "/comments": {"text": "A comment"},
    "/label": {"locations": ["L000"], "start": "2024-06-08", "end": "2024-06-08"},
    "/locations": build.locations_csv(town.GEOGRAPHY).replace("L015", "NEW"),
    "/streets": 'name,wkt\nHigh,"LINESTRING (174.76 -36.85, 174.79 -36.85)"\n',
    "/populations": "L000 2024 100\n",
}


@pytest.fixture
def calls(api, web_app, receiver):
    """Each as (method, path, body), about things that exist."""
    town.create(api, "secret-town")
    town.create(api)
    town.push(api, town.counts(surge=[159]))
    town.watch(api)
    run = api.post("/datasets/town/monitors/main/runs").json()["id"]
    study = api.post("/datasets/town/studies", json={"model": "cusum", "periods": 10}).json()["id"]
    work()
    api.post("/users", json={"name": "someone", "role": "viewer"})
    api.post("/webhooks", json={"url": receiver.url})
    api.post("/webhooks/1/test")
    [alert] = town.alerts(api, status="open")
    ids = {"alert": alert["id"], "runs": run, "job": study, "stud": study}
    query = urlencode({"dataset": "town", "monitor": "main", "at": alert["end"], "id": alert["id"]})

    def filled(path):
        id_ = next((str(value) for word, value in ids.items() if word in path), "1")
        names = {"name": "town", "dataset": "town", "monitor": "main"}
        path = re.sub(r"[{<](?:\w+:)?(\w+)[}>]", lambda m: names.get(m[1], id_), path)
        # A download is asked for in each of its kinds, with a query and without.
        parts = (part.split(", ") for part in re.split(r"<any\((.*?)\):\w+>", path))
        queries = ["", f"?{query}"] if path.startswith("/download/") else [""]
        return map("".join, product(*parts, queries))

    dashboard = web_app.state.dashboard
    flattened = getattr(routing, "iter_route_contexts", iter)  # earlier FastAPIs keep them flat
    routes = [(r.path, getattr(r, "methods", None) or {"GET"}) for r in flattened(web_app.routes)]
    routes += [(rule.rule, rule.methods) for rule in dashboard.server.url_map.iter_rules()]
    found = [
        (method, path, next((body for end, body in BODIES.items() if path.endswith(end)), {}))
        for rule, methods in routes
        for path in filled(rule)
        for method in sorted(methods - {"HEAD", "OPTIONS"})
        if path not in {*OPEN_PATHS, CALLBACKS}
    ]
    callbacks = [("POST", CALLBACKS, _firing(*item)) for item in dashboard.callback_map.items()]
    assert len(found) > 80
    assert not any(re.search("[{<]", path) for _, path, _ in found)
    assert callbacks
    return found + callbacks


def _firing(output, callback):
    outputs = [
        dict(zip(("id", "property"), part.rsplit(".", 1), strict=True))
        for part in output.strip(".").split("...")
    ]
    values = {"pathname": "/settings", "search": "", "n_intervals": 1, "n_clicks": 1}
    inputs, state = (
        [given | {"value": values.get(given["property"])} for given in callback[kind]]
        for kind in ("inputs", "state")
    )
    return {
        "output": output,
        "outputs": outputs if output.startswith("..") else outputs[0],
        "inputs": inputs,
        "state": state,
        "changedPropIds": [f"{given['id']}.{given['property']}" for given in inputs],
    }


def send(client, call, headers):
    method, path, body = call
    given = {"content": body} if isinstance(body, str) else {"json": body}
    return client.request(method, path, headers=headers, **given)


def let_in(client, calls, headers, refusal=403):
    """The calls that were not refused."""
    return {call[:2] for call in calls if send(client, call, headers).status_code != refusal}


def everything_stored():
    with transaction() as session:
        return {
            name: session.scalars(text(f"SELECT md5(t::text) FROM {name} t ORDER BY 1")).all()
            for name in all_tables().tables.keys() - {"audit_log"}
        }


def test_every_route_and_callback_refuses_no_key_and_too_weak_a_key(anonymous, api, calls, web_app):
    feed, viewer, officer = (bearer(api, role) for role in ("feed", "viewer", "officer"))
    outsider, before = bearer(api, "officer", ["elsewhere"]), everything_stored()
    changes = [c for c in calls if c[0] != "GET" and c[1] not in (CALLBACKS, "/sign-out")]
    callbacks = [call for call in calls if call[1] == CALLBACKS]
    admins = [c for c in calls if ADMINS_PATHS.match(c[1]) or NEEDS.get(c[1]) == "administer"]
    admins.append(("DELETE", "/api/v1/datasets/town", {}))
    push = ("POST", "/api/v1/datasets/town/counts")

    for stranger in ({}, {"Authorization": "Bearer wrong"}, {"Cookie": "forewarn_session=wrong"}):
        assert let_in(anonymous, calls, stranger, 401) == set()
    assert let_in(anonymous, [call for call in calls if call[:2] != push], feed) == set()
    reading_forms = {("POST", path) for path, needs in NEEDS.items() if needs == "read"}
    assert let_in(anonymous, changes + admins, viewer) == reading_forms
    assert let_in(anonymous, admins, officer) == set()
    for call in callbacks:
        send(anonymous, call, viewer)

    # What the outsider must not be given is there to be had.
    files = [c for c in calls if c[0] == "GET" and FILES_AND_JOBS.match(c[1])]
    assert len(files) >= 8
    for call in files:
        answer = send(anonymous, call, api.headers)
        assert (answer.status_code, "L000" in answer.text) == (200, True), call
    for call in calls:
        path, answer = call[1], send(anonymous, call, outsider)
        if path.startswith(DATA_PATHS):
            assert not SECRETS.search(answer.text), path
        assert not (answer.is_success and "/town" in path), path

    # The services refuse too, with the routers' own checks out of the way.
    in_api = [call for call in changes + admins if call[1].startswith("/api/")]
    # An alert's page starts its stability check for whoever opens it.
    in_api = [call for call in in_api if not call[1].endswith("/stability")]
    web_app.dependency_overrides.update(
        dict.fromkeys([least_right, ADMINS_ONLY.dependency], lambda: None)
    )
    try:
        assert let_in(anonymous, in_api, viewer) == set()
    finally:
        web_app.dependency_overrides.clear()
    assert everything_stored() == before
