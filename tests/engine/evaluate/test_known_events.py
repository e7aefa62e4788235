import pytest

from forewarn.alerting.tracking import Alert
from forewarn.data.periods import Calendar
from forewarn.errors import InputError
from forewarn.evaluate.known_events import (
    KnownEvent,
    findings,
    first_namings,
    in_words,
    listed_events,
    read_events,
)
from forewarn.files.source import Source
from tests.engine.alerting.clusters import DAYS, cluster
from tests.support.build import ids

HEADER = "name,locations,first_period\n"
MAP = ("01001", "a", "b", "Nuwara Eliya")


def alert(*notified):
    return Alert(list(notified), notified[0], notified[-1])


def is_named(told, places=("a",), calendar=DAYS, map_size=100, direction="busier"):
    event = KnownEvent("fair", tuple(places), 100, direction)
    return first_namings([alert(told)], [event], calendar, map_size) == [told]


def read(text):
    return read_events(Source(text.encode(), "events.csv"), DAYS, MAP)


@pytest.mark.parametrize(("cadence", "early"), [("hour", 3), ("day", 14), ("week", 4)])
def test_a_notification_must_come_near_the_start(cadence, early):
    named = [end for end in range(70, 110) if is_named(cluster(end), calendar=Calendar(cadence))]
    assert named == list(range(100 - early, 103))


def test_a_reporting_lag_makes_a_notification_later():
    assert is_named(cluster(100, lag=2)) and not is_named(cluster(100, lag=3))


def test_it_must_hold_one_of_the_locations_and_go_the_same_way():
    fall = cluster(100, direction="quieter")
    assert not is_named(cluster(100, "bc"))
    assert is_named(fall, direction="quieter") and not is_named(fall)


@pytest.mark.parametrize(
    ("size", "map_size", "most"),
    [(1, 100, 15), (10, 100, 20), (1, 21, 10), (10, 20, 10), (11, 20, 20)],
)
def test_it_must_not_hold_far_more_than_the_event(size, map_size, most):
    sizes = range(1, map_size + 1)
    named = [n for n in sizes if is_named(cluster(100, ids(n)), ids(size), map_size=map_size)]
    assert named == list(range(1, most + 1))


def test_findings_give_the_first_notification_and_set_aside_what_was_not_judged():
    alerts = [alert(cluster(102)), alert(cluster(50), cluster(101, level="extreme"))]
    events = [KnownEvent("fair", ("a",), first) for first in (100, 75, 50)]
    rows = findings(alerts, events, DAYS, 100, range(60, 200))
    assert [(r["outcome"], r["named_at"], r["periods_after"], r["level"]) for r in rows] == [
        ("named", DAYS.label(101), 1, "extreme"),
        ("missed", None, None, None),
        ("outside", None, None, None),
    ]
    words = ["Named 1 day after its start", "Missed", "Outside the span tested"]
    assert [in_words(row, DAYS) for row in rows] == words


def test_locations_are_split_at_spaces_or_semicolons_and_other_columns_are_ignored():
    events = read(
        "note,name,locations,first_period,direction\n"
        'x,"Fair, north",a b a,2024-03-01,\n\n'
        "x,Flood,Nuwara Eliya; a;b;01001,2024-03-02,Quieter\n"
        "x,Wedding,Nuwara Eliya,2024-03-03T10:00,busier\n"
    )
    day = DAYS.parse("2024-03-01")
    assert events == [
        KnownEvent("Fair, north", ("a", "b"), day),
        KnownEvent("Flood", ("Nuwara Eliya", "a", "b", "01001"), day + 1, "quieter"),
        KnownEvent("Wedding", ("Nuwara Eliya",), day + 2),
    ]
    assert listed_events([event.to_json(DAYS) for event in events], DAYS, MAP) == events
    assert read(HEADER) == []


def test_every_bad_line_is_named():
    with pytest.raises(InputError) as refusal:
        read(f"{HEADER}A,1001,2024-03-01\nB,a,2024-03-01\nC,a,March\n,a,2024-03-01\n")
    zero, time, name = str(refusal.value).splitlines()
    assert zero.startswith('events.csv, line 2: location "1001" is not on the map. It has "01001"')
    assert time.startswith('events.csv, line 4: "March" is not a time.')
    assert name == 'events.csv, line 5: "name" is empty.'


def test_a_file_without_the_header_is_told_what_it_needs():
    with pytest.raises(InputError, match="Start with the line name,locations,first_period"):
        read("Fair,a,2024-03-01\n")
