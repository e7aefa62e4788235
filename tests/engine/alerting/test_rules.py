import numpy as np
import pandas as pd
import pytest

from forewarn import InputError, run_replay
from tests.support.diseases import CLINICS

DAYS = pd.date_range("2024-03-01", periods=60)


def replay(cases, *rules, **fields):
    """`cases` of measles are by clinic and day, beside a steady stream."""
    rows = [(id_, day, "flu", 5 + day.day % 3) for id_ in CLINICS["id"] for day in DAYS]
    rows += [(id_, DAYS[day], "measles", n) for (id_, day), n in cases.items()]
    frame = pd.DataFrame(rows, columns=["location", "time", "stream", "count"])
    return run_replay(frame, CLINICS, {"rules": list(rules), **fields})


def courses(found):
    first = found.context.calendar.parse("2024-03-01")
    return [
        ([c.found - first for c in a.notified], a.resolved and a.resolved - first)
        for a in found.alerts
        if a.peak.rule
    ]


@pytest.mark.parametrize("fields", [{}, {"method": "ears"}, {"reporting_lag": 3}])
def test_one_case_is_an_alert_on_its_own_day_with_no_history(fields):
    found = replay({("A", 0): 1}, {"stream": "measles", "cases": 1, "days": 21}, **fields)
    assert courses(found) == [([0], 21)]
    [alert, *_] = found.to_json(found.context.calendar, found.context.locations)["alerts"]
    assert alert["summary"] == (
        "Clinic A, West: 1 case of measles since 1 Mar (the rule is 1 in 21 days)"
    )


def test_three_in_a_county_are_an_alert_and_each_further_case_is_news():
    cases = {("A", 10): 1, ("B", 15): 1, ("D", 16): 1, ("C", 20): 1, ("A", 25): 1}
    rule = {"stream": "Measles", "cases": 3, "days": 21}
    assert courses(replay(cases, rule)) == []
    assert courses(replay(cases, rule | {"within": "area"})) == [([20, 25], 36)]
    assert courses(replay(cases, rule | {"within": "map"})) == [([16, 20, 25], 37)]
    assert courses(replay(cases, rule | {"within": "map"}, areas=["East"])) == []


@pytest.mark.parametrize("seed", range(3))
def test_a_rule_is_broken_exactly_when_a_plain_sum_says_so(seed):
    counts = np.random.default_rng(seed).poisson(0.25, len(DAYS))
    found = replay(
        {("E", day): n for day, n in enumerate(counts)},
        {"stream": "measles", "cases": 2, "days": 7},
    )
    under_alert = {d for days, end in courses(found) for d in range(days[0], end or len(DAYS))}
    assert under_alert == {d for d in range(len(DAYS)) if counts[max(d - 6, 0) : d + 1].sum() >= 2}


def test_rules_take_nothing_from_the_budget():
    cases = {(id_, day): 1 for id_ in "ABCD" for day in range(0, 50, 3)} | {("E", 55): 25}

    def ordinary(found):
        return [(a.opened, a.peak.recurrence_days) for a in found.alerts if not a.peak.rule]

    with_rules = replay(cases, {"stream": "measles", "days": 1})
    assert ordinary(with_rules) == ordinary(replay(cases)) != []


def test_a_rule_on_a_stream_that_has_no_counts_says_so():
    assert any('"measels"' in note for note in replay({}, {"stream": "measels"}).notes)
    with pytest.raises(InputError, match=r"rules\.0\.cases is 0"):
        replay({}, {"stream": "measles", "cases": 0})
