"""An extreme alert gets through filters, snoozes and verdicts."""

import json
from datetime import timedelta

import numpy as np
import pytest
from sqlalchemy import select

from forewarn.alerting.wording import AFTER_GAP
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.database import now, transaction
from forewarn_backend.monitors.tables import Frame
from tests.support import town
from tests.support.calls import bearer, start
from tests.support.work import work


@pytest.fixture
def counts():
    """An ordinary rise on day 158 that is extreme at one clinic on 159, and over by the end."""
    panel = town.quiet_counts(days=175)
    panel.values[158:160, 0, town.CORNER] = 35
    panel.values[159, 0, 0] = 300
    return panel


@pytest.fixture
def alert(api, counts):
    start(api, counts, stop=159)
    [found] = [each for each in town.alerts(api, status="open") if "L000" in each["locations"]]
    assert found["level"] == "ordinary"
    return f"/alerts/{found['id']}"


def push(api, counts, first, stop=None):
    town.push(api, counts, first, stop)
    work()


def sent(api, webhook, alert):
    log = api.get(f"/webhooks/{webhook}/deliveries").json()["items"][::-1]
    ours = [each["body"] for each in log if alert.endswith(str(each["body"]["data"].get("id")))]
    return [(body["type"], body["data"]["level"]) for body in ours]


def test_the_level_is_the_highest_reached_in_lists_and_frames(api, alert, counts):
    assert town.alerts(api, level="extreme") == []
    push(api, counts, 159)
    [found] = town.alerts(api, level="extreme")
    assert (alert.endswith(found["id"]), found["status"]) == (True, "resolved")
    assert [update["level"] for update in found["updates"]][:2] == ["ordinary", "extreme"]
    assert found["id"] not in [each["id"] for each in town.alerts(api, level="ordinary")]
    assert api.get("/alerts", params={"level": "high"}).status_code == 422
    frames = api.get("/datasets/town/monitors/main/frames").json()["items"]
    levels = [a["level"] for frame in frames for a in frame["alerts"] if a["id"] == found["id"]]
    assert (levels[0], set(levels[1:])) == ("ordinary", {"extreme"})


def test_each_channel_hears_its_levels_and_the_end_of_what_it_heard(api, alert, counts, receiver):
    for filters in (
        {"levels": ["extreme"]},
        {"levels": ["extreme"], "events": ["alert.opened"]},
        {"levels": ["ordinary"]},
    ):
        made = api.post("/webhooks", json={"url": receiver.url, **filters}).raise_for_status()
        assert made.json()["levels"] == filters["levels"]
    push(api, counts, 159)
    extreme, openings, ordinary = (sent(api, number, alert) for number in (1, 2, 3))
    assert (extreme[0], extreme[-1]) == (
        ("alert.updated", "extreme"),
        ("alert.resolved", "extreme"),
    )
    assert openings == [("alert.opened", "extreme")]
    assert ordinary == [("alert.resolved", "extreme")]


def test_a_message_says_that_an_alert_has_turned_extreme(api, alert, counts, receiver):
    slack = {"url": receiver.url, "channel": "slack", "levels": ["extreme"]}
    api.post("/webhooks", json=slack).raise_for_status()
    push(api, counts, 159)
    first, *_, last = (json.loads(body)["attachments"][0] for _, body in receiver.requests)
    assert first["fallback"] == "EXTREME alert: town / main"
    assert "It had been an ordinary alert since 2024-06-07." in first["blocks"][1]["text"]["text"]
    assert last["fallback"] == "EXTREME alert has ended: town / main"


@pytest.mark.parametrize("how", ["snoozed", "closed"])
def test_an_extreme_update_gets_through_and_keeps_the_triage(api, alert, counts, receiver, how):
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    changes = {
        "snoozed": {"snoozed_until": (now() + timedelta(days=1)).isoformat()},
        "closed": {"verdict": "confirmed", "event_type": "flu"},
    }[how] | {"assignee": "duty desk"}
    before = api.patch(alert, json=changes).raise_for_status().json()
    push(api, counts, 159, 160)
    after = api.get(alert).json()
    assert sent(api, 1, alert) == [("alert.updated", "extreme")]
    assert (before["escalated"], after["escalated"]) == (False, True)
    assert [after[field] for field in changes] == [before[field] for field in changes]
    last = api.get(f"{alert}/history").json()["items"][-1]
    assert (last["by"], last["text"][:21]) == ("Forewarn", "Needs attention again")
    assert not api.patch(alert, json={"acknowledged": True}).json()["escalated"]


def test_what_was_stored_before_there_were_levels_is_ordinary(api, alert):
    def old(value):
        if isinstance(value, dict):
            return {key: old(each) for key, each in value.items() if key not in ("level", "core")}
        return list(map(old, value)) if isinstance(value, list) else value

    with transaction() as session:
        for row in session.scalars(select(SavedAlert)):
            row.state = old(row.state)
        for frame in session.scalars(select(Frame)):
            frame.result, frame.alerts = old(frame.result), old(frame.alerts)
    assert api.get(alert).json()["level"] == "ordinary"
    frame = api.get("/datasets/town/monitors/main/frames").json()["items"][-1]
    assert {each["level"] for each in (*frame["clusters"], *frame["alerts"])} == {"ordinary"}


def test_a_viewer_sees_the_level_and_not_a_hidden_count(api, alert, counts):
    counts.values[159, 0, 0] = 99
    push(api, counts, 159, 160)
    api.put("/datasets/town", json={"cadence": "day", "mask_below": 100}).raise_for_status()
    answer = api.get("/datasets/town/monitors/main/frames", headers=bearer(api, "viewer"))
    [shown] = [each for each in answer.json()["items"][-1]["alerts"] if alert.endswith(each["id"])]
    assert (shown["level"], (shown["extreme"] or {}).get("L000")) == ("extreme", None)


def test_a_hidden_extreme_count_is_blank_and_its_sentence_still_says_that_it_follows_a_gap(api):
    counts = town.quiet_counts(days=60)
    counts.values[-2:, 0, [0, 1]] = [[np.nan, np.nan], [300, 400]]
    start(api, counts)
    town.create(api, mask_below=350)
    frames = api.get("/datasets/town/monitors/main/frames?limit=1", headers=bearer(api, "viewer"))
    [shown] = [alert for alert in frames.json()["items"][0]["alerts"] if alert.get("extreme")]
    assert shown["extreme"] == {"L000": None, "L001": 400}
    assert shown["summary"].endswith(f"against under 350){AFTER_GAP}")
