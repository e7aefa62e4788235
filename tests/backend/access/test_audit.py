"""The audit log says who did what to which thing."""

from unittest.mock import Mock

import pytest
from sqlalchemy import delete, exc

from forewarn_backend.access import answers, audit, keys
from forewarn_backend.access.differences import differences
from forewarn_backend.access.tables import AuditEntry
from forewarn_backend.core.database import transaction
from tests.support import town
from tests.support.calls import HEADER, post, start

MONITOR = "/datasets/town/monitors/main"


@pytest.fixture
def logged(api):
    """Gives the entries since it was last called, the oldest first."""
    seen = set()

    def since():
        entries = api.get("/audit-log", params={"limit": 1000}).json()["items"][::-1]
        new = [(e["action"], e["about"], e["changes"]) for e in entries if e["id"] not in seen]
        seen.update(entry["id"] for entry in entries)
        return new

    return since


def press(api, action, **form):
    answer = api.post(f"http://testserver/do/{action}", data=form).raise_for_status().json()
    assert "detail" not in answer, answer


def went(before, after):
    return {"before": before, "after": after}


def test_the_api_and_the_dashboard_log_alike_and_looking_adds_nothing(api, logged):
    start(api, town.counts(surge=[159]))
    id_ = town.alerts(api, status="open")[0]["id"]
    alert, which = f"/alerts/{id_}", 'the alert of 2024-06-08 from "main" in "town"'
    logged()

    api.patch(alert, json={"verdict": "confirmed", "event_type": "Norovirus"})
    api.put(MONITOR, json={"alert_every_days": 90})
    api.get("/datasets/town/counts.csv")
    span = {"revision": 1, "from": "2024-01-01", "to": "2024-06-08"}
    through_the_api = [
        (
            f"Closed as confirmed: Norovirus ({which})",
            f"alerts/{id_}",
            {"verdict": went(None, "confirmed"), "event_type": went(None, "Norovirus")},
        ),
        ('Changed the monitor "main" of "town"', MONITOR[1:], {"alert_every_days": went(30, 90)}),
        (
            'Exported the counts of "town"',
            "datasets/town/counts",
            {name: went(None, value) for name, value in span.items()},
        ),
    ]
    assert logged() == through_the_api

    api.patch(alert, json={"verdict": None})
    api.put(MONITOR, json={})
    assert [changes for *_, changes in logged()] == [
        {"verdict": went("confirmed", None), "event_type": went("Norovirus", None)},
        {"alert_every_days": went(90, 30)},
    ]
    press(api, "close", id=id_, verdict="confirmed", event_type="Norovirus")
    press(api, "put-monitor", dataset="town", monitor="main", alert_every_days=90, direction="both")
    api.get("http://testserver/download/counts.csv?dataset=town")
    assert logged() == through_the_api

    # Looking, and saying again what is already so.
    api.post(f"{alert}/stability").raise_for_status()
    api.get(f"{MONITOR}/layer").raise_for_status()
    api.get("/datasets/nowhere/counts.csv")
    api.patch(alert, json={"verdict": "confirmed"}).raise_for_status()
    town.create(api)
    town.push(api, town.counts(surge=[159]))
    town.watch(api, alert_every_days=90)
    assert logged() == []

    for file in (f"alert.csv?id={id_}", "map.csv?dataset=town&monitor=main&at=2024-06-08"):
        api.get(f"http://testserver/download/{file}").raise_for_status()
    assert [entry[:2] for entry in logged()] == [
        ('Exported an alert\'s counts in "town"', f"alerts/{id_}"),
        ('Exported the file "town-2024-06-08.csv"', "datasets/town"),
    ]


def test_the_log_is_searched_by_thing_and_by_actor(api):
    def found(**query):
        return [e["action"] for e in api.get("/audit-log", params=query).json()["items"]]

    town.create(api)
    town.create(api, "town_2")
    post(api, HEADER + "L001,2024-03-01,5")
    post(api, HEADER + "L001,2024-03-01,6\nL001,2024-03-02,6")
    assert found(about="datasets/town") == [
        'Pushed counts to "town" for 2024-03-01 to 2024-03-02: 1 new, 1 corrected',
        'Pushed counts to "town" for 2024-03-01 to 2024-03-01: 1 new, 0 corrected',
        'Replaced the locations of "town"',
        'Made the dataset "town"',
    ]
    assert (len(found(actor="FOREWARN_ADMIN_KEY")), found(actor="Zoë")) == (6, [])


def test_no_secret_is_logged(api, logged):
    url = "http://me:hush1@127.0.0.1:9/hush2?token=hush3"
    secrets = ["hush", api.post("/webhooks", json={"url": url}).json()["secret"]]
    api.patch("/webhooks/1", json={"url": url + "4"}).raise_for_status()
    secrets.append(api.post("/webhooks/1/rotate-secret").json()["secret"])
    secrets.append(key := api.post("/keys", json={"name": "feed", "role": "feed"}).json()["key"])
    api.post("/users", json={"name": "Zoë", "role": "viewer", "password": "hush-hush-hush"})
    api.patch("/users/1", json={"password": "hush-hush-again"}).raise_for_status()
    secrets.append(api.post("/users/1/sign-in-links").json()["url"].partition("=")[2])
    town.create(api, description=f"Pasted by mistake: {key}")
    api.get("/datasets/town/counts.csv", params={"token": "hush5"}).raise_for_status()
    api.delete("/webhooks/1").raise_for_status()
    entries = logged()
    assert len(entries) == 11
    assert entries[1][2] == {"url": went("http://127.0.0.1:9/…", "http://127.0.0.1:9/…")}
    assert [secret for secret in secrets if secret in str(entries)] == []


def test_a_secret_is_known_by_its_name_at_any_depth_and_a_long_value_is_cut():
    after = {"api_key": "a", "source": {"headers": {"X": "b"}, "every": 5}, "long": "c" * 5000}
    found = {name: change["after"] for name, change in differences({}, after).items()}
    assert len(found.pop("long")) < 2100
    assert found == {"api_key": "(hidden)", "source": {"headers": "(hidden)", "every": 5}}


def test_a_change_that_no_service_describes_is_still_logged(api, logged, monkeypatch):
    monkeypatch.setattr(keys, "audit", Mock())
    api.post("/keys", json={"name": "feed", "role": "feed"}).raise_for_status()
    assert logged() == [(f"{audit.UNDESCRIBED} POST /api/v1/keys", None, None)]
    with transaction() as session:  # or it would fail this test, as it would any other
        session.execute(delete(AuditEntry))


@pytest.mark.parametrize(
    "path", ["/datasets/town/counts.csv", "http://testserver/download/counts.csv?dataset=town"]
)
def test_counts_that_cannot_be_logged_are_not_sent(api, monkeypatch, path):
    def away():
        raise exc.TimeoutError

    town.create(api)
    post(api, HEADER + "L001,2024-03-01,5")
    monkeypatch.setattr(answers, "transaction", away)
    answer = api.get(path)
    assert (answer.status_code, "L001" in answer.text) == (503, False)
