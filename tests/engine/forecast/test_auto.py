"""The default forecast follows lasting change and ignores passing events."""

import numpy as np
import pytest

from forewarn.forecast.band import dispersion
from tests.engine.forecast.series import ahead, forecaster, means, poisson
from tests.support.build import monitor


@pytest.mark.parametrize("locations", [1, 20])
@pytest.mark.parametrize("factor", [0.1, 5])
@pytest.mark.parametrize(
    ("cadence", "periods", "event"),
    [
        ("hour", 1344, slice(-168, -144)),
        ("hour", 1344, slice(-72, None)),
        ("hour", 1344, slice(-144, -48)),
        ("hour", 1008, slice(-168, -120)),
        ("day", 91, slice(-1, None)),
        ("day", 91, slice(-9, -3)),
        ("day", 91, slice(-25, -15)),
        ("week", 78, slice(-6, -2)),
    ],
)
def test_a_past_event_moves_neither_baseline_nor_band(cadence, periods, event, factor, locations):
    # Averaged over draws: a handful of recent counts is noisy with or without an event.
    before = after = 0
    for seed in range(8):
        counts = poisson(means(cadence, periods, locations), cadence, seed)
        before += ahead("auto", counts, counts.calendar.slots_per_week)
        counts.values[event, 0, 0] = np.round(counts.values[event, 0, 0] * factor)
        after += ahead("auto", counts, counts.calendar.slots_per_week)
    np.testing.assert_allclose(after[0], before[0], rtol=0.15, atol=8)
    widths = [(upper - lower).sum(axis=0) for _, lower, upper in (after, before)]
    np.testing.assert_allclose(*widths, rtol=0.5)


@pytest.mark.parametrize("factor", [0.2, 3])
@pytest.mark.parametrize(
    ("cadence", "periods", "since", "horizon"),
    [("hour", 1344, 6 * 24, 24), ("day", 91, 8, 7), ("week", 78, 3, 1)],
)
def test_a_lasting_change_of_level_is_followed(cadence, periods, since, horizon, factor):
    rates = means(cadence, periods + horizon, 10)
    rates[periods - since :] *= factor
    expected = ahead("auto", poisson(rates[:periods], cadence), horizon)[0]
    # After a fall in days or weeks, the smallest location has had only about 25 counts since.
    tolerance = 0.35 if factor < 1 and cadence != "hour" else 0.25
    np.testing.assert_allclose(expected.sum(axis=0), rates[periods:].sum(axis=0), rtol=tolerance)
    assert expected.sum() == pytest.approx(rates[periods:].sum(), rel=0.12)


@pytest.mark.parametrize("factor", [0.1, 5])
def test_a_week_long_change_stops_counting_in_an_hourly_baseline_two_days_after_its_end(factor):
    counts = poisson(means("hour", 1344, 5), "hour")
    before = ahead("auto", counts, 168)[0]
    counts.values[-216:-48, 0, 0] = np.round(counts.values[-216:-48, 0, 0] * factor)
    np.testing.assert_allclose(ahead("auto", counts, 168)[0].sum(axis=0), before.sum(axis=0), 0.1)


def baselines(counts, periods):
    """[period, location], of the last periods."""
    made = forecaster("auto", counts).issue(counts, counts.last - periods + 1, counts.last)
    return made.expected.values[:, 0]


@pytest.mark.parametrize("usual", [3, 12, 60])
@pytest.mark.parametrize(("cadence", "length"), [("day", 5), ("day", 10), ("week", 3)])
def test_a_dip_at_a_few_steady_locations_never_becomes_their_baseline(cadence, length, usual):
    rates = np.full((150, 100), float(usual))
    rates[120 : 120 + length, :20] *= 0.2
    held = baselines(poisson(rates, cadence), 30)[:, :20].mean(axis=1)
    assert held.min() > 0.65 * usual


DAYS = np.arange(200)[:, None]


@pytest.mark.parametrize(
    "usual",
    [
        pytest.param(500 * np.exp(0.005 * (170 - DAYS)), id="busy and drifting"),
        pytest.param(30 + 120 * np.exp(-(((DAYS - 95) / 15) ** 2) / 2), id="after a wave"),
        pytest.param(np.where(DAYS < 110, 100.0, 40.0), id="once larger"),
    ],
)
def test_a_sharp_dip_is_not_learned_at_a_location_with_a_past(usual):
    rates = np.repeat(usual, 40, axis=1)
    rates[170:180, :8] *= 0.2
    held = baselines(poisson(rates, "day"), 20)[:, :8].mean(axis=1)
    assert (held > 0.8 * usual[-20:, 0]).all()


@pytest.mark.parametrize("start", [0, 120])
def test_the_baseline_follows_a_slow_local_decline(start):
    rates = np.full((start + 77, 100), 20.0)
    rates[start:, :20] *= np.linspace(1, 0.25, 77)[:, None]
    followed = baselines(poisson(rates, "day"), 7)[:, :20].mean()
    assert followed < 1.3 * rates[-14:-7, 0].mean()


@pytest.mark.parametrize(
    ("cadence", "periods", "peak", "width", "judged"),
    [("day", 210, 130, 20, 40), ("week", 95, 60, 8, 15), ("day", 50, 0, 15, 15)],
)
def test_the_baseline_follows_a_local_wave_down(cadence, periods, peak, width, judged):
    """Also when its peak lies between the two settled spans, and when there is only one."""
    rates = np.full((periods, 40), 20.0)
    rates[:, :8] = 10 + 200 * np.exp(-(((np.arange(periods)[:, None] - peak) / width) ** 2) / 2)
    followed = baselines(poisson(rates, cadence), judged)[:, :8].mean(axis=1)
    trained_on = np.roll(rates[:, 0], monitor(cadence).max_window)[-judged:]
    assert (followed < 1.5 * trained_on).all()


def test_a_young_baseline_follows_a_modest_wave_down():
    rates = np.full((61, 100), 3.0)
    rates[:, :20] += 10 * np.exp(-(((DAYS[:61] - 25) / 14) ** 2) / 2)
    followed = baselines(poisson(rates, "day"), 3)[:, :20].mean()
    assert followed < 1.4 * rates[-10:-7, 0].mean()


@pytest.mark.parametrize(("cadence", "usual"), [("day", 2), ("day", 20), ("week", 1), ("week", 7)])
def test_baselines_of_steady_counts_are_at_most_a_twentieth_low(cadence, usual):
    counts = poisson(np.full((160, 200), usual), cadence)
    assert 0.95 < baselines(counts, 30).mean() / usual < 1.01


def test_sparse_locations_borrow_the_maps_weekdays_and_its_rise():
    rates = np.repeat(means("day", 98, 1) / 200, 300, axis=1)
    rates[-15:] *= 2.5
    expected = ahead("auto", poisson(rates[:91], "day"), 7)[0]
    np.testing.assert_allclose(expected.mean(axis=1), rates[91:, 0], rtol=0.2)
    assert expected.min() > 0.02


def test_a_clinic_that_shuts_at_weekends_keeps_its_own_week():
    rates = np.full((98, 20), 60.0)
    rates[np.arange(98) % 7 >= 5, 0] = 0
    expected = ahead("auto", poisson(rates[:91], "day"), 7)[0]
    np.testing.assert_allclose(expected[:, 0], rates[91:, 0], rtol=0.15, atol=0.5)


def test_counts_that_come_in_batches_keep_their_total():
    counts = poisson(np.full((91, 200), 0.4), "day")
    counts.values[:] *= 8
    assert ahead("auto", counts, 7)[0].mean() == pytest.approx(3.2, rel=0.2)


def test_the_band_is_honest_by_location_and_by_hour_of_day():
    random, hours = np.random.default_rng(0), np.arange(1344 + 48) % 24
    erratic = ((hours >= 12)[:, None] & (np.arange(120) < 60)).astype(float)
    counts = poisson(200 * random.lognormal(0, 0.02 + 0.25 * erratic), "hour")
    expected, lower, upper = ahead("auto", counts.between(counts.first, counts.last - 48), 48)
    future = counts.values[-48:, 0]
    inside, implied = (lower <= future) & (future <= upper), dispersion(expected, upper)
    for late in (True, False):
        for places in (slice(60), slice(60, None)):
            assert 0.92 < inside[(hours[-48:] >= 12) == late, places].mean() < 0.985
    assert np.median(implied[erratic[-48:] == 1]) > 8
    assert np.median(implied[erratic[-48:] == 0]) < 1.6


def test_the_band_widens_with_the_horizon_when_the_level_wanders():
    walk = np.random.default_rng(0).normal(0, 0.06, (91, 30)).cumsum(axis=0)
    _, lower, upper = ahead("auto", poisson(500 * np.exp(walk), "day"), 15)
    assert (upper - lower)[14].sum() > 1.4 * (upper - lower)[0].sum()


@pytest.mark.parametrize("weeks", [2, 8])
def test_poisson_hours_get_a_poisson_band_however_short_the_history(weeks):
    expected, _, upper = ahead("auto", poisson(means("hour", weeks * 168, 20), "hour"), 48)
    assert np.median(dispersion(expected, upper)) == pytest.approx(1, abs=0.3)
