"""A database that the release at schema 0002 wrote, against what that release said of it."""

import gzip
import json

import psycopg
import pytest

from forewarn_backend.operations.schema import migrate
from tests.backend.operations import schema_0002 as saved
from tests.support import town
from tests.support.tables import scans_written
from tests.support.work import work

RELEASED = json.loads(gzip.decompress(saved.ANSWERS.read_bytes()))
# For a monitor that takes no forecast, the release listed another monitor's baselines.
for when in ("before", "after"):
    RELEASED[when]["town"]["monitors"]["permutation"]["baselines"] = []


@pytest.fixture(autouse=True)
def upgraded(database, api, receiver):
    with psycopg.connect(database) as connection:
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        connection.execute(gzip.decompress(saved.DUMP.read_bytes()))
    migrate()
    api.patch("/webhooks/1", json={"url": receiver.url}).raise_for_status()


def keep_only(api, *names):
    for name in saved.COUNTS.keys() - set(names):
        api.delete(f"/datasets/{name}").raise_for_status()


def deliveries(api):
    return api.get("/webhooks/1/deliveries", params={"limit": 1000}).json()["items"]


def differences(found, released, path="", same_ids=None):
    """A field that the release lacked is no difference. With `same_ids`, other ids may differ."""
    if isinstance(released, dict) and isinstance(found, dict):
        if same_ids is not None and released.get("id") not in same_ids:
            released = {field: released[field] for field in released.keys() - {"id", "url"}}
        for field, value in released.items():
            yield from differences(found.get(field, "absent"), value, f"{path}/{field}", same_ids)
    elif isinstance(released, list) and isinstance(found, list) and len(found) == len(released):
        for index, pair in enumerate(zip(found, released, strict=True)):
            yield from differences(*pair, f"{path}/{index}", same_ids)
    elif found != (pytest.approx(released, 1e-4, 2e-4) if type(released) is float else released):
        yield f"{path}: {found!r}, not {released!r}"


def differences_after(api, name):
    """From the release that was never interrupted. Alerts from before must keep their ids."""
    monitors = RELEASED["before"][name]["monitors"].values()
    ids = {alert["id"] for monitor in monitors for alert in monitor["alerts"]}
    return list(differences(saved.answers(api, name), RELEASED["after"][name], name, ids))


def assert_told_what_the_release_told(receiver, *names):
    wanted = [message for message in RELEASED["messages"] if message[0] in names]
    assert sorted(map(saved.gist, receiver.events())) == sorted(wanted)


def test_an_upgrade_runs_nothing_and_queues_no_message(api, receiver):
    keep_only(api, *saved.UP_TO_DATE)
    before = deliveries(api)
    assert work() == 0
    assert (deliveries(api), receiver.requests) == (before, [])


def test_frames_baselines_alerts_and_notices_read_as_they_did(api):
    def changed(*names):
        found = {name: saved.answers(api, name) for name in names}
        return list(differences(found, {name: RELEASED["before"][name] for name in names}))

    assert changed(*saved.COUNTS) == []
    finished = RELEASED["finished run"]
    assert list(differences(api.get(f"/runs/{finished['id']}").json(), finished)) == []
    work()
    assert changed(*saved.UP_TO_DATE) == []


def test_history_is_not_scanned_again_after_an_upgrade_or_at_the_next_period(api, database):
    keep_only(api, *saved.UP_TO_DATE)
    monitors = [(name, monitor) for name in saved.UP_TO_DATE for monitor in saved.MONITORS[name]]
    before = {names: scans_written(database, *names) for names in monitors}
    work()
    for name in saved.UP_TO_DATE:
        saved.push_next_period(api, name)
    work()
    for (name, monitor), migrated in before.items():
        assert len(migrated) == len(RELEASED["before"][name]["monitors"][monitor]["times"])
        written = scans_written(database, name, monitor) - migrated
        assert [period for _, period, _ in written] == [saved.COUNTS[name].last], (name, monitor)


def test_the_next_period_updates_the_alert_that_was_open(api, receiver):
    keep_only(api, "town")
    [alert] = town.alerts(api, monitor="main", status="open")
    saved.push_next_period(api, "town")
    work()
    [still] = town.alerts(api, monitor="main", status="open")
    assert (still["id"], len(still["updates"])) == (alert["id"], len(alert["updates"]) + 1)
    told = [event for event in receiver.events() if event["data"].get("monitor") == "main"]
    assert [(e["type"], e["data"]["id"]) for e in told] == [("alert.updated", alert["id"])]


@pytest.mark.parametrize("name", saved.UP_TO_DATE)
def test_the_next_period_gives_what_an_uninterrupted_service_gave(api, receiver, name):
    keep_only(api, name)
    saved.push_next_period(api, name)
    work()
    assert differences_after(api, name) == []
    assert_told_what_the_release_told(receiver, name)


def test_settings_changed_before_the_upgrade_take_over_after_it_in_silence(api, receiver):
    keep_only(api, "changed")
    known = {alert["id"] for alert in town.alerts(api, "changed", status="open")}
    assert work() > 0
    assert receiver.requests == []
    assert {alert["id"] for alert in town.alerts(api, "changed", status="open")} == known
    saved.push_next_period(api, "changed")
    work()
    found = saved.answers(api, "changed")["monitors"]["main"]["frames"]
    released = RELEASED["after"]["changed"]["monitors"]["main"]["frames"]
    scanned = [{field: frame[field] for field in ("heat", "clusters")} for frame in released]
    assert list(differences(found, scanned)) == []
    assert "alert.opened" not in [event["type"] for event in receiver.events()]


def test_counts_pushed_before_the_upgrade_are_run_and_told_after_it(api, receiver):
    keep_only(api, "behind")
    work()
    assert api.get(f"/runs/{RELEASED['waiting run']}").json()["status"] == "done"
    assert differences_after(api, "behind") == []
    assert_told_what_the_release_told(receiver, "behind")
    assert len(receiver.requests) == len(saved.MONITORS["behind"])
