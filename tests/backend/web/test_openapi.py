"""The API keeps to its OpenAPI document, and the document to its saved copy."""

import json
import os
import socket
from copy import deepcopy
from pathlib import Path

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from forewarn_backend.web.app import create_app
from tests.support import town
from tests.support.compatibility import breaking_changes
from tests.support.servers import KEY
from tests.support.work import work

SAVED = json.loads((Path(__file__).parents[3] / "docs" / "openapi.json").read_text())
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]


def test_nothing_breaks_a_client_of_the_saved_document():
    assert breaking_changes(SAVED, create_app().openapi()) == []


def edited(path, value):
    """The saved document with one value set, or with it removed if the value is None."""
    document = inner = deepcopy(SAVED)
    *outer, last = path.replace("#", "components schemas ").split()
    for key in outer:
        inner = inner[int(key) if isinstance(inner, list) else key]
    if value is None:
        del inner[last]
    else:
        inner[last] = value
    return document


@pytest.mark.parametrize(
    ("path", "value", "breaks"),
    [
        ("paths /api/v1/alerts", None, True),
        ("paths /api/v1/webhooks post responses 201", None, True),
        ("paths /api/v1/keys get parameters", [], True),
        ("paths /api/v1/keys get parameters 1 schema maximum", 10, True),
        ("paths /api/v1/datasets/{name}/counts post requestBody content text/csv", None, True),
        ("#AlertOut properties locations", None, True),
        ("#AlertOut properties locations items", {"type": "integer"}, True),
        ("#KeyOut properties name", {"anyOf": [{"type": "string"}, {"type": "null"}]}, True),
        ("#KeyIn required", ["name", "role", "datasets"], True),
        ("#KeyIn properties role enum", ["admin"], True),
        ("paths /api/v1/new", {"get": {"responses": {}}}, False),
        ("paths /api/v1/keys get parameters 1 schema maximum", 5000, False),
        ("paths /api/v1/keys get summary", "Reworded", False),
        ("#AlertOut properties new", {"type": "string"}, False),
        ("#KeyIn properties new", {"type": "string"}, False),
        ("#KeyIn required", ["name"], False),
    ],
)
def test_only_a_breaking_change_counts(path, value, breaks):
    assert bool(breaking_changes(SAVED, edited(path, value))) == breaks


@pytest.mark.slow
def test_schemathesis_finds_no_crash_and_no_breach(api, receiver, monkeypatch):
    town.create(api)
    town.push(api, town.counts(surge=[159]))
    town.watch(api)
    api.post("/webhooks", json={"url": receiver.url})
    api.post("/users", json={"name": "someone", "role": "viewer"})
    run = api.post("/datasets/town/monitors/main/runs").json()["id"]
    work()
    ids = {"/alerts/": town.alerts(api)[0]["id"], "/runs/": run, "/webhooks/": 1, "/users/": 1}
    # Made-up URLs are never looked up, so they have no address to be dialled.
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: [])
    schema = schemathesis.openapi.from_asgi(
        "/openapi.json", create_app(), headers={"Authorization": f"Bearer {KEY}"}
    )
    operations = [found.ok() for found in schema.get_all_operations()]
    operations.sort(key=lambda o: (o.method == "delete", "/keys" in o.path, -len(o.path)))
    statuses = []

    def fuzz(operation):
        real = {"name": "town", "monitor": "main", "delivery": 1}
        for word in filter(operation.path.__contains__, ids):
            real["id"] = ids[word]
        modes = [operation.as_strategy(generation_mode=mode) for mode in GenerationMode]
        calls = iter(range(10**9))

        @given(case=modes[0] | modes[1])
        @settings(
            max_examples=int(os.environ.get("FUZZ_EXAMPLES", 12)),
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        def check(case):
            if next(calls) % 4:  # most calls are about things that exist, to get past the 404
                given_ = case.path_parameters or {}
                case.path_parameters = {name: real.get(name, v) for name, v in given_.items()}
            case.headers["Authorization"] = f"Bearer {KEY}"
            statuses.append(case.call_and_validate(checks=CHECKS).status_code)

        check()

    for operation in operations:
        if operation.path != "/readyz":  # which rightly answers 503, with no worker here
            fuzz(operation)
    assert statuses.count(200) > len(operations)
