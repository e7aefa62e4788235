from datetime import timedelta

import pytest

from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.alerts import verdicts
from forewarn_backend.core.database import now, transaction
from forewarn_backend.datasets import service as datasets
from tests.support import town
from tests.support.work import work


@pytest.fixture
def counts():
    """A surge on day 158 that is far stronger on 159, but not extreme, and is over by the end."""
    panel = town.counts(days=175, surge=[158, 159])
    panel.values[159, 0, town.CORNER] *= 2
    return panel


@pytest.fixture
def alert(api, counts):
    town.create(api)
    town.push(api, counts, stop=159)
    town.watch(api)
    work()
    [found] = town.alerts(api, status="open")
    return f"/alerts/{found['id']}"


def history(api, alert):
    return [remark["text"] for remark in api.get(f"{alert}/history").json()["items"]]


def test_each_change_is_recorded_once_and_leaves_the_rest(api, alert):
    for _ in range(2):
        api.patch(alert, json={"acknowledged": True, "assignee": "duty desk"}).raise_for_status()
    api.post(f"{alert}/comments", json={"text": " Rang the lab "}).raise_for_status()
    changed = api.patch(alert, json={"verdict": "confirmed", "event_type": "flu"}).json()
    assert (changed["assignee"], changed["event_type"]) == ("duty desk", "flu")
    changed = api.patch(alert, json={"verdict": "false_alarm", "assignee": None}).json()
    assert (changed["assignee"], changed["event_type"]) == (None, None)
    assert history(api, alert) == [
        *("Acknowledged", "Assigned to duty desk", "Rang the lab", "Closed as confirmed: flu"),
        *("Unassigned", "Closed as a false alarm"),
    ]


def test_a_refused_change_stores_nothing(api, alert):
    for body in (
        {"acknowledged": True, "event_type": "flu"},
        {"acknowledged": True, "snoozed_until": "2001-01-01T00:00Z"},
        {"verdict": "maybe"},
    ):
        assert api.patch(alert, json=body).status_code == 422
    assert api.post(f"{alert}/comments", json={"text": "  "}).status_code == 422
    assert (history(api, alert), api.get(alert).json()["acknowledged_by"]) == ([], None)


@pytest.mark.parametrize("quietened", [None, "snoozed", "closed"])
def test_a_snoozed_or_closed_alert_sends_only_its_end(api, alert, counts, receiver, quietened):
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    until = (now() + timedelta(days=1)).isoformat()
    changes = {"snoozed": {"snoozed_until": until}, "closed": {"verdict": "confirmed"}}
    api.patch(alert, json=changes.get(quietened, {})).raise_for_status()
    town.push(api, counts, first=159)
    work()
    sent = [e["type"] for e in receiver.events() if alert.endswith(str(e["data"].get("id")))]
    assert sent == ["alert.updated"] * (quietened is None) + ["alert.resolved"]


def test_a_verdict_names_the_cells_and_outlives_a_new_replay(api, alert, counts):
    api.patch(alert, json={"verdict": "confirmed", "event_type": "flu"}).raise_for_status()
    town.watch(api, max_window=3)
    work()
    with transaction() as session:
        [judged] = verdicts.of_dataset(session, datasets.find(session, SYSTEM, "town"))
    day = counts.first + 158
    assert judged == (tuple(sorted(town.CORNER_IDS)), day, day, "confirmed", "flu", "busier")
