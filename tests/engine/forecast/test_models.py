"""What every forecast must do, whichever model makes it."""

from dataclasses import replace

import numpy as np
import pytest

from forewarn.errors import InputError
from tests.engine.forecast.series import ahead, arrays, forecaster, means, poisson
from tests.support.build import monitor, panel

pytestmark = pytest.mark.parametrize("model", ["auto", "seasonal", "holt-winters", "gp"])
LENGTHS = {"hour": 30 * 24, "day": 120, "week": 90}
CADENCES = pytest.mark.parametrize("cadence", LENGTHS)


@CADENCES
def test_forecast_finds_the_true_means_and_its_band_holds_about_95_percent(model, cadence):
    horizon = {"hour": 48, "day": 7, "week": 4}[cadence]
    rates = means(cadence, LENGTHS[cadence] + horizon, 60)
    counts = poisson(rates, cadence)
    expected, lower, upper = ahead(
        model, counts.between(counts.first, counts.last - horizon), horizon
    )
    future = counts.values[-horizon:, 0]
    assert np.abs(expected / rates[-horizon:] - 1).mean() < 0.08
    assert 0.92 < ((lower <= future) & (future <= upper)).mean() < 0.995


@CADENCES
def test_zeros_and_gaps_give_a_positive_baseline_inside_its_band(model, cadence):
    counts = poisson(means(cadence, LENGTHS[cadence], 6), cadence)
    values, third = counts.values[:, 0], LENGTHS[cadence] // 30
    values[:, 0] = 0
    values[::3, 1] = np.nan
    values[-third:, 2] = np.nan
    values[-third:, 3] = 0
    values[:, 4] = 7
    values[:-1, 5], values[-1, 5] = 0, 2**31 - 1
    expected, lower, upper = ahead(model, counts, 400)
    assert np.isfinite([expected, lower, upper]).all()
    assert ((lower >= 0) & (lower <= expected) & (expected > 0) & (expected < upper)).all()
    assert expected[:, 0].max() < 0.3
    assert expected[:, 4].mean() == pytest.approx(7, abs=0.3)


@CADENCES
def test_a_gap_is_not_read_as_zero(model, cadence):
    rates = means(cadence, LENGTHS[cadence] + 2, 20)
    counts = poisson(rates[:-2], cadence)
    counts.values[np.random.default_rng(1).random(counts.values.shape) < 0.15] = np.nan
    assert np.nanmean(ahead(model, counts, 2)[0] / rates[-2:]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("cadence", "rate"), [("hour", 0.02), ("day", 0.1), ("week", 0.3)])
def test_sparse_counts_keep_their_total(model, cadence, rate):
    counts = poisson(np.full((LENGTHS[cadence], 100), rate), cadence)
    expected = ahead(model, counts, counts.calendar.slots_per_week)[0]
    assert expected.mean() == pytest.approx(rate, rel=0.25)


@pytest.mark.parametrize("start", ["2024-03-01", "2024-09-27"])
@pytest.mark.parametrize("days", [30, 33])
def test_the_rush_hour_follows_the_local_clock_through_daylight_saving(model, start, days):
    counts = panel(np.zeros((days * 24, 1)), "hour", start, "Europe/London")
    hours = np.array([counts.calendar.start(counts.first + h).hour for h in range(days * 24 + 72)])
    counts.values[:, 0, 0] = np.where(hours[:-72] == 8, 400, 40)
    expected = ahead(model, counts, 72)[0, :, 0]
    assert (expected[hours[-72:] == 8] > 330).all()
    assert (expected[hours[-72:] != 8] < 60).all()


@CADENCES
def test_a_baseline_reads_only_the_counts_that_it_declares(model, cadence):
    counts = poisson(means(cadence, {"hour": 1700, "day": 2000, "week": 340}[cadence], 3), cadence)
    issuing, period = forecaster(model, counts), counts.last - 3
    assert issuing.trained_through(period) <= period - monitor(cadence).max_window
    altered = replace(counts, values=counts.values.copy())
    altered.values[issuing.trained_through(period) + 1 - counts.first :] = 9999
    assert issuing.reads_from(period) > counts.first
    altered.values[: issuing.reads_from(period) - counts.first] = 9999
    before, after = (arrays(issuing.issue(c, period, period)) for c in (counts, altered))
    assert np.isfinite(before).all()
    np.testing.assert_array_equal(before, after)


@CADENCES
def test_baselines_are_the_same_whatever_range_is_asked_for(model, cadence):
    counts = poisson(means(cadence, {"hour": 560, "day": 45, "week": 20}[cadence], 3), cadence)
    issuing = forecaster(model, counts)
    whole = issuing.issue(counts, counts.first, counts.last)
    assert np.isfinite(arrays(whole)[:, issuing.lead_in :]).all()
    assert np.isnan(arrays(whole)[:, :4]).all()
    for first in np.linspace(counts.first + issuing.lead_in - 2, counts.last - 2, 4).astype(int):
        part = issuing.issue(counts, first, first + 2)
        np.testing.assert_array_equal(arrays(part), arrays(whole.between(first, first + 2)))


@CADENCES
def test_a_location_without_counts_is_left_out_and_changes_no_other(model, cadence):
    counts = poisson(means(cadence, LENGTHS[cadence], 3), cadence)
    wider = counts.at_locations([*counts.locations, "new"])
    forecast = forecaster(model, wider).ahead(wider, wider.last, 2)
    assert forecast.left_out[wider.last + 1] == {"new": "It has no counts in the training period."}
    assert np.isnan(arrays(forecast)[..., 3]).all()
    np.testing.assert_allclose(arrays(forecast)[..., :3], ahead(model, counts, 2))


@CADENCES
def test_streams_are_forecast_apart(model, cadence):
    rates = means(cadence, LENGTHS[cadence], 3)
    both = poisson(np.stack([rates, rates[::-1] / 20], axis=1), cadence)
    together = forecaster(model, both).ahead(both, both.last, 3).expected.of_streams(["b"])
    np.testing.assert_allclose(together.values[:, 0], ahead(model, both.of_streams(["b"]), 3)[0])


@CADENCES
def test_a_feed_that_fell_silent_is_forecast_or_left_out_without_error(model, cadence):
    counts = poisson(means(cadence, {"hour": 340, "day": 15, "week": 5}[cadence], 2), cadence)
    counts.values[1:, 0, 1] = np.nan
    issuing = forecaster(model, counts)
    for later in (1, 2, 3, 5, 12, 40):
        period = counts.last + later * len(counts.values) // 2
        expected, _, upper = arrays(issuing.issue(counts, period, period))[:, 0]
        assert np.isnan(expected[1])
        assert np.isnan(expected[0]) or 0 < expected[0] < upper[0] < np.inf


def test_too_little_history_says_how_much_is_needed(model):
    with pytest.raises(InputError, match=r"needs 14 days of counts .* there are 9 days"):
        ahead(model, panel(np.ones((9, 2))), 1)
