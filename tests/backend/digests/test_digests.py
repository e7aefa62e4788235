import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from forewarn_backend.core.database import now, transaction
from forewarn_backend.digests.due import queue_due_digests
from forewarn_backend.notify import outbox, wording
from forewarn_backend.work.clock import next_time
from tests.support import diseases
from tests.support.work import work

ORDINARY = {"id": "0" * 32, "level": "ordinary", "updates": [{"level": "ordinary"}]}
EXTREME = ORDINARY | {"level": "extreme", "updates": [*ORDINARY["updates"], {"level": "extreme"}]}


def add(api, receiver, **fields):
    made = api.post("/webhooks", json={"url": receiver.url, "digest": "day", **fields})
    return made.raise_for_status().json()


def tick(days=0):
    with transaction() as session:
        queue_due_digests(session, now() + timedelta(days))


def sent(api, id_=1):
    return [each["body"] for each in api.get(f"/webhooks/{id_}/deliveries").json()["items"]][::-1]


def test_ordinary_alerts_wait_for_one_message_which_comes_on_a_quiet_day_too(api, receiver):
    counts = diseases.counts((15, "location == 'A' and day >= 60"), days=61, rates={"flu": 30})
    diseases.create(api, counts.query("time < '2024-03-01'"), monitor={"alert_every_days": 365})
    work()
    for fields in ({}, {"areas": ["East"]}, {"digest": "off"}):
        add(api, receiver, **fields)
    tick(1)
    [quiet] = sent(api)
    assert (quiet["type"], quiet["data"]["alerts"]) == ("digest", [])
    assert quiet["data"]["summary"].startswith("No new alert since")
    [checked] = quiet["data"]["checked"]
    assert checked["summary"] == "ed: 1 stream at 6 locations checked up to Thu 29 Feb 2024."

    diseases.push(api, counts)
    tick(2)
    assert "NOT fully checked: ed" in sent(api)[-1]["data"]["summary"]
    work()
    [at_once] = sent(api, 3)
    assert (at_once["type"], len(sent(api))) == ("alert.opened", 2)

    for day in (3, 3, 4):
        tick(day)
    work()
    news, later = (each["data"] for each in sent(api)[2:])
    assert news["alerts"] == [at_once["data"] | {"events": ["alert.opened"]}]
    assert news["summary"].startswith("1 new alert since")
    assert later["from"] == news["to"]
    assert "1 still open from before" in later["summary"]
    east = sent(api, 2)[2]["data"]
    assert (east["alerts"], east["checked"][0]["locations"]) == ([], 3)
    api.patch(f"/alerts/{at_once['data']['id']}", json={"verdict": "false_alarm"})
    tick(5)
    assert sent(api)[-1]["data"]["alerts"] == []
    text = wording.Message.of({"type": "digest", "data": news}).text
    assert f"\nNew: {at_once['data']['summary']} (ed)\n" in text


@pytest.mark.parametrize(
    ("days", "why"),
    [
        (8, "had too few counts to check"),
        pytest.param(63, "3 of 6 locations were silent", marks=pytest.mark.further),
    ],
)
def test_a_monitor_that_is_learning_or_half_blind_has_not_checked(api, receiver, days, why):
    counts = diseases.counts(days=days, rates={"flu": 30})
    diseases.create(api, counts.query("location < 'D' or time < '2024-02-28'"))
    work()
    add(api, receiver)
    tick(1)
    [digest] = sent(api)
    assert "NOT fully checked: ed" in digest["data"]["summary"]
    assert why in digest["data"]["checked"][0]["summary"]


def test_extreme_alerts_and_silent_feeds_do_not_wait(api, receiver):
    add(api, receiver)
    add(api, receiver, events=["alert.opened"])
    with transaction() as session:
        outbox.announce(session, "alert.opened", ORDINARY, now())
        outbox.announce(session, "alert.updated", EXTREME, now())
        outbox.announce(session, "alert.resolved", EXTREME | {"level": "ordinary"}, now())
        outbox.announce(session, "feed.stale", {}, now())
    assert [each["type"] for each in sent(api)] == ["alert.updated", "alert.resolved", "feed.stale"]
    assert [(e["type"], e["data"]["level"]) for e in sent(api, 2)] == [("alert.opened", "extreme")]


def test_changes_move_the_next_digest_and_switching_it_off_sends_a_last_one(api, receiver):
    def change(**fields):
        return api.patch("/webhooks/1", json=fields)

    add(api, receiver)
    weekly = {"digest": "week", "digest_weekday": "friday", "digest_timezone": "Asia/Taipei"}
    due = datetime.fromisoformat(change(**weekly, digest_hour=17).json()["digest_due_at"])
    assert f"{due.astimezone(ZoneInfo('Asia/Taipei')):%A %H:%M}" == "Friday 17:00"
    assert "not a time zone" in change(digest_timezone="Mars").json()["detail"]
    assert change(digest_hour=24).status_code == 422

    change(enabled=False)
    tick(8)
    change(enabled=True)
    tick()
    assert sent(api) == []
    change(digest="off")
    tick()
    tick(8)
    [last] = sent(api)
    assert "Nothing was checked" in last["data"]["summary"]
    assert api.get("/webhooks/1").json()["digest_due_at"] is None


def test_a_long_digest_is_cut_between_lines_for_chat_and_is_whole_in_email():
    alert = {"summary": "A & <b>\n" * 9, "level": "ordinary", "dataset": "ed", "status": "open"}
    data = {"to": "2024-03-01T08:00", "summary": "Many.", "url": "", "alerts_left_out": 2}
    data |= {"alerts": [alert | {"events": []}] * 100}
    data |= {"checked": [{"summary": "ed: Its feed is silent.", "up_to_date": False}]}
    message = wording.Message.of({"type": "digest", "data": data})
    slack = wording.for_slack(message)["attachments"][0]["blocks"][1]["text"]["text"]
    assert 2500 < len(slack) <= 3000
    assert slack.startswith("Many.\ned: Its feed is silent.\nStill open: A &amp; &lt;b&gt; A")
    assert slack.endswith("(ed)\nThe rest is in Forewarn.")
    assert "The rest is in Forewarn." in json.dumps(wording.for_teams(message))
    assert message.text.count("Still open") == 100
    assert message.text.endswith("And 2 more alerts.")


@pytest.mark.parametrize(
    ("after", "hour", "wanted"),
    [
        ("2024-03-30T08:00", 8, "2024-03-31T07:00"),  # the clocks go forward
        ("2024-03-30T12:00", 1, "2024-03-31T01:00"),  # an hour that they skip
        ("2024-10-27T00:00", 1, "2024-10-28T01:00"),  # and one that they repeat
    ],
)
def test_a_daily_time_follows_the_local_clock_and_comes_once(after, hour, wanted):
    after, wanted = (datetime.fromisoformat(text).replace(tzinfo=UTC) for text in (after, wanted))
    assert next_time(after, ZoneInfo("Europe/London"), hour) == wanted


@pytest.mark.further
def test_a_digest_tells_again_of_an_extreme_alert_that_went_at_once(api, receiver):
    counts = diseases.counts((900, "location == 'A' and day >= 60"), days=61, rates={"flu": 30})
    diseases.create(api, counts.query("time < '2024-03-01'"), monitor={"alert_every_days": 365})
    work()
    add(api, receiver)
    diseases.push(api, counts)
    work()
    [at_once] = receiver.events()
    assert (at_once["type"], at_once["data"]["level"]) == ("alert.opened", "extreme")
    tick(1)
    assert "\nNew: EXTREME: Clinic A" in wording.Message.of(sent(api)[-1]).text
