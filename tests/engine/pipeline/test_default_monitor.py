from dataclasses import replace

import numpy as np
import pytest

from forewarn.api import run_forecast, run_replay, run_scan
from forewarn.data.holidays import country_of_zone
from forewarn.errors import InputError
from forewarn.forecast.baselines import Forecaster
from forewarn.forecast.training import Excluded
from tests.support import build
from tests.support.worlds import CORNER, CORNER_IDS, GRID, MIDDLE, MIDDLE_ID, START, daily, replay


@pytest.mark.parametrize(
    ("factor", "direction", "day"), [(2.5, "busier", 160), (0.3, "quieter", 161)]
)
def test_a_local_change_is_one_prompt_alert_and_leaves_no_echo(factor, direction, day):
    values = daily(200)
    values[160:170, CORNER] *= factor
    found = replay(values, 150)
    assert found.told(direction, CORNER_IDS) == [day]
    assert found.told("quieter" if factor > 1 else "busier", CORNER_IDS) == []
    assert all(a.resolved for a in found.result.alerts if a.notified_locations & CORNER_IDS)


def test_a_past_outbreak_does_not_hide_the_next():
    values = daily(200)
    values[150:157, CORNER] *= 4
    values[172:175, CORNER] *= 2
    assert replay(values, 140).told("busier", CORNER_IDS) == [150, 172]


def test_a_map_wide_and_a_local_change_are_both_noticed_and_give_plain_totals():
    values = daily(163)
    values[160:] *= 0.4
    values[162:, CORNER] *= 6
    found = replay(values, 155)
    assert (found.told("quieter", map_wide=True), found.told("busier")) == ([160], [162])
    counts = build.panel(np.round(values), start=START)
    clusters = run_scan(counts, GRID, build.monitor()).clusters
    assert [cluster.locations for cluster in clusters if cluster.map_wide] == [counts.locations]
    for cluster in clusters:
        inside = counts.between(cluster.start, cluster.end).at_locations(cluster.locations)
        assert cluster.observed == inside.values.sum()
    assert replay(values, 155, change="relative").told("quieter", map_wide=True) == []


def test_a_lasting_change_becomes_the_new_normal_with_a_notice():
    values = daily(230)
    values[150:, CORNER] *= 2
    found = replay(values, 140)
    assert (found.told("busier", CORNER_IDS), found.result.alerts[-1].resolved is not None) == (
        [150],
        True,
    )
    [(places, start, _)] = found.noticed("new_normal")
    assert (places, 165 < start < 200) == (CORNER_IDS, True)


def test_a_fixed_reference_keeps_alerting_on_a_lasting_change():
    values = daily(300)
    values[100:, CORNER] *= 2
    found = replay(values, 290, reference_period=[START, "2024-03-31"])
    assert (found.told("busier", CORNER_IDS), found.result.share_under_alert) == ([290], 1)
    assert not found.result.alerts[0].peak.provisional


def test_one_large_noisy_location_does_not_take_every_alert():
    values = daily(1000)
    random = np.random.default_rng(1)
    values[:, MIDDLE] = random.poisson(3000 * random.gamma(8, 1 / 8, 1000))
    values[380:383, CORNER] *= 2

    def share(found):
        return np.mean([MIDDLE_ID in a.notified[0].core for a in found.result.alerts])

    found, textbook = replay(values, 80), replay(values, 80, score="expectation")
    assert share(found) < 0.35 < 0.9 < share(textbook)
    assert 380 in found.told("busier", CORNER_IDS)


def test_a_public_holiday_of_the_time_zone_raises_no_alert():
    values = daily(190)
    values[185] *= 0.5  # 4 July
    for known in (
        {"timezone": "America/Chicago"},
        {"country": "US"},
        {"special_dates": ["2024-07-04"]},
    ):
        assert replay(values, 185, **known).result.alerts == ()
    abroad = replay(values, 184, timezone="America/Chicago", country="none")
    assert abroad.told("quieter", map_wide=True) == [185]


def test_a_holiday_is_forecast_as_a_sunday_with_a_band_that_spans_both():
    counts = build.panel(daily(185), start=START)
    made = run_forecast(counts, build.monitor(country="us"), at=counts.last, horizon=5)
    holiday, friday, _, sunday, _ = made.expected.values
    assert (holiday == sunday).all()
    assert (made.upper.values[0] > friday).all()


def test_zones_name_their_countries():
    zones = ("Europe/Rome", "Australia/Melbourne", "UTC")
    assert [country_of_zone(zone) for zone in zones] == ["IT", "AU-VIC", "none"]


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"country": "Narnia"}, "country's code"),
        ({"country": "AU-XX"}, "VIC"),
        ({"special_dates": ["soon"]}, "list of dates"),
        ({"score": "expectation", "change": "both"}, "overdispersed"),
    ],
)
def test_a_bad_field_is_refused_with_its_remedy(fields, named):
    with pytest.raises(InputError, match=named):
        build.monitor(**fields)


def test_excluded_counts_have_no_bearing_on_a_baseline():
    counts = build.panel(daily(100))
    spoilt = replace(counts, values=counts.values.copy())
    spoilt.values[80:92, 0, CORNER] *= 1.2
    excluded = [Excluded(tuple(CORNER_IDS), counts.first + 80, counts.first + 91)]

    def issued(panel, spans):
        forecaster = Forecaster(build.monitor(), counts.calendar, spans)
        return forecaster.issue(panel, counts.last, counts.last).expected.values

    assert (issued(spoilt, excluded) == issued(counts, excluded)).all()
    assert (issued(spoilt, [])[0, 0, CORNER] > issued(counts, [])[0, 0, CORNER]).all()


def test_a_reporting_lag_leaves_incomplete_periods_unscanned():
    values = daily(165)
    values[158:161, CORNER] *= 3
    values[-2:] *= 0.2
    found = replay(values, 155, reporting_lag=2)
    assert (found.told("busier", CORNER_IDS), found.told("quieter", map_wide=True)) == ([160], [])
    assert replay(values, 155).told("quieter", map_wide=True) == [163]


@pytest.mark.parametrize("fields", [{}, {"score": "expectation"}, {"score": "permutation"}])
def test_a_young_monitor_alerts_on_a_simulated_null_and_says_so(fields):
    values = daily(33)
    values[32, CORNER] *= 3
    found = replay(values, 32, **fields).result
    local = (alert for alert in found.alerts if not alert.peak.map_wide)
    [alert] = [alert for alert in local if alert.notified_locations >= CORNER_IDS]
    assert (alert.peak.provisional, "provisional" in found.notes[0]) == (True, True)


def test_given_baselines_get_the_textbook_score_unless_another_is_named():
    counts, baselines = build.panel(daily(30)), build.panel(np.full((30, 25), 80))
    for fields, textbook in (({}, True), ({"score": "overdispersed"}, False)):
        monitor = build.monitor(significance="none", **fields)
        top = run_scan(counts, GRID, monitor, baselines=baselines).clusters[0]
        plain = top.observed * np.log(top.observed / top.expected) + top.expected - top.observed
        assert (top.llr == pytest.approx(plain)) == textbook


def test_a_run_never_sees_the_future():
    values = daily(120)
    counts, monitor = build.panel(values), build.monitor()
    at = counts.first + 100
    known = run_scan(counts.between(counts.first, at), GRID, monitor)
    assert run_scan(counts, GRID, monitor, at=at).clusters == known.clusters != ()


@pytest.mark.parametrize("level", [0, 7])
@pytest.mark.parametrize("locations", [1, 2, 25])
def test_counts_without_noise_raise_one_alert_for_one_surge(level, locations):
    values = np.full((70, locations), float(level))
    values[-1, 0] += 60
    counts, geography = build.panel(values), build.points([(x, 0) for x in range(locations)])
    top = run_scan(counts, geography, build.monitor()).clusters[0]
    assert (top.locations, top.direction, top.recurrence_days >= 30) == (("L000",), "busier", True)
    found = run_replay(counts, geography, build.monitor(), first=counts.last - 9, last=counts.last)
    [alert] = found.alerts
    assert (alert.opened, alert.direction) == (counts.last, "busier")
    assert alert.notified_locations == {"L000"}
