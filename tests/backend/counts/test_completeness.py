"""Completeness counts what arrived."""

from datetime import date, timedelta

from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.core.database import now, transaction
from forewarn_backend.counts.silence import silent_locations
from forewarn_backend.datasets import service as datasets
from tests.support import town
from tests.support.calls import HEADER, post

IDS = list(town.GEOGRAPHY.locations.ids)
LAST = date(2024, 3, 31)


def send(api, stops, streams=("fever",), last=LAST):
    """Sixty days of 20, less the last days that `stops` gives for a (location, stream)."""
    rows = (
        f"{id_},{last - timedelta(back)},{stream},20\n"
        for id_ in IDS
        for stream in streams
        for back in range(stops.get((id_, stream), 0), 60)
    )
    post(api, "location,time,stream,count\n" + "".join(rows)).raise_for_status()


def completeness(api, **query):
    return api.get("/datasets/town/completeness", params=query).raise_for_status().json()


def silent(day=LAST, streams=None):
    with transaction() as session:
        dataset = datasets.find(session, SYSTEM, "town")
        return silent_locations(session, dataset, dataset.calendar.parse(str(day)), streams)


def test_clinics_that_send_no_rows_are_not_complete(api):
    town.create(api)
    assert silent() == []
    send(api, {(id_, "fever"): 5 for id_ in IDS[7:]})
    found = completeness(api, limit=10)
    assert found["arrivals"]["share"] == 1 - 9 * 5 / (16 * 60)
    assert found["periods"][-1]["arrivals"]["share"] == 7 / 16
    assert (found["locations_with_gaps"], found["locations_silent"]) == (9, 9)
    assert [(row["location"], row["is_silent"], row["last_sent"]) for row in found["worst"]] == [
        *((id_, True, "2024-03-26") for id_ in IDS[7:]),
        ("L000", False, "2024-03-31"),
    ]
    assert found["not_listed"] == 6
    assert completeness(api, to="2024-03-26")["arrivals"]["share"] == 1
    assert (silent(), silent("2024-03-26"), silent("2020-01-01")) == (IDS[7:], [], [])
    assert silent("2026-01-01") == IDS

    post(api, "location,time,stream,count\nL007,2024-03-31,fever,0").raise_for_status()
    assert silent() == IDS[8:]
    assert completeness(api)["worst"][8]["arrivals"]["silent"] == 4


def test_a_stream_that_stops_is_seen_while_another_goes_on(api):
    town.create(api)
    stops = {(id_, "rash"): 20 for id_ in IDS} | {("L003", "fever"): 30}
    send(api, stops, ("fever", "rash"))
    found = completeness(api)
    assert [(s["stream"], s["locations_silent"]) for s in found["streams"]] == [
        ("fever", 1),
        ("rash", 16),
    ]
    assert [(row["location"], row["stream"]) for row in found["worst"][:2]] == [
        ("L003", "fever"),
        ("L000", "rash"),
    ]
    assert completeness(api, stream="rash")["arrivals"]["share"] == 40 / 60
    assert (silent(), silent(streams=["rash"])) == (["L003"], IDS)


def test_a_zero_that_was_sent_is_told_from_one_that_was_assumed(api):
    town.create(api)
    post(api, HEADER + "L000,2024-03-01,0\nL001,2024-03-01,<5\nL002,2024-03-01,\nL003,2024-03-01,1")
    assert completeness(api)["arrivals"] == {
        "share": 3 / 4,
        "counted": 1,
        "sent_zero": 1,
        "suppressed": 1,
        "missing": 1,
        "silent": 0,
        "assumed_zero": 12,
        "not_due": 0,
    }


def test_a_count_is_not_late_before_its_period_is_complete(api):
    town.create(api, kind="sensor", grace_minutes=0)
    stops = {(id_, "fever"): 1 for id_ in IDS[2:]} | {("L001", "fever"): 3}
    send(api, stops, last=now().date())
    found = completeness(api)
    today = found["periods"][-1]["arrivals"]
    assert (today["counted"], today["silent"], today["not_due"]) == (1, 1, 14)
    assert found["locations_with_gaps"] == 1


def test_a_bad_question_about_completeness_is_refused_with_its_cause(api):
    def refusal(**query):
        return api.get("/datasets/town/completeness", params=query).json()["detail"]

    town.create(api)
    assert "no counts yet" in refusal()
    send(api, {})
    assert 'no stream "rash"' in refusal(stream="rash")
    assert "ends before it starts" in refusal(**{"from": "2024-03-02", "to": "2024-03-01"})
