import json

import numpy as np
import pytest
from scipy import stats

from forewarn.errors import InputError
from tests.engine.studies.maps import archipelago, flagged, squares, study


def index():
    """A fractional index that wanders around 10."""
    noise = np.random.default_rng(0).normal(0, 0.15, (60, 16))
    for period in range(1, len(noise)):
        noise[period] += 0.9 * noise[period - 1]
    return 10 * np.exp(noise)


def exceedance(values, locations=None, **fields):
    return study(values, locations, **{"model": "exceedance", "threshold": 12, **fields})


def test_the_forecast_follows_the_latest_values():
    values = index()
    values[-2:] = 7
    values[-2:, [2, 15]] = 20
    values[10] = values[:, 5] = values[-1, 7] = np.nan
    result = exceedance(values)

    assert result.converged
    assert flagged(result) == [2, 15]
    assert result.areas[0].probability < 0.05 < 0.9 < result.areas[2].probability
    assert any("latest value" in note and "L007" in note for note in result.notes)
    written = json.loads(json.dumps(result.to_json(), allow_nan=False))
    assert (written["times"][-1], written["next_time"]) == ("2025-02-17", "2025-02-24")
    assert written["areas"][2]["trend"]["mean"][:2] == [None, None]
    assert written["areas"][2]["lower"] < written["areas"][2]["probability"]


def test_a_periods_probability_never_sees_that_period():
    values = index()
    changed = values.copy()
    changed[50:] *= 3
    before, after = (
        exceedance(v, fit_until="2024-10-01", threshold=None) for v in (values, changed)
    )
    for one, other in zip(before.areas, after.areas, strict=True):
        np.testing.assert_array_equal(one.trend.mean[:51], other.trend.mean[:51])
        assert other.trend.mean[51] > one.trend.mean[51]

    over = values > before.details["threshold"]
    chances = np.array([area.trend.mean for area in before.areas]).T
    assert before.details["backtest"] == pytest.approx(
        {
            "forecasts": 20 * 16,
            "brier": ((chances - over)[40:] ** 2).mean(),
            "persistence_brier": (over[40:] != over[39:-1]).mean(),
        }
    )


def test_a_location_property_gets_its_true_coefficient():
    random = np.random.default_rng(0)
    density = random.uniform(0, 400, 16)
    over = random.random((150, 16)) < stats.t.cdf(-2 + 0.008 * density, 4)
    locations = archipelago(density=density, height=np.full(16, 3))
    result = exceedance(20.0 * over, locations, covariates="density, height")
    band = result.coefficients["density"]
    assert 0.005 < band.lower < 0.008 < band.upper < 0.011
    assert any("never vary" in note and "height" in note for note in result.notes)


def test_counts_can_be_held_against_a_rate():
    people = 1000 * 2.0 ** (np.arange(16) % 5)
    rates = exceedance(index(), draws=20)
    counts = exceedance(index() * people, archipelago(population=people), per_people=1, draws=20)
    assert counts.details["exceedances"] == rates.details["exceedances"]
    np.testing.assert_allclose(counts.areas[4].observed, index()[:, 4])


def test_hourly_values_get_a_daily_cycle_even_for_one_area():
    hours = np.arange(24 * 10)
    noise = np.random.default_rng(0).normal(0, 2, len(hours))
    values = (11 + 3 * np.cos(2 * np.pi * hours / 24) + noise)[:, None]
    result = exceedance(values, squares([(0, 0)]), cadence="hour")
    assert result.coefficients["day_cos"].lower > 0
    assert "year" not in result.coefficients


def test_a_model_left_with_no_column_still_ranks_the_areas():
    values = np.tile(np.where(np.arange(16) < 4, 20.0, 1.0), (20, 1))
    result = exceedance(values, variant="paper", cadence="hour")
    assert result.areas[0].probability > 0.8 > 0.2 > result.areas[9].probability


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"threshold": 1e6}, "No value .* Set one between"),
        ({"threshold": 0}, "Every value"),
        ({"covariates": ["density"]}, 'no numeric property "density"'),
        ({"per_people": 1000}, "population above zero, which these lack: L000"),
        ({"fit_until": "2020-01-01"}, "later fit_until"),
        ({"fit_until": "2024-01-08"}, "longer span"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_a_remedy(fields, message):
    with pytest.raises(InputError, match=message):
        exceedance(index(), **fields)
