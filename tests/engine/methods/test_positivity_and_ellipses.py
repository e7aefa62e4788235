"""Monitors with the score "bernoulli", and with the shape "ellipse"."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import forewarn
from forewarn.data.ellipse import Ellipse
from forewarn.data.series import denominator_of
from forewarn.errors import InputError
from forewarn.files.satscan.coordinates import read_coordinates
from forewarn.files.satscan.rows import USUAL
from forewarn.files.source import Source
from forewarn.forecast.base import Forecast
from forewarn.scan.scores.bernoulli import simulated_cases
from tests.engine.satscan import files
from tests.engine.scan.naive_models import bernoulli_ratio
from tests.support import build, positivity

UNRATED = {"significance": "none", "max_neighbours": 8}


def scan(counts, **fields):
    return forewarn.run_scan(counts, positivity.GEOGRAPHY, UNRATED | fields)


def table(path, ids):
    """A case or control file of the reference, as [day, location]."""
    values = np.zeros((42, len(ids)))
    for id_, count, day in map(str.split, path.read_text().splitlines()):
        _, month, day = map(int, day.split("/"))
        values[31 * (month - 1) + day - 1, ids.index(id_)] += int(count)
    return values


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("bernoulli_prospective_high", {"score": "bernoulli"}),
        ("bernoulli_prospective_both", {"score": "bernoulli", "direction": "both"}),
        ("ellipse_permutation_medium", {"score": "permutation", "shape": "ellipse"}),
    ],
)
def test_a_monitor_gives_satscans_clusters(reference, name, fields):
    folder, peer = reference / "oracles/satscan_more", files.oracle(reference, "satscan_more", name)
    places = read_coordinates(Source.of(folder / "map.geo"), False, USUAL)
    cases, *controls = (table(folder / file, places.ids) for file in peer["inputs"][1:])
    counts = replace(build.panel(cases), locations=places.ids)
    if controls:
        people = (cases + controls[0])[:, None]
        counts = replace(
            counts, parts=replace(counts, streams=(denominator_of("count"),), values=people)
        )
    run = forewarn.run_scan(counts, places, fields | {"replicates": 999}, heat=False)
    for ours, theirs in zip(run.clusters[:3], peer["clusters"], strict=True):
        assert ours.llr == pytest.approx(theirs.get("test_stat") or theirs["llr"], abs=1e-6)
        assert sorted(ours.locations) == theirs["locations"]
        assert ours.p_value == pytest.approx(theirs["p_value"], abs=0.06)
        if "e_shape" in theirs:
            ellipse = Ellipse(**ours.details["ellipse"])
            assert (ellipse.shape, ellipse.angle) == (theirs["e_shape"], theirs["e_angle"])


def test_more_testing_is_no_cluster_of_positivity():
    counts = positivity.counts(drive=True)
    drive = {counts.locations[place] for place in positivity.DRIVE}
    assert set(scan(counts, score="permutation").clusters[0].locations) == drive
    best, *rest = scan(counts, score="bernoulli", shape="ellipse").clusters
    assert set(best.locations) == positivity.ROAD_IDS
    assert not any(cluster.llr > 8 for cluster in rest)


def test_only_a_cluster_of_positivity_is_of_a_share():
    counts = positivity.counts()
    assert scan(counts, score="bernoulli", shape="ellipse").clusters[0].of_a_share
    assert not scan(counts, score="permutation").clusters[0].of_a_share


def test_a_count_with_no_denominator_is_left_out_with_a_note():
    counts = positivity.counts()
    counts.values[-1, 0, 0], counts.parts.values[-1, 0, 0] = 500, np.nan
    counts.values[5, 0, 3] = np.nan
    run = scan(counts, score="bernoulli", max_neighbours=1, max_window=1)
    known = ~np.isnan(counts.values + counts.denominators)
    cell = (-1, 0, counts.locations.index(run.clusters[0].locations[0]))
    totals = counts.values[known].sum(), counts.denominators[known].sum()
    twin = bernoulli_ratio(counts.values[cell], counts.denominators[cell], *totals)
    assert run.clusters[0].llr == pytest.approx(twin)
    assert run.notes == ("Left out, with no denominator: 1 count.",)


def test_what_cannot_be_scanned_is_refused_by_name():
    with pytest.raises(InputError, match="--column denominator=NAME"):
        scan(replace(positivity.counts(), parts=None), score="bernoulli")
    with pytest.raises(InputError, match='the shape "ellipse" needs the method "circular"'):
        build.monitor(method="planar", shape="ellipse")


@pytest.mark.parametrize("correlation", [0, 0.05])
def test_a_young_monitors_simulated_cases_vary_as_its_real_ones_do(correlation):
    rng, counts = np.random.default_rng(0), positivity.counts(risen=0)
    people, certainty = counts.denominators, 1 / max(correlation, 1e-9) - 1
    rates = rng.beta(0.4 * certainty, 0.6 * certainty, people.shape)
    counts = replace(counts, values=rng.binomial(people.astype(int), rates).astype(float))
    drawn = np.array([panel.values for panel in simulated_cases(counts, 20, rng)])
    assert (drawn <= people).all()
    assert (drawn / people).std() == pytest.approx((counts.values / people).std(), rel=0.06)


def test_a_replay_of_positivity_alerts_on_the_road_and_not_on_the_drive():
    counts, fields = positivity.counts(drive=True), {"score": "bernoulli", "max_neighbours": 8}
    replay = forewarn.run_replay(counts, positivity.GEOGRAPHY, fields, first=counts.last - 2)
    named = {id_ for alert in replay.alerts for id_ in alert.headline.locations}
    assert named >= positivity.ROAD_IDS
    assert not named & {counts.locations[place] for place in positivity.DRIVE}


@pytest.mark.parametrize("score", ["overdispersed", "expectation"])
def test_an_ellipse_follows_a_road_that_no_circle_can(score):
    counts, places = replace(positivity.counts(), parts=None), positivity.GEOGRAPHY.locations
    best = scan(counts, score=score, shape="ellipse").clusters[0]
    assert set(best.locations) == positivity.ROAD_IDS
    assert best.llr > scan(counts, score=score).clusters[0].llr
    ring = shapely.Polygon(Ellipse(**best.details["ellipse"]).ring(geographic=True))
    assert np.flatnonzero(shapely.intersects_xy(ring, *places.xy.T)).tolist() == positivity.ROAD


@pytest.mark.parametrize("streams", [1, 2])
def test_the_default_score_takes_the_penalty_too(streams):
    values = np.repeat(positivity.counts().values, streams, axis=1)
    counts, monitor = build.panel(values), build.monitor(shape="ellipse")
    expected = replace(counts, values=np.full(values.shape, 6.0))
    detector = build.detector(monitor, positivity.GEOGRAPHY, counts.calendar)
    span = counts.last - detector.looks_back + 1, counts.last
    window = counts.between(*span), Forecast(*[expected.between(*span)] * 3)
    best = detector.detect(*window, heat=False).clusters[0]
    detector.regions = replace(detector.regions, penalties=())
    plain, shape = (
        detector.detect(*window, heat=False).clusters[0],
        best.details["ellipse"]["shape"],
    )
    assert best.llr == pytest.approx(plain.llr * (4 * shape) ** 0.5 / (shape + 1))
    assert shape > 1
