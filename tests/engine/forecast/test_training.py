"""Cleaning, the reference period, and what a run says about its forecast."""

import json
import tomllib

import numpy as np
import pytest

from forewarn.api import run_scan
from forewarn.errors import InputError
from forewarn.forecast.training import Training
from tests.engine.forecast.series import ahead, arrays, faulty_sensors, forecaster, means, poisson
from tests.support.build import lattice, monitor, panel

JANUARY = ["2024-01-01", "2024-01-21"]


@pytest.fixture
def sensors():
    return faulty_sensors()


def test_standard_cleaning_blanks_faults_and_leaves_out_only_the_dead_sensor(sensors):
    raw = sensors.values.copy()
    training = Training.of(sensors, "standard")
    np.testing.assert_array_equal(sensors.values, raw)
    raw[300, 0, 1], raw[200:248, 0, 5], raw[:, 0, 6] = np.nan, np.nan, np.nan
    np.testing.assert_array_equal(training.counts.values, raw)
    assert list(training.left_out) == ["L006"]
    assert "counted nothing for a week" in training.left_out["L006"]


def test_standard_cleaning_keeps_rush_hours_and_weekend_closures():
    hours = np.arange(504)
    rates = np.column_stack([np.where(hours % 24 == 8, 900, 5), 80 * (hours // 24 % 7 < 5)])
    counts = poisson(rates, "hour")
    np.testing.assert_array_equal(Training.of(counts, "standard").counts.values, counts.values)


def test_the_papers_cleaning_interpolates_and_names_each_sensor_that_it_drops(sensors):
    training = Training.of(sensors, "paper")
    values = training.counts.values[:, 0]
    assert values[300, 1] == (values[299, 1] + values[301, 1]) / 2
    assert training.left_out == {
        "L002": "4 training hours in a row are missing; the limit is 3.",
        "L003": "25% of its training hours are missing; the limit is 20%.",
        "L004": "Its counts have no daily cycle.",
    }


def test_the_papers_cleaning_is_refused_for_daily_counts():
    with pytest.raises(InputError, match="is for hourly counts"):
        forecaster("auto", panel(np.ones((30, 1))), cleaning="paper")


def test_a_stream_that_a_location_never_reports_is_not_listed():
    values = np.ones((30, 2, 3))
    values[:, 1, 0], values[3:, 1, 1], values[:, :, 2] = np.nan, np.nan, np.nan
    assert Training.of(panel(values), "standard").left_out == {
        "L001": 'Stream "b": It has under 7 days of usable counts.',
        "L002": "It has no counts in the training period.",
    }


@pytest.mark.parametrize("cleaning", ["standard", "paper"])
def test_a_run_lists_what_it_left_out_and_scans_counts_uncleaned(sensors, cleaning):
    sensors.values[-1, 0, 0], sensors.values[:, 0, 6] = 9000, np.nan
    settings = monitor(
        "hour", score="expectation", cleaning=cleaning, significance="none", direction="busier"
    )
    run = run_scan(sensors, lattice(3), settings).to_json(sensors.calendar)
    assert (run["clusters"][0]["locations"], run["clusters"][0]["observed"]) == (["L000"], 9000)
    assert {"location": "L006", "reason": "It has no counts in the training period."} in run[
        "left_out"
    ]
    assert len(run["left_out"]) == {"standard": 1, "paper": 4}[cleaning]


@pytest.mark.parametrize("model", ["auto", "seasonal", "holt-winters", "gp"])
@pytest.mark.parametrize(("cadence", "per_day"), [("hour", 24), ("day", 1)])
def test_a_reference_period_keeps_its_level_however_counts_move_on(model, cadence, per_day):
    rates = means(cadence, 140 * per_day, 4)
    counts = poisson(rates * np.where(np.arange(len(rates)) < 21 * per_day, 1, 3)[:, None], cadence)
    fixed, end = (
        forecaster(model, counts, reference_period=JANUARY),
        counts.first + 21 * per_day - 1,
    )
    assert (fixed.reads_from(counts.last), fixed.trained_through(counts.last)) == (
        counts.first,
        end,
    )
    late = arrays(fixed.issue(counts, counts.last - 7 * per_day + 1, counts.last))
    assert late[0].sum() == pytest.approx(rates[-7 * per_day :].sum(), rel=0.1)
    edge = arrays(fixed.issue(counts, end, end + 1))
    assert np.isnan(edge[:, 0]).all()
    assert np.isfinite(edge[:, 1]).all()
    following = ahead(model, counts, 7 * per_day, reference_period=JANUARY)
    assert following[0].sum() == pytest.approx(late[0].sum(), rel=0.01)


@pytest.mark.parametrize(
    ("times", "at", "note"),
    [
        (JANUARY, "2024-01-20", "no baselines until reference_period ends, at 2024-01-21"),
        (["2023-01-01", "2023-02-01"], "2024-01-30", "enough usable counts in reference_period"),
    ],
)
def test_a_run_that_its_reference_cannot_serve_says_why(times, at, note):
    counts = panel(np.ones((40, 4)))
    settings, period = monitor(reference_period=times), counts.calendar.parse(at)
    run = run_scan(counts, lattice(2), settings, at=period)
    assert not run.scanned
    assert note in run.notes[0]


@pytest.mark.parametrize(
    ("model", "times", "message"),
    [
        ("auto", "April", "a first and a last time"),
        ("auto", ["2024-01-01", "soon"], "a first and a last time"),
        ("auto", JANUARY[::-1], "start before it ends"),
        ("auto", ["2024-01-01", "2024-01-05"], "covers 5 days, but must cover 14 days to 93 days"),
        ("gp", ["2024-01-01", "2024-03-01"], "trains on at most 42 days"),
        ("auto", ["2024-01-10", "2024-02-10"], "Forecast from a later time"),
        ("auto", ["2023-01-10", "2023-02-10"], "no counts in reference_period"),
    ],
)
def test_an_unusable_reference_period_is_refused(sensors, model, times, message):
    with pytest.raises(InputError, match=message):
        ahead(model, sensors, 1, reference_period=times)


def test_toml_dates_make_a_reference_period():
    fields = tomllib.loads("reference_period = [2024-01-01, 2024-01-21]")
    assert monitor(**fields) == monitor(reference_period=JANUARY)


@pytest.mark.parametrize("change", ["absolute", "relative"])
@pytest.mark.parametrize("factor", [0.3, 3])
def test_a_clusters_score_lies_between_its_cautious_and_generous_ones(change, factor):
    rates = np.stack([means("day", 80, 25)] * 2, axis=1)
    rates[-3:] *= 2 if change == "relative" else 1
    rates[-3:, 1, :2] *= factor
    settings = monitor(score="expectation", change=change, significance="none", max_neighbours=4)
    counts = poisson(rates, "day")
    clusters = run_scan(counts, lattice(5), settings).to_json(counts.calendar)["clusters"]
    json.dumps(clusters, allow_nan=False)
    for cluster in clusters:
        assert cluster["expected_lower"] < cluster["expected"] < cluster["expected_upper"]
        assert cluster["llr_cautious"] < cluster["llr"] < cluster["llr_generous"]
    assert clusters[0]["llr_cautious"] > 0.4 * clusters[0]["llr"]


def test_given_baselines_have_no_band_and_so_no_bounded_scores():
    counts, given = panel(np.full((9, 4), 9)), panel(np.ones((9, 4)))
    run = run_scan(counts, lattice(2), monitor(significance="none"), baselines=given)
    assert "llr_cautious" not in run.clusters[0].details
