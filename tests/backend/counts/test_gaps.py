"""The rule that tells a silence from a usual gap."""

import numpy as np
import pytest

from forewarn.data.panel import ABSENT, MISSING
from forewarn.data.periods import Calendar
from forewarn_backend.counts.gaps import silences


def rows_of(means, periods=140, places=12, seed=0):
    """Poisson counts, with no row for a zero."""
    counts = np.random.default_rng(seed).poisson(means, (periods, places)).astype(np.int32)
    return np.where(counts > 0, counts, ABSENT).astype(np.int32)


def silent(cells, kind="cases", cadence="day", since=0):
    return silences(cells, since, Calendar(cadence), kind)


def silent_now(cells, **how):
    return np.flatnonzero(silent(cells, since=len(cells) - 1, **how)[0]).tolist()


@pytest.mark.parametrize(("mean", "days"), [(60, 1), (6, 1), (20, 5), (3, 5), (20, 100)])
def test_nine_of_twelve_that_stop_are_silent(mean, days):
    cells = rows_of(mean)
    cells[-days:, :9] = ABSENT
    assert silent_now(cells) == list(range(9))


@pytest.mark.parametrize("mean", [0.01, 0.1, 0.5, 1, 2, 4, 8])
def test_days_with_no_cases_are_seldom_called_silence(mean):
    assert silent(rows_of(mean, 400, 200), since=35).mean() < 0.001


@pytest.mark.parametrize(("peak", "days"), [(20, 35), (100, 20)])
def test_a_season_that_fades_out_is_seldom_called_silence(peak, days):
    season = peak * np.exp(-(((np.arange(300) - 80) / days) ** 2))[:, None]
    assert np.mean([len(silent_now(rows_of(season, 300, seed=s))) for s in range(10)]) < 1


def test_the_end_of_an_outbreak_is_no_silence():
    cells = rows_of(0.05)
    cells[100:110, 0] = 30
    assert not silent(cells).any()


def test_a_clinic_that_shuts_at_weekends_is_silent_only_on_a_weekday():
    cells = rows_of(40)
    cells[np.arange(140) % 7 >= 5] = ABSENT
    assert not silent(cells, since=7).any()
    cells[136, 3] = ABSENT
    assert np.argwhere(silent(cells, since=7)).tolist() == [[136 - 7, 3]]


def test_a_location_that_sends_its_zeros_is_missed_at_once_however_rare_its_cases():
    cells = rows_of(0.05)
    cells[:, :2] = cells[:, :2].clip(0)
    cells[-1, 1:] = ABSENT
    assert silent_now(cells) == [1]


def test_empty_counts_cannot_be_zeros():
    cells = rows_of(3)
    cells[-1, :2] = MISSING, ABSENT
    assert silent_now(cells) == [0]


def test_a_stream_that_is_rare_everywhere_is_missed_as_a_whole():
    cells = rows_of(0.05, places=200)
    cells[-20:] = ABSENT
    assert silent_now(cells) == np.flatnonzero((cells > 0).any(axis=0)).tolist()


def test_a_sensor_that_sleeps_at_night_is_silent_only_by_day():
    cells = rows_of(50, 24 * 21, 3)
    cells[np.arange(len(cells)) % 24 >= 18, 0] = ABSENT
    cells[:, 2] = ABSENT  # it never began
    assert silent_now(cells, kind="sensor", cadence="hour") == []
    cells[-7, 0] = ABSENT
    assert silent_now(cells, kind="sensor", cadence="hour") == [0]


@pytest.mark.parametrize("cadence", ["hour", "day", "week"])
def test_a_silence_is_the_same_whichever_span_is_asked_for(cadence):
    cells = rows_of(np.linspace(0.5, 12, 12))
    cells[60:80, 6:], cells[-9:, 2:] = ABSENT, ABSENT
    whole = silent(cells, cadence=cadence)
    assert whole[60:80, 6:].all()
    for since in (70, 80, 139):
        assert (silent(cells, cadence=cadence, since=since) == whole[since:]).all()
