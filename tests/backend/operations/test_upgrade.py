"""A database that the release at schema 0002 wrote, against what that release said of it.

Most of its monitors now score in another way, so their history is replayed after the upgrade.
"""

import gzip
import json
from dataclasses import replace

import psycopg
import pytest

from forewarn_backend.core.database import now
from forewarn_backend.operations.schema import migrate
from forewarn_backend.runs import replaying
from forewarn_backend.work.attempts import LEASE, CancelledError
from tests.backend.operations import schema_0002 as saved
from tests.support import town
from tests.support.tables import baselines_per_period, scans_written
from tests.support.variations import further_unless
from tests.support.work import work, work_on_new_periods

RELEASED = json.loads(gzip.decompress(saved.ANSWERS.read_bytes()))
# For a monitor that takes no forecast, the release listed another monitor's baselines.
for when in ("before", "after"):
    RELEASED[when]["town"]["monitors"]["permutation"]["baselines"] = []
    # A Bayesian monitor now allows for the map's level, unless it asked not to.
    RELEASED[when]["town"]["monitors"]["learned"]["monitor"]["settings"]["change"] = "relative"
FAR_CORNER = [11, 14, 15]
# Monitors with an alert open in the town's corner, by dataset.
WATCHING = {
    "town": ("main", "named", "learned", "reference", "special", "simulated", "permutation"),
    "young": ("main",),
    "hourly": ("main",),
}


@pytest.fixture(autouse=True)
def upgraded(database, api, receiver, request):
    """A test may give a statement, to change what the release left."""
    with psycopg.connect(database) as connection:
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        connection.execute(gzip.decompress(saved.DUMP.read_bytes()))
        if statement := getattr(request, "param", None):
            connection.execute(f"SET search_path TO public; {statement}")
    migrate()
    api.patch("/webhooks/1", json={"url": receiver.url}).raise_for_status()


TIMES = ["before the replay", "during the replay", "after the replay"]


@pytest.fixture(params=further_unless(TIMES, "during the replay"))
def push(request, api, monkeypatch):
    """Pushes and runs a dataset's next period at that time, and then lets the replay end."""

    def push(name, counts):
        if request.param == "during the replay":
            draft_without_taking_over(monkeypatch)
        elif request.param == "after the replay":
            work()
        town.push(api, counts, -1, name=name)
        work_on_new_periods()
        for monitor in monitors(api, name):
            assert monitor["through"] == counts.calendar.label(counts.last)
            assert monitor["replaying"] == (request.param != "after the replay")
        at_once = len(deliveries(api))
        work(now() + 2 * LEASE)
        assert not any(monitor["replaying"] for monitor in monitors(api, name))
        assert len(deliveries(api)) == at_once

    return push


def draft_without_taking_over(monkeypatch):
    def stop(*_):
        raise CancelledError

    with monkeypatch.context() as held:
        held.setattr(replaying, "_take_over", stop)
        work()


def monitors(api, name):
    return api.get(f"/datasets/{name}/monitors").json()["items"]


def keep_only(api, *names, watching=None):
    for name in saved.COUNTS.keys() - set(names):
        api.delete(f"/datasets/{name}").raise_for_status()
    for name in names if watching else ():
        for monitor in saved.MONITORS[name].keys() - set(watching):
            api.delete(f"/datasets/{name}/monitors/{monitor}").raise_for_status()


def deliveries(api):
    return api.get("/webhooks/1/deliveries", params={"limit": 1000}).json()["items"]


def told(receiver, monitor="main"):
    ours = [event for event in receiver.events() if event["data"].get("monitor") == monitor]
    return [(event["type"], event["data"]["id"]) for event in ours]


def opened_in_corner(receiver):
    opened = (event["data"] for event in receiver.events() if event["type"] == "alert.opened")
    return [alert for alert in opened if town.CORNER_IDS.intersection(alert["locations"])]


def in_corner(api, name, monitor="main"):
    found = town.alerts(api, name, monitor=monitor, status="open")
    return [alert for alert in found if set(alert["locations"]) <= town.CORNER_IDS]


def not_growing(name):
    """The counts, with the corner little above the usual in the last period."""
    counts = replace(saved.COUNTS[name], values=saved.COUNTS[name].values.copy())
    counts.values[-1, 0, town.CORNER] = (counts.values[-1, 0, town.CORNER] / 12 * 1.1).round()
    return counts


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


def changes(api, *names):
    """From what the release last answered, but for saying that history is being replayed."""
    found = {name: saved.answers(api, name) for name in names}
    listed = differences(found, {name: RELEASED["before"][name] for name in names})
    return [each for each in listed if "/monitor/replaying: True" not in each]


def test_everything_reads_as_it_did_until_the_draft_takes_over(api, monkeypatch):
    assert changes(api, *saved.COUNTS) == []
    finished = RELEASED["finished run"]
    assert list(differences(api.get(f"/runs/{finished['id']}").json(), finished)) == []
    keep_only(api, *saved.UP_TO_DATE)
    draft_without_taking_over(monkeypatch)
    town.watch(api, monitor="passing")
    api.delete("/datasets/town/monitors/passing").raise_for_status()  # which tidies baselines
    assert changes(api, *saved.UP_TO_DATE) == []


def test_the_upgrade_sends_nothing_and_keeps_every_link_and_open_alert(api, receiver, database):
    keep_only(api, *saved.UP_TO_DATE)
    before = deliveries(api)
    assert work() > 0
    assert (deliveries(api), receiver.requests, work()) == (before, [], 0)
    for name in saved.UP_TO_DATE:
        released = RELEASED["before"][name]
        assert not any(monitor["replaying"] for monitor in monitors(api, name))
        for monitor, was in released["monitors"].items():
            frames = api.get(f"/datasets/{name}/monitors/{monitor}/frames?limit=1000").json()
            assert {frame["time"] for frame in frames["items"]} >= set(was["times"])
            for alert, history in zip(was["alerts"], was["histories"], strict=True):
                found = api.get(f"/alerts/{alert['id']}").raise_for_status().json()
                assert found["url"].endswith(alert["url"])
                if not alert["replayed"] or alert["verdict"]:
                    known = (
                        "status",
                        "opened",
                        "resolved",
                        "updates",
                        "verdict",
                        "acknowledged_by",
                    )
                    assert list(differences(found, {key: alert[key] for key in known})) == []
                    lines = api.get(f"/alerts/{alert['id']}/history").json()["items"]
                    assert list(differences(lines, history)) == []
        notices = api.get(f"/datasets/{name}/notices").json()["items"]
        assert {n["id"] for n in notices} >= {n["id"] for n in released["notices"]}
    assert baselines_per_period(database, "young") == {1}


@pytest.mark.parametrize("name", WATCHING)
def test_the_next_period_updates_the_open_alert_if_it_has_grown(api, receiver, push, name):
    keep_only(api, name, watching=WATCHING[name])
    before = {monitor: in_corner(api, name, monitor) for monitor in WATCHING[name]}
    push(name, saved.COUNTS[name])
    for monitor, [alert] in before.items():
        [still] = in_corner(api, name, monitor)
        assert (still["id"], len(still["updates"])) == (alert["id"], len(alert["updates"]) + 1)
        assert told(receiver, monitor).count(("alert.updated", alert["id"])) == 1, monitor
    assert opened_in_corner(receiver) == []
    assert told(receiver) == [("alert.updated", before["main"][0]["id"])]
    assert "feed.notice" not in [event["type"] for event in receiver.events()]


@pytest.mark.parametrize("name", WATCHING)
def test_the_next_period_is_silent_if_the_open_alert_has_not_grown(api, receiver, push, name):
    keep_only(api, name, watching=WATCHING[name])
    before = {monitor: in_corner(api, name, monitor) for monitor in WATCHING[name]}
    push(name, not_growing(name))
    for monitor, [alert] in before.items():
        [still] = in_corner(api, name, monitor)
        assert (still["id"], still["updates"]) == (alert["id"], alert["updates"]), monitor
        assert alert["id"] not in [id_ for _, id_ in told(receiver, monitor)], monitor
    assert opened_in_corner(receiver) == told(receiver) == []


@pytest.mark.parametrize("name", WATCHING)
def test_a_new_outbreak_is_told_once(api, receiver, push, name):
    keep_only(api, name, watching=["main"])
    counts = not_growing(name)
    counts.values[-1, 0, FAR_CORNER] *= 5
    push(name, counts)
    [new] = [a for a in town.alerts(api, name, status="open") if "L015" in a["locations"]]
    usual = not_growing(name).values[-1:]
    town.push(api, replace(counts, first=counts.last + 1, values=usual + (usual > 0)), name=name)
    work()
    assert told(receiver) == [("alert.opened", new["id"])]


def test_an_outbreak_that_only_history_shows_to_be_rare_is_told_when_the_replay_ends(
    api, receiver, monkeypatch
):
    keep_only(api, "town", watching=["main"])
    counts = not_growing("town")
    counts.values[-1, 0, FAR_CORNER] *= 5
    town.push(api, counts, -1)
    with monkeypatch.context() as unrated:
        unrated.setattr("forewarn.alerting.rater.Rater.rating", lambda *_: None)
        work_on_new_periods()
    assert told(receiver) == []
    work()
    [new] = [a for a in town.alerts(api, status="open") if "L015" in a["locations"]]
    assert told(receiver) == [("alert.opened", new["id"])]


_RESOLVED = """
    UPDATE alerts SET resolved = opened,
        state = jsonb_set(state::jsonb, '{resolved}', to_jsonb(opened))::json
    WHERE resolved IS NULL
"""


@pytest.mark.parametrize("upgraded", [_RESOLVED], indirect=True, ids=["resolved"])
@pytest.mark.parametrize("grows", [False, True])
def test_an_alert_that_had_resolved_is_sent_again_only_if_it_grows(api, receiver, push, grows):
    keep_only(api, "town", watching=["main"])
    push("town", saved.COUNTS["town"] if grows else not_growing("town"))
    assert [kind for kind, _ in told(receiver)] == ["alert.opened"] * grows


def test_monitors_whose_stages_are_the_same_replay_nothing_and_carry_on(api, receiver, database):
    keep_only(api, "town", watching=["main", *saved.SAME_KEYS])  # its verdict bears on baselines
    before = {monitor: scans_written(database, "town", monitor) for monitor in saved.SAME_KEYS}
    assert [each["name"] for each in monitors(api, "town") if each["replaying"]] == ["main"]
    assert work() == 1
    saved.push_next_period(api, "town")
    work()
    for monitor, migrated in before.items():
        was, after = (RELEASED[when]["town"]["monitors"][monitor] for when in ("before", "after"))
        assert len(migrated) == len(was["times"])
        written = scans_written(database, "town", monitor) - migrated
        assert [period for _, period, _ in written] == [saved.COUNTS["town"].last], monitor
        ids = {alert["id"] for alert in was["alerts"]}
        assert list(differences(saved.of_monitor(api, "town", monitor), after, monitor, ids)) == []
    wanted = [message for message in RELEASED["messages"] if message[1] in saved.SAME_KEYS]
    sent = [message for message in map(saved.gist, receiver.events()) if message[1] != "main"]
    assert sorted(sent) == sorted(wanted) != []


def test_settings_changed_before_the_upgrade_take_over_after_it_in_silence(api, receiver):
    keep_only(api, "changed")
    known = {alert["id"] for alert in town.alerts(api, "changed", status="open")}
    assert work() > 0
    assert receiver.requests == []
    assert {alert["id"] for alert in town.alerts(api, "changed", status="open")} == known
    saved.push_next_period(api, "changed")
    town.watch(api, "changed", "fresh", **saved.NEW_SETTINGS)
    work()
    found, fresh = (saved.of_monitor(api, "changed", name)["frames"] for name in ("main", "fresh"))
    scanned = [{field: frame[field] for field in ("heat", "clusters")} for frame in fresh]
    assert list(differences(found, scanned)) == []
    ours = (event for event in receiver.events() if event["data"].get("monitor") == "main")
    in_the_corner = [e for e in ours if town.CORNER_IDS & set(e["data"]["locations"])]
    assert [(e["type"], e["data"]["id"] in known) for e in in_the_corner] == [
        ("alert.updated", True)
    ]


def test_counts_pushed_before_the_upgrade_are_run_and_told_after_it(api, receiver):
    keep_only(api, "behind")
    work()
    assert api.get(f"/runs/{RELEASED['waiting run']}").json()["status"] == "done"
    wanted = [message for message in RELEASED["messages"] if message[0] == "behind"]
    assert sorted(map(saved.gist, receiver.events())) == sorted(wanted)
    assert len(receiver.requests) == len(saved.MONITORS["behind"])
    ids = {event["data"]["id"] for event in receiver.events()}
    assert {alert["id"] for alert in town.alerts(api, "behind", status="open")} == ids


_HALF_DONE = """
    UPDATE job_parts SET done = true, result = '{"outbreaks": [], "runs": [{"period": 19800,
        "scanned": true, "clusters": [[["L000"], 19800, "busier", 9.5, null, false]]}]}'
    WHERE stage = 0
"""


@pytest.mark.parametrize("upgraded", [_HALF_DONE], indirect=True, ids=["half done"])
def test_a_test_of_a_monitor_that_was_under_way_fails_and_says_why(api):
    keep_only(api, "town", watching=["main"])
    work()
    job = api.get(f"/jobs/{RELEASED['waiting test']}").json()
    assert job["status"] == "failed"
    assert job["error"] == "Forewarn was upgraded during the test. Start it again."
    api.post("/datasets/town/monitors/main/evaluations", json={}).raise_for_status()


def test_the_audit_log_of_the_release_still_reads(api):
    *_, second, _ = api.get("/audit-log", params={"limit": 1000}).json()["items"]
    said = (second["action"], second["about"], second["changes"])
    assert said == ("PUT /api/v1/datasets/town", None, None)


def test_a_push_of_the_release_can_be_undone_and_brought_back(api):
    before = api.get("/datasets/town/counts.csv").text
    last = api.get("/datasets/town/pushes").json()["items"][0]
    undone = api.post(f"/datasets/town/pushes/{last['revision']}/undo").json()
    assert (undone["removed"], undone["corrected"]) == (last["added"], last["corrected"])
    assert api.get("/datasets/town/counts.csv").text != before
    api.post(f"/datasets/town/pushes/{undone['revision']}/undo").raise_for_status()
    assert api.get("/datasets/town/counts.csv").text == before
