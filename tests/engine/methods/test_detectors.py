import numpy as np
import pytest
import statsmodels.api as sm

from forewarn.api import run_replay, run_scan
from forewarn.errors import InputError
from forewarn.methods.ears import Ears
from forewarn.methods.farrington import Farrington
from forewarn.methods.per_location import OwnForecaster
from forewarn.methods.quasi_poisson import fit_reweighted
from tests.support import build

TOWN = build.lattice(2)
METHODS = [("ears", "day", 90), ("farrington", "week", 320)]


def steady(periods, cadence, streams=1):
    values = np.random.default_rng(4).poisson(20, (periods, streams, 4))
    return build.panel(values, cadence)


@pytest.mark.parametrize("trend", [True, False])
def test_the_regression_matches_statsmodels(trend):
    rng = np.random.default_rng(0)
    weeks, season = np.arange(-90.0, -10), np.arange(80) // 4 % 5
    counts = rng.negative_binomial(4, 4 / (4 + np.exp(3 + weeks / 90 + season / 4))).astype(float)
    counts[[3, 40]], counts[17] = np.nan, 200
    ours = fit_reweighted(counts[:, None], weeks, season, 2.58, trend=trend)

    known = ~np.isnan(counts)
    y, design = counts[known], np.column_stack([np.eye(5)[season], weeks])[known, : 5 + trend]
    first = sm.GLM(y, design, sm.families.Poisson()).fit(tol=1e-12)
    spread = first.pearson_chi2 / first.df_resid * (1 - first.get_hat_matrix_diag())
    residuals = first.resid_anscombe_unscaled / np.sqrt(spread)
    weights = np.where(residuals > 2.58, residuals**-2.0, 1)
    assert weights.min() < 0.2
    twin = sm.GLM(y, design, sm.families.Poisson(), var_weights=weights / weights.mean())
    twin = twin.fit(tol=1e-12)
    assert ours.prediction == pytest.approx(np.exp(twin.params[0]))
    assert ours.log_variance == pytest.approx(twin.cov_params()[0, 0], rel=1e-5)
    assert ours.dispersion == pytest.approx(twin.pearson_chi2 / twin.df_resid)


@pytest.mark.parametrize(("method", "cadence", "periods"), METHODS)
def test_a_spike_opens_an_alert_at_its_location_which_then_ends(method, cadence, periods):
    counts = steady(periods, cadence)
    counts.values[-6, 0, 2] = 90
    monitor, spike = build.monitor(cadence, method=method), counts.last - 5
    replay = run_replay(counts, TOWN, monitor, first=spike, last=counts.last)
    alert = replay.alerts[0]
    assert (alert.opened, alert.peak.locations, alert.peak.observed) == (spike, ("L002",), 90)
    assert alert.resolved is not None


@pytest.mark.parametrize(
    ("kind", "variant", "cadence"),
    [(Ears, "C2", "day"), (Ears, "C3", "day"), (Farrington, None, "week")],
)
def test_the_charts_band_is_the_threshold_and_rests_only_on_the_past(kind, variant, cadence):
    counts = steady(300, cadence)
    monitor = build.monitor(cadence, method=kind.__name__.lower(), variant=variant, alpha=0.2)
    detector = kind(monitor, TOWN, counts.calendar)
    band = OwnForecaster(detector).issue(counts, counts.last - 9, counts.last)
    alarms = 0
    for period, upper in zip(band.upper.periods, band.upper.values[:, 0], strict=True):
        seen = counts.between(period - detector.looks_back + 1, period)
        clusters = detector.detect(seen, band, heat=False).clusters
        over = {counts.locations[i] for i in np.flatnonzero(seen.values[-1, 0] > upper)}
        assert {cluster.locations[0] for cluster in clusters} == over
        alarms += len(over)
    assert 0 < alarms < 40
    ahead = OwnForecaster(detector).ahead(
        counts.between(counts.first, counts.last - 1), counts.last - 1, 1
    )
    assert ahead.upper.values[0] == pytest.approx(band.upper.values[-1])


@pytest.mark.parametrize(("method", "cadence", "periods"), METHODS)
def test_gaps_zeros_and_streams(method, cadence, periods):
    counts = steady(periods, cadence, streams=2)
    values = counts.values
    values[-1, :, 0] = np.nan  # silent now
    values[:-1, :, 1], values[-1, :, 1] = np.nan, 500  # no past
    values[:, :, 2], values[-1, 1, 2] = 0, 6  # first cases ever
    values[-3::-11, :, 3], values[-1, :, 3] = np.nan, (200, 20)  # a patchy past
    run = run_scan(counts, TOWN, build.monitor(cadence, method=method, significance="none"))
    found = {c.locations[0]: c.details["streams"] for c in run.clusters}
    assert found == {"L002": ["b"], "L003": ["a"]}
    assert all(np.isfinite(c.llr) and c.recurrence_days >= 700 for c in run.clusters)
    assert np.isnan(run.heat).tolist() == [True, True, False, False]


@pytest.mark.parametrize("variant", ["plugin", "muan", "delta", "original"])
def test_farrington_survives_any_sparse_past(variant):
    rng = np.random.default_rng(1)
    series = rng.poisson(rng.choice([0, 0.004, 0.02, 0.2], 300), (264, 300)).astype(float)
    series[rng.integers(0, 264, 100), np.arange(100)] = 10**6
    series[rng.random(series.shape) < rng.choice([0, 0.7], 300)] = np.nan
    series[-1] = 4
    counts = build.panel(series, "week")
    monitor = build.monitor("week", method="farrington", variant=variant)
    thresholds = Farrington(monitor, TOWN, counts.calendar).judge(series)
    judged = ~np.isnan(thresholds.expected)
    assert judged.sum() > 200
    assert np.isfinite([thresholds.upper[judged], thresholds.z[judged]]).all()
    assert not thresholds.alarm[np.nansum(series[-4:], axis=0) < 5].any()


def test_too_short_a_past_says_how_long_it_must_be():
    monitor = build.monitor("week", method="farrington")
    run = run_scan(steady(101, "week"), TOWN, monitor)
    assert not run.scanned
    assert "needs 101 weeks" in run.notes[0]
    assert run_scan(steady(102, "week"), TOWN, monitor).scanned


@pytest.mark.parametrize(
    ("cadence", "fields", "message"),
    [
        ("day", {"method": "farrington"}, "by week"),
        ("hour", {"method": "ears"}, "by day or week"),
        ("day", {"method": "ears", "direction": "quieter"}, "only rises"),
        ("day", {"method": "ears", "replicates": 99}, "no replicates"),
        ("week", {"method": "farrington", "variant": "C1"}, 'needs the method "ears"'),
    ],
)
def test_settings_that_cannot_work_are_refused(cadence, fields, message):
    with pytest.raises(InputError, match=message):
        run_scan(steady(30, cadence), TOWN, build.monitor(cadence, **fields))
