import json

import numpy as np
import pytest

from forewarn.data.periods import Calendar
from forewarn.errors import InputError
from forewarn.files.source import Source
from forewarn.forecast.base import Forecast
from forewarn.methods.gfss.labels import Outbreak, read_labels
from forewarn.methods.gfss.learning import learn_events, shape_likelihoods
from forewarn.methods.gfss.neighbourhoods import Neighbourhoods
from forewarn.monitor.gfss import SPARSITIES
from tests.engine.methods.gfss import naive
from tests.support import build

XY = np.random.default_rng(0).random((60, 2))
MAP = build.points(XY)
IDS = MAP.locations.ids
FLAT = build.panel(np.full((150, 2, 60), 50))
DAY = FLAT.first
CALENDAR = Calendar("day")


def learn(outbreaks, counts=FLAT, baselines=FLAT, notes=None, **fields):
    forecast = baselines and Forecast.as_given(baselines)
    note = ([] if notes is None else notes).append
    return learn_events(counts, forecast, MAP, build.monitor(**fields), outbreaks, note=note)


def drawn(sparsities, number):
    rng, outbreaks = np.random.default_rng(1), []
    nears = [near for near, _ in naive.neighbourhoods(XY, 15)]
    while len(outbreaks) < number:
        p, day = sparsities[len(outbreaks) % len(sparsities)], DAY + len(outbreaks)
        if ids := tuple(IDS[i] for i in nears[rng.integers(len(nears))] if rng.random() < p):
            outbreaks.append(Outbreak("flu", ids, day, day))
    return outbreaks


@pytest.mark.parametrize("radius", [None, 0.2])
def test_the_likelihood_of_a_shape_matches_a_sum_over_every_subset(radius):
    xy = XY[:8] / 2
    monitor = build.monitor(max_neighbours=5, max_radius=radius)
    neighbourhoods = Neighbourhoods.of(build.points(xy).locations, monitor)
    priors = [naive.subset_priors(xy, {p: 1}, 5, radius or np.inf) for p in SPARSITIES]
    for subset in (set(priors[0]) - {frozenset()}) | {frozenset(range(6))}:
        truth = [prior.get(subset, 0) / (1 - prior.get(frozenset(), 0)) for prior in priors]
        found = shape_likelihoods(np.array(list(subset)), neighbourhoods)
        assert np.exp(found) == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize("p", [0.2, 0.4, 0.6, 0.8, 1.0])
def test_the_sparsity_is_learned_from_25_outbreaks(p):
    sparsity = learn(drawn([p], 25))[0]["sparsity"]
    assert float(max(sparsity, key=sparsity.get)) == pytest.approx(p, abs=0.101)
    assert sum(sparsity.values()) == pytest.approx(1, abs=1e-3)
    assert min(sparsity.values()) > 0


def test_a_mixture_keeps_both_peaks():
    weights = list(learn(drawn([0.2, 0.8], 100))[0]["sparsity"].values())
    assert min(sum(weights[:3]), sum(weights[6:9])) > 0.35
    assert sum(weights[3:6]) < 0.2


def two_types():
    values = FLAT.values.copy()
    values[70:120, 0, 3] *= 3
    values[130:133, 1, 9] *= 2
    values[131, :, 9] = np.nan
    flu = Outbreak("flu", (IDS[3],), DAY + 70, DAY + 119)
    return build.panel(values), [flu, Outbreak("gut", (IDS[9],), DAY + 130, DAY + 132)]


def test_each_type_gets_its_own_effects():
    counts, outbreaks = two_types()
    flu, gut = json.loads(json.dumps(learn(outbreaks, counts)))
    assert flu["effects"] == pytest.approx({"a": 3, "b": 1}, abs=0.02)
    assert gut["effects"] == pytest.approx({"a": 1, "b": 2}, abs=0.02)
    assert learn(outbreaks, counts, severities=[4])[0]["effects"]["a"] == pytest.approx(1.5, 0.01)


def test_a_long_outbreak_is_kept_out_of_its_own_baseline():
    counts, outbreaks = two_types()
    assert learn(outbreaks, counts, baselines=None)[0]["effects"]["a"] == pytest.approx(3, 0.05)
    assert counts.values[70, 0, 3] == 150


def test_labels_replace_their_own_type_and_leave_the_others():
    counts, outbreaks = two_types()
    events = [{"name": "flu", "effects": {"b": 9}}, {"name": "rash", "effects": {"b": 4}}]
    learned = learn(outbreaks[:1], counts, events=events)
    assert [(e["name"], e["effects"]["b"]) for e in learned] == [("flu", 1), ("rash", 4)]


def test_a_label_given_twice_counts_once():
    outbreaks = drawn([0.5], 5)
    assert learn(outbreaks + outbreaks[:2]) == learn(outbreaks)


def test_an_outbreak_wider_than_any_neighbourhood_and_an_unwatched_stream_are_noted():
    counts, notes = two_types()[0], []
    (event,) = learn([Outbreak("flu", IDS[:16], DAY + 70, DAY + 80)], counts, notes=notes)
    assert set(event["sparsity"].values()) == {0.1}
    assert ["Raise max_neighbours" in notes[0], 'raises "b"' in notes[1]] == [True, True]


@pytest.mark.parametrize(
    ("outbreaks", "cause"),
    [
        ([], "no labelled outbreaks"),
        ([Outbreak("flu", ("nowhere",), DAY, DAY)], '"nowhere", which is not among'),
        ([Outbreak("flu", (), DAY, DAY)], "has no locations"),
        ([Outbreak(" ", IDS[:1], DAY, DAY)], "needs a type"),
        ([Outbreak("flu", IDS[:1], DAY + 1, DAY)], "ends before it starts"),
        ([Outbreak("flu", IDS[:1], DAY - 9, DAY - 1)], "outside the counts"),
        ([Outbreak("flu", IDS[:1], DAY, DAY)], "both counts and baselines"),
    ],
)
def test_unusable_labels_are_refused(outbreaks, cause):
    with pytest.raises(InputError, match=cause):
        learn(outbreaks, baselines=None)


def test_labels_are_read_from_csv_and_json():
    table = b"\xef\xbb\xbfType,Locations,Start,End\r\nflu,007; Elm Park,2024-01-01,2024-01-03\r\n"
    item = {"type": "flu", "locations": ["007", "Elm Park"], "start": "2024-01-01"}
    array = json.dumps([item | {"end": "2024-01-03"}]).encode()
    for data in (table, array):
        outbreaks = read_labels(Source(data, "labels"), CALENDAR)
        assert outbreaks == [Outbreak("flu", ("007", "Elm Park"), DAY, DAY + 2)]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", 'no column "type"'),
        (b"type,locations,start,end\nflu,a,b,2024-01-01,2024-01-02", 'line 2: .*Put ";"'),
        (b"type,locations,start,end\n\nflu,a,soon,2024-01-02", 'line 3: "soon" is not a time'),
        (b'[{"type": "flu"}]', 'item 1: "locations" is not given'),
        (b"[1]", "must be an object"),
        (b"[{", "neither CSV nor JSON"),
    ],
)
def test_a_bad_label_file_is_refused_with_the_place(data, cause):
    with pytest.raises(InputError, match=cause):
        read_labels(Source(data, "labels"), CALENDAR)
