from dataclasses import replace

import numpy as np
import pytest

from forewarn.api import run_replay, run_scan
from forewarn.forecast.base import Forecast
from forewarn.methods.gfss.labels import Outbreak
from forewarn.methods.gfss.learning import learn_events
from forewarn.methods.gfss.level import expected_counts
from tests.support import build

GRID = build.lattice(8)
ELBOW = [18, 19, 20, 28, 36]
MONITOR = build.monitor(method="gfss")
DAYS = 91


def forecast_of(means):
    """Known baselines, which pass for a forecast's."""
    return replace(Forecast.as_given(build.panel(means)), given=False)


def detect(counts, means, geography=GRID, **fields):
    panel, monitor = build.panel(counts), build.monitor(method="gfss", **fields)
    detector = build.detector(monitor, geography, panel.calendar)
    return detector.detect(panel, forecast_of(means), heat=False)


def wave(factor, days, *, mean=20.0, outbreak=1, length=DAYS):
    """Counts and baselines. The map moves for the last `days`, and the elbow for the last three."""
    means = np.full((length, 1, 64), mean)
    moved = means.copy()
    moved[-days:] *= factor
    moved[-3:, :, ELBOW] *= outbreak
    return np.random.default_rng(0).poisson(moved).astype(float), means


def named(places):
    return {GRID.locations.ids[place] for place in places}


def alerts_in_a_doubling(outbreak=1, **fields):
    counts = build.panel(wave(2, 6, outbreak=outbreak, length=200)[0])
    monitor = build.monitor(method="gfss", alert_every_days=90, **fields)
    return run_replay(counts, GRID, monitor, first=counts.last - 5, last=counts.last).alerts


def test_a_doubling_of_the_whole_map_raises_no_alert():
    assert not alerts_in_a_doubling()
    assert alerts_in_a_doubling(change="absolute")


def test_a_local_outbreak_during_a_doubling_alerts_against_the_doubled_baseline():
    (alert,) = alerts_in_a_doubling(outbreak=2)
    cluster = alert.latest
    assert set(cluster.locations) == named(ELBOW)
    assert cluster.expected == pytest.approx(3 * len(ELBOW) * 40, rel=0.1)
    assert cluster.details["by_stream"]["count"]["expected"] == cluster.expected


def test_a_wave_is_allowed_for_where_most_counts_are_zero():
    counts, means = wave(3, 30, mean=0.15)
    assert np.median(counts[-30:]) == 0
    levels = expected_counts(counts, forecast_of(means), MONITOR) / means
    assert levels[-30:].mean() == pytest.approx(3, rel=0.1)
    assert detect(counts, means).details["posterior"]["total"] < 0.05


def test_an_outbreak_shows_against_a_map_in_lasting_decline():
    counts, means = wave(0.5, 30, mean=80.0, outbreak=2)
    assert set(detect(counts, means).clusters[0].locations) == named(ELBOW)
    assert detect(counts, means, change="absolute").details["posterior"]["total"] < 0.05


@pytest.mark.parametrize(("share", "days"), [(0.2, 4), (0, 30)])
def test_a_sudden_fall_or_a_dead_feed_makes_no_outbreak_of_the_other_locations(share, days):
    counts, means = wave(1, 1)
    counts[-days:, :, 16:] = np.round(share * counts[-days:, :, 16:])
    assert detect(counts, means).details["posterior"]["total"] < 0.05


def test_a_past_wave_does_not_widen_the_risk_prior():
    counts, means = wave(2, 50)
    assert detect(counts, means).details["risk_prior"]["count"][0] > 200
    assert detect(counts, means, change="absolute").details["risk_prior"]["count"][0] < 5


@pytest.mark.parametrize("seed", range(30))
def test_raising_a_count_that_is_over_its_expected_never_lowers_the_log_odds(seed):
    rng = np.random.default_rng(seed)
    size = rng.choice([3, 4, 5, 12, 60])
    geography = build.points(rng.random((size, 2)))
    means = rng.choice([0.1, 2, 100]) * rng.lognormal(0, 1, (2, size)) * np.ones((DAYS, 1, 1))
    moved = means * rng.gamma(20, 1 / 20, means.shape)
    moved[-rng.integers(1, 30) :] *= rng.choice([0.4, 1, 3])
    moved[-3:, :, 0] = 3 * moved[-3:, :, 0] + 5
    counts = rng.poisson(moved).astype(float)
    counts[:-1][rng.random(counts[:-1].shape) < 0.05] = np.nan
    expected = expected_counts(counts, forecast_of(means), MONITOR)
    run = detect(counts, means, geography)
    members = np.isin(geography.locations.ids, run.clusters[0].locations)
    cells = np.argwhere(((counts > expected) & members)[-MONITOR.max_window :])
    for step in (1, 1, 1, 10, 1000, 1e6):
        counts[-MONITOR.max_window :][tuple(rng.choice(cells))] += step
        before, run = run, detect(counts, means, geography)
        assert run.details["posterior"]["log_odds"] >= before.details["posterior"]["log_odds"]
    np.testing.assert_array_equal(expected_counts(counts, forecast_of(means), MONITOR), expected)


@pytest.mark.parametrize("mean", [0.01, 20.0])
def test_under_four_known_locations_have_no_level(mean):
    means, counts = np.full((DAYS, 1, 4), mean), np.full((DAYS, 1, 4), 60.0)
    counts[-1, 0, 3] = np.nan
    expected = expected_counts(counts, forecast_of(means), MONITOR)
    assert expected[-2] == pytest.approx(60)
    assert (expected[-1] == mean).all()


def test_absolute_change_and_given_baselines_have_no_level():
    counts, means = wave(2, 3)
    absolute = detect(counts, means, change="absolute")
    monitor = build.monitor(method="gfss", significance="none")
    given = run_scan(build.panel(counts), GRID, monitor, baselines=build.panel(means))
    assert given.details["posterior"] == absolute.details["posterior"]
    assert given.clusters[0].expected == 3 * 20 * len(given.clusters[0].locations)


@pytest.mark.parametrize(
    ("factor", "change", "effect"), [(2, None, 3), (0.5, None, 3), (2, "absolute", 6)]
)
def test_effects_are_learned_against_the_level_of_the_unlabelled_locations(factor, change, effect):
    means = np.full((DAYS, 1, 64), 100.0)
    counts = means.copy()
    counts[-20:] *= factor
    counts[-3:, :, :40] *= 3
    panel, monitor = build.panel(counts), build.monitor(method="gfss", change=change)
    label = Outbreak("flu", GRID.locations.ids[:40], panel.last - 2, panel.last)
    (event,) = learn_events(panel, forecast_of(means), GRID, monitor, [label])
    assert event["effects"]["count"] == pytest.approx(effect, rel=0.01)
