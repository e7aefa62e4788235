"""An alert follows its counts, and whoever was told of it is told once."""

from datetime import timedelta
from email import message_from_bytes, policy

import pytest

from forewarn_backend.core.database import now
from tests.support import build, pages, town
from tests.support.calls import end_snoozes, start
from tests.support.mail import MAIL, mail_server
from tests.support.receiver import Receiver
from tests.support.work import work

DAYS = 60


class Outbreak:
    """Three clinics at 60 a day for two days, where 20 is usual. Its alert has been sent."""

    def __init__(self, api, receiver, inbox):
        self.api, self.receiver, self.inbox = api, receiver, inbox
        self.counts = town.counts(DAYS + 10)
        self.counts.values[:] //= 2
        self.usual = self.counts.values[DAYS - 2 : DAYS, 0, town.CORNER].copy()
        self.counts.values[DAYS - 2 : DAYS, 0, town.CORNER] = 60
        api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
        api.post(
            "/webhooks", json={"url": f"smtp://127.0.0.1:{inbox.port}", **MAIL}
        ).raise_for_status()
        start(api, self.counts, stop=DAYS)
        [found] = town.alerts(api, status="open")
        self.path, self.id = f"/alerts/{found['id']}", found["id"]
        assert (found["observed"], self.news()) == (360, [("alert.opened", "New alert")])

    @property
    def alert(self):
        return self.api.get(self.path).json()

    def correct(self, values, places=town.CORNER, stop=DAYS):
        self.counts.values[DAYS - 2 : DAYS, 0, places] = values
        self.push(DAYS - 2, stop)

    def push(self, first, stop):
        town.push(self.api, self.counts, first, stop)
        work()

    def news(self):
        """The type of each webhook about it since last asked, with the heading of its mail."""
        mails = [message_from_bytes(m.content, policy=policy.default) for m in self.inbox.mail]
        pairs = zip(self.receiver.events(), mails, strict=True)
        self.last = [(event, mail) for event, mail in pairs if event["data"]["id"] == self.id]
        self.receiver.requests.clear()
        self.inbox.mail.clear()
        return [
            (e["type"], m["subject"].removeprefix("[Forewarn] ").split(":")[0])
            for e, m in self.last
        ]

    def history(self):
        return [step["text"] for step in self.api.get(f"{self.path}/history").json()["items"]]

    def page(self):
        return pages.text(pages.shown(self.api, "/alert", f"?id={self.id}"))


@pytest.fixture
def outbreak(api, receiver):
    with mail_server() as inbox:
        yield Outbreak(api, receiver, inbox)


def test_counts_corrected_to_the_usual_withdraw_it(api, outbreak):
    said = outbreak.alert["summary"]
    outbreak.correct(outbreak.usual)
    alert = outbreak.alert
    assert (alert["status"], alert["ended_because"]) == ("resolved", "corrected")
    assert alert["observed"] == outbreak.usual.sum() and "busier" not in alert["summary"]
    assert outbreak.news() == [("alert.resolved", "Alert withdrawn")]
    [(event, mail)] = outbreak.last
    assert event["data"].items() >= alert.items() and said in event["data"]["correction"]
    assert alert["summary"] in " ".join(mail.get_body().get_content().split())
    [step] = outbreak.history()
    assert said in step and alert["summary"] in step
    page = outbreak.page()
    assert "Withdrawn" in page and "Still going" not in page and "firm core" not in page
    frames = api.get("/datasets/town/monitors/main/frames").json()["items"]
    assert outbreak.id not in [shown["id"] for frame in frames for shown in frame["alerts"]]
    outbreak.push(DAYS, None)
    assert outbreak.news() == []


def test_a_correction_at_one_clinic_renames_it_and_its_firm_core(api, outbreak):
    def core():
        api.post(f"{outbreak.path}/stability").raise_for_status()
        work()
        return set(api.post(f"{outbreak.path}/stability").json()["result"]["core"])

    assert core() == town.CORNER_IDS
    outbreak.correct(18, places=[4])
    alert = outbreak.alert
    assert (alert["status"], alert["observed"]) == ("open", 240)
    assert alert["summary"].startswith("2 locations")
    assert core() == set(alert["locations"]) == {"L000", "L001"}
    assert outbreak.news() == [("alert.updated", "Alert corrected")]
    first = api.post(f"{outbreak.path}/stability").json()["id"]
    outbreak.correct(55, places=[0])
    assert api.post(f"{outbreak.path}/stability").json()["id"] != first
    assert outbreak.news() == [("alert.updated", "Alert corrected")]


def test_a_late_row_elsewhere_changes_and_sends_nothing(outbreak):
    before = outbreak.alert
    outbreak.correct(23, places=[15])
    assert (outbreak.news(), outbreak.history()) == ([], [])
    assert (outbreak.alert["observed"], outbreak.alert["version"]) == (360, before["version"])


def test_a_correction_that_comes_with_its_end_is_one_message(outbreak):
    outbreak.correct(55, stop=None)
    assert outbreak.news() == [("alert.resolved", "Alert has ended")]
    [(event, _)] = outbreak.last
    assert (event["data"]["observed"], event["data"]["ended_because"]) == (330, "subsided")
    assert "(360 against" in event["data"]["correction"]


def test_one_that_has_ended_is_still_withdrawn(outbreak):
    outbreak.push(DAYS, None)
    ended = outbreak.alert["resolved"]
    assert outbreak.news() == [("alert.resolved", "Alert has ended")]
    outbreak.correct(outbreak.usual)
    assert (outbreak.alert["ended_because"], outbreak.alert["resolved"]) == ("corrected", ended)
    assert outbreak.news() == [("alert.resolved", "Alert withdrawn")]


def test_a_snooze_holds_corrections_back_until_it_runs_out_but_not_a_withdrawal(api, outbreak):
    snooze = {"snoozed_until": (now() + timedelta(hours=4)).isoformat()}
    api.patch(outbreak.path, json=snooze).raise_for_status()
    outbreak.correct(55)
    outbreak.correct(50)
    assert (outbreak.alert["observed"], outbreak.news()) == (300, [])
    end_snoozes(now())
    work()
    work()
    assert outbreak.news() == [("alert.updated", "Alert corrected")]
    assert "(360 against" in outbreak.last[0][0]["data"]["correction"]
    outbreak.correct(outbreak.usual)
    assert outbreak.news() == [("alert.resolved", "Alert withdrawn")]


def test_a_mistyped_count_is_extreme_only_until_it_is_corrected(api, outbreak, request):
    only_extreme = Receiver().__enter__()
    request.addfinalizer(only_extreme.__exit__)
    api.post("/webhooks", json={"url": only_extreme.url, "levels": ["extreme"]}).raise_for_status()
    api.patch(outbreak.path, json={"verdict": "confirmed"}).raise_for_status()
    outbreak.correct([[600], [60]], places=[0])
    assert (outbreak.alert["level"], outbreak.alert["escalated"]) == ("extreme", True)
    assert outbreak.news() == [("alert.updated", "EXTREME alert")]
    outbreak.correct(60)
    assert (outbreak.alert["level"], outbreak.alert["observed"]) == ("ordinary", 360)
    assert outbreak.news() == [("alert.updated", "Alert corrected")]
    assert "600" not in outbreak.page().partition("History")[0]
    assert [event["data"]["level"] for event in only_extreme.events()] == ["extreme", "ordinary"]


def test_an_outbreak_that_is_sent_again_after_its_withdrawal_alerts_afresh(api, outbreak):
    outbreak.correct(outbreak.usual)
    outbreak.correct(60)
    [again] = town.alerts(api, status="open")
    assert again["id"] != outbreak.id and again["observed"] == outbreak.alert["observed"] == 360
    assert not again["replayed"]


def test_a_change_of_streams_ends_it_with_the_reason_and_keeps_its_evidence(api, receiver):
    counts = town.counts(DAYS, surge=[DAYS - 2, DAYS - 1]).values[:, 0]
    both = build.panel([*zip(counts, town.quiet_counts(DAYS).values[:, 0], strict=True)])
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    town.create(api)
    town.push_streams(api, both)
    town.watch(api, streams=["a"])
    work()
    [before] = town.alerts(api, status="open")
    assert before["streams"] == ["a"] and " in a since" in before["summary"]
    town.watch(api, streams=["b"])
    work()
    after = api.get(f"/alerts/{before['id']}").json()
    assert (after["status"], after["ended_because"]) == ("resolved", "monitor_changed")
    sent = [e["type"] for e in receiver.events() if e["data"]["id"] == before["id"]]
    assert sent == ["alert.opened", "alert.resolved"]
    page = pages.shown(api, "/alert", f"?id={before['id']}")
    assert pages.rows(page, "Tfoot")[0][1] == f"{before['observed']:.0f}"
    assert "no data" not in pages.text(page) and "Still going" not in pages.text(page)


def test_a_renamed_stream_keeps_its_alert_open_under_the_new_name(api, receiver):
    flu, rash = town.counts(DAYS, surge=[DAYS - 1]), town.quiet_counts(DAYS)
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    town.create(api)
    town.push_streams(api, build.panel([*zip(flu.values[:, 0], rash.values[:, 0], strict=True)]))
    town.watch(api, streams=["a"])
    work()
    [before], sent = town.alerts(api, status="open"), receiver.events()
    api.patch("/datasets/town/streams/a", json={"name": "flu"}).raise_for_status()
    work()
    [after] = town.alerts(api, status="open")
    assert (after["id"], after["streams"], receiver.events()) == (before["id"], ["flu"], sent)
    assert after["summary"] == before["summary"].replace(" in a ", " in flu ")
    table = api.get(f"/alerts/{after['id']}/locations").json()["items"]
    assert sum(row["observed"] for row in table) == before["observed"]


def test_an_alert_on_a_removed_stream_is_withdrawn_and_takes_no_other_streams_counts(api, outbreak):
    town.push_streams(api, build.panel(town.quiet_counts(DAYS).values, streams=("rash",)))
    work()
    api.delete("/datasets/town/streams/count").raise_for_status()
    work()
    alert = outbreak.alert
    assert (alert["streams"], alert["observed"], alert["ended_because"]) == (
        ["count"],
        0,
        "corrected",
    )
    assert "Its stream has been removed" in outbreak.page()


def test_blanked_counts_are_said_to_be_taken_back_and_not_to_be_zero(outbreak):
    expected = outbreak.alert["expected"]
    outbreak.correct(float("nan"))
    assert outbreak.news() == [("alert.resolved", "Alert withdrawn")]
    assert outbreak.alert["summary"].endswith("have been taken back")
    assert "add up to" not in outbreak.page()
    outbreak.correct(60)
    assert (outbreak.alert["observed"], outbreak.alert["expected"]) == (360, expected)


def test_a_trickle_after_its_end_is_recorded_and_not_sent(outbreak):
    outbreak.push(DAYS, None)
    outbreak.news()
    outbreak.correct([[61], [60]], places=[0])
    assert (outbreak.alert["observed"], outbreak.news(), len(outbreak.history())) == (361, [], 1)


def test_under_new_settings_a_correction_moves_it_by_just_what_was_corrected(api, outbreak):
    town.watch(api, max_window=1)
    work()
    before = outbreak.alert
    outbreak.correct([[60], [61]], places=[0])
    assert (outbreak.alert["start"], outbreak.alert["observed"]) == (
        before["start"],
        before["observed"] + 1,
    )


def test_a_late_row_does_not_make_one_that_is_no_longer_found_end_as_subsided(api, outbreak):
    town.watch(api, direction="quieter")
    work()
    outbreak.correct(23, places=[15])
    outbreak.push(DAYS, None)
    assert outbreak.alert["ended_because"] == "monitor_changed"
    assert outbreak.news() == [("alert.resolved", "Alert no longer followed")]
