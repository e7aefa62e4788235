import numpy as np
import pandas as pd
import pytest

from forewarn import read_counts, run_replay
from forewarn.forecast.baselines import Forecaster
from forewarn.monitor import Monitor
from tests.support import build

SHARE = {"columns": {"denominator": "visits"}}
DAYS, PLACES = 150, 8
GEOGRAPHY = build.points(np.random.default_rng(0).random((PLACES, 2)))


def visits_and_cases(more_visits=1, higher_share=1):
    """From day 140, at the first location."""
    random = np.random.default_rng(3)
    means, shares = np.full((DAYS, PLACES), 400.0), np.full((DAYS, PLACES), 0.05)
    means[140:, 0] *= more_visits
    shares[140:, 0] *= higher_share
    visits = random.poisson(means)
    keys = [pd.date_range("2024-01-01", periods=DAYS), GEOGRAPHY.locations.ids]
    columns = {"count": random.binomial(visits, shares).ravel(), "visits": visits.ravel()}
    index = pd.MultiIndex.from_product(keys, names=["time", "location"])
    return pd.DataFrame(columns, index).reset_index()


def alerts_at_the_first(frame, options):
    replay = run_replay(frame, GEOGRAPHY, first="2024-05-20", options=options)
    return [alert for alert in replay.alerts if "L000" in alert.headline.core]


def test_more_hospitals_reporting_is_no_alert():
    frame = visits_and_cases(more_visits=5)
    assert not alerts_at_the_first(frame, SHARE)
    assert alerts_at_the_first(frame.drop(columns="visits"), {})


def test_a_higher_share_of_fewer_visits_is_an_alert():
    [alert] = alerts_at_the_first(visits_and_cases(more_visits=0.25, higher_share=4), SHARE)
    assert alert.direction == "busier"


@pytest.mark.parametrize("fields", [{}, {"reference_period": ["2024-02-01", "2024-03-31"]}])
def test_a_baseline_is_the_usual_share_of_its_own_denominator(fields):
    counts = read_counts(visits_and_cases(more_visits=5), SHARE).to_panel()
    forecaster, first = Forecaster(Monitor.of(fields, "day"), counts.calendar), counts.last - 14
    made = forecaster.issue(counts, first, counts.last)
    shares = made.expected.values / counts.between(first, counts.last).denominators
    assert shares.mean(axis=0) == pytest.approx(0.05, rel=0.15)
    alone = forecaster.issue(counts, counts.last, counts.last)
    np.testing.assert_equal(alone.upper.values[0], made.upper.values[-1])


def test_alabamas_new_providers_raise_no_alert_on_the_share(reference):
    columns = {"location": "REGION", "count": "ILITOTAL"}

    def opened(**more):
        options = {"columns": columns | more, "weeks": "mmwr", "missing": "X"}
        counts = read_counts(reference / "data/us_ilinet/ILINet.csv.gz", options).to_panel()
        replay = run_replay(counts, None, first="2017-10-01", last="2017-10-29")
        return [a for a in replay.alerts if any("Alabama" in c.core for c in a.notified)]

    assert opened()
    assert not opened(denominator="TOTAL PATIENTS")
