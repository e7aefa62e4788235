import json
from itertools import pairwise

import numpy as np
import pytest

from forewarn.api import run_replay, run_scan
from forewarn.data.geography import Geography
from forewarn.errors import InputError
from forewarn.files.counts import read_counts
from forewarn.files.places import read_locations
from forewarn.methods.gfss.risk import risk_shape
from forewarn.monitor import Monitor
from forewarn_cli.demo import county
from tests.support import build
from tests.support.published import nhs_triages

GRID = build.lattice(10)
ELBOW = [22, 23, 24, 34, 44]
TYPES = [{"name": "flu", "effects": {"a": 2}}, {"name": "gut", "effects": {"b": 2}}]


def quiet(periods=40, streams=1):
    return np.random.default_rng(0).poisson(20, (periods, streams, 100)).astype(float)


def scan(counts, level=20, **fields):
    monitor = build.monitor(**{"method": "gfss", "significance": "none", **fields})
    baselines = level and build.panel(np.full(counts.shape, level))
    return run_scan(build.panel(counts), GRID, monitor, baselines=baselines)


def named(places):
    return {GRID.locations.ids[place] for place in places}


def test_an_irregular_outbreak_is_found_with_its_window_and_type():
    counts = quiet(streams=2)
    counts[-2:, 1, ELBOW] *= 3
    run = scan(counts, events=TYPES)
    (cluster,) = run.clusters
    assert set(cluster.locations) == named(ELBOW)
    assert cluster.end - cluster.start == 1
    assert (cluster.observed, cluster.expected) == (counts[-2:, 1, ELBOW].sum(), 200)
    assert (cluster.details["event"], cluster.details["streams"]) == ("gut", ["b"])
    assert cluster.details["by_stream"]["a"]["observed"] == counts[-2:, 0, ELBOW].sum()
    assert run.details["posterior"]["events"]["gut"] > 0.99
    assert run.heat.tolist() == list(run.details["posterior"]["locations"].values())


def test_a_strong_outbreak_does_not_hide_another():
    counts = quiet()
    counts[-2:, 0, [0, 1, 10]] *= 5
    counts[-2:, 0, [88, 99]] *= 3
    first, second = scan(counts).clusters
    assert (set(first.locations), set(second.locations)) == (named([0, 1, 10]), named([88, 99]))
    assert first.llr > second.llr


@pytest.mark.parametrize("counts", [quiet(), quiet() * 0], ids=["ordinary", "all zero"])
def test_a_quiet_map_still_has_a_score(counts):
    run = scan(counts)
    assert run.details["posterior"]["total"] < 0.05
    assert len(run.clusters) == 1
    assert 0 < run.score < 2


def test_scores_keep_rising_after_the_posterior_reaches_one():
    runs = []
    for factor in (1, 4, 40, 4000):
        counts = quiet()
        counts[-1, 0, ELBOW] *= factor
        runs.append(scan(counts))
    assert [run.details["posterior"]["total"] for run in runs[1:]] == [1, 1, 1]
    assert all(before.score < after.score for before, after in pairwise(runs))


def test_a_silent_location_is_never_in_the_cluster():
    counts = quiet()
    counts[-3:, 0, [45, 54, 55, 56, 65]] *= 3
    counts[:, :, 55] = np.nan
    run = scan(counts, events=[{"sparsity": {"1": 1}}])
    assert run.heat[55] > 0.9
    assert set(run.clusters[0].locations) == named([45, 54, 56, 65])


def test_a_period_without_counts_is_not_scanned():
    counts = quiet()
    counts[-1] = np.nan
    assert not scan(counts).scanned


def overdispersed(shape):
    rng = np.random.default_rng(0)
    baselines = np.ones((84, 1)) * rng.lognormal(0, 1.5, 300)
    return rng.poisson(baselines * rng.gamma(shape, 1 / shape, baselines.shape)) * 1.0, baselines


@pytest.mark.parametrize("shape", [2, 10, 50])
def test_the_risk_prior_is_recovered_from_areas_of_all_sizes(shape):
    assert risk_shape(*overdispersed(shape)) == pytest.approx(shape, rel=0.25)


def test_the_risk_prior_is_the_ratio_of_sums_over_known_cells():
    counts = np.tile([0.0, 9, 30, np.nan, 4], (12, 1))
    baselines = np.tile([2.0, 5, 20, 7, np.nan], (12, 1))
    assert risk_shape(counts, baselines) == pytest.approx((4 + 25 + 400) / (4 + 7 + 70))


def test_one_mistyped_count_in_the_past_does_not_blind_the_scan():
    counts, baselines = overdispersed(10)
    before = risk_shape(counts, baselines)
    counts[30, 7] = 1e6
    assert risk_shape(counts, baselines) == pytest.approx(before, rel=0.05)


def test_the_scan_window_has_no_say_in_the_risk_prior():
    counts = quiet()
    counts[:-7] *= np.random.default_rng(1).integers(0, 3, counts[:-7].shape)
    before = scan(counts).details["risk_prior"]
    counts[-7:] += 30
    assert scan(counts).details["risk_prior"] == before


def test_without_history_the_risk_prior_is_assumed_with_a_note():
    assert "Set risk_prior" in scan(quiet(periods=3)).notes[0]
    assert scan(quiet(periods=3), risk_prior={"count": [5, 5]}).notes == ()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"events": [{"effects": {"cuogh": 2}}]}, '"cuogh", which is not among the streams'),
        ({"risk_prior": {"cuogh": [1, 1]}}, 'no stream "cuogh"'),
        ({"events": [{"sparsity": {"0": 1}}]}, "over 0 and at most 1"),
        ({"events": [{"sparsity": {"nan": 1}}]}, "over 0 and at most 1"),
        ({"events": [{"sparsity": {"0.5": 0}}]}, "some weight"),
        ({"events": [{"name": "flu"}, {"name": "flu"}]}, 'two events are named "flu"'),
        ({"events": [{"effects": {"count": 0.5}}]}, "Raise its effect above 0.75"),
        ({"event_prior": 1}, "event_prior"),
        ({"severities": []}, "severities"),
        ({"direction": "quieter"}, "only for rises"),
        ({"significance": "monte-carlo"}, "not p-values"),
        ({"score": "permutation"}, "Leave score out"),
    ],
)
def test_unusable_settings_are_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        scan(quiet(), **fields)


def test_a_monitor_may_scan_only_some_of_the_streams_that_its_events_name():
    counts = quiet(streams=2)
    counts[-1, 0, ELBOW] *= 3
    run = scan(counts, streams=["a"], events=[{"effects": {"a": 2, "b": 2}}])
    assert set(run.clusters[0].locations) == named(ELBOW)


def test_a_monitor_survives_a_trip_through_json():
    monitor = build.monitor(method="gfss", events=TYPES, risk_prior={"a": [3, 4]})
    assert Monitor.of(json.loads(monitor.model_dump_json()), "day") == monitor


@pytest.mark.slow
def test_the_pipeline_alerts_on_the_simulated_county_outbreak():
    geography = Geography(read_locations(county.locations_file()))
    counts = read_counts(county.counts_file()).to_panel()
    onset = counts.last - county.OUTBREAK_DAYS + 1
    monitor = Monitor.of(county.MONITOR, "day")
    replay = run_replay(counts, geography, monitor, first=onset - 300, last=counts.last)
    *false_alerts, alert = replay.alerts
    assert onset <= alert.opened <= onset + 3
    assert alert.resolved is None
    assert alert.latest.details["event"] == "gastrointestinal"
    found, truth = set(alert.latest.locations), set(county.outbreak_areas())
    assert (found <= truth, len(found) / len(truth) >= 0.6) == (True, True)
    assert len(false_alerts) <= 2 * 300 / monitor.alert_every_days


def test_three_real_streams_show_the_september_surge(reference):
    counts, geography = nhs_triages(reference)
    at = counts.calendar.parse("2020-09-10")
    run = run_scan(counts, geography, build.monitor(method="gfss"), at=at)
    result = json.loads(json.dumps(run.to_json(counts.calendar), allow_nan=False))
    assert list(result["risk_prior"]) == ["111", "111_online", "999"]
    assert len(result["posterior"]["locations"]) == 135
    assert result["clusters"][0]["recurrence_days"] > 30
