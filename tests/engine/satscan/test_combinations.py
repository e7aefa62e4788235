"""Models, shapes, adjustments and limits together, against brute force."""

import numpy as np
import pytest
from scipy import optimize

from forewarn.errors import InputError
from tests.engine.satscan import files
from tests.engine.scan import naive
from tests.engine.scan.naive_models import Model

DAYS, PLACES = 15, 9
RNG = np.random.default_rng(8)
XY = RNG.uniform(0, 9, (PLACES, 2)).round(3)
COUNTS = RNG.poisson(1.5 * 1.05 ** np.arange(DAYS)[:, None, None], (DAYS, 2, PLACES))
COUNTS[-3:, :, [2, 5]] += 3
CONTROLS = RNG.poisson(4, COUNTS.shape)
PEOPLE = 100 + 20 * np.arange(PLACES)
NEIGHBOURS = [
    [i, *((i + RNG.permutation(PLACES - 1)[: i % 5] + 1) % PLACES)] for i in range(PLACES)
]

BERNOULLI, PERMUTATION, SECOND = {"ModelType": 1}, {"ModelType": 2}, {"CaseFile2": "2.cas"}
ELLIPSES = {"SpatialWindowShapeType": 1, "EllipseShapes": "2,4", "EllipseAngles": "3,5"}
RISKS = {"RiskLimitHighClusters": "y", "RiskThresholdHighClusters": 2.1}
RISKS |= {"RiskLimitLowClusters": "y", "RiskThresholdLowClusters": 0.3}
ITERATIVE = {"IterativeScan": "y", "IterativeScanMaxIterations": 3}
TREND, SPATIAL, WEEKDAYS = (
    "TimeTrendAdjustmentType",
    "SpatialAdjustmentType",
    "AdjustForWeeklyTrends",
)


@pytest.fixture
def prm(tmp_path):
    files.write(tmp_path / "t.geo", [(f"p{i}", *point) for i, point in enumerate(XY)])
    files.write(tmp_path / "t.pop", [(f"p{i}", 2024, people) for i, people in enumerate(PEOPLE)])
    files.write(tmp_path / "t.nei", [[f"p{i}" for i in row] for row in NEIGHBOURS])
    for ending, table in (("cas", COUNTS), ("ctl", CONTROLS)):
        for stream in (0, 1):
            cells = np.ndenumerate(table[:, stream])
            rows = [(f"p{i}", n, f"2024/1/{t + 1}") for (t, i), n in cells]
            files.write(tmp_path / f"{stream + 1}.{ending}", rows)
    return files.write_prm(
        tmp_path, CaseFile="1.cas", ControlFile="1.ctl", ControlFile2="2.ctl",
        PopulationFile="t.pop", PopulationFile2="t.pop", CoordinatesFile="t.geo",
        NeighborsFilename="t.nei", CoordinatesType=0, StartDate="2024/1/1",
        EndDate=f"2024/1/{DAYS}", PrecisionCaseTimes=3, AnalysisType=4, TimeAggregationUnits=3,
        MaxTemporalSizeInterpretation=1, MaxTemporalSize=3, ScanAreas=3, MonteCarloReps=0,
    )  # fmt: skip


def scaled(expected, counts, axes):
    due = expected.sum(axes, keepdims=True)
    return expected * counts.sum(axes, keepdims=True) / np.where(due > 0, due, 1)


def fitted_slope(cases):
    def misfit(slope):
        weights = np.exp(slope * np.arange(DAYS))
        return np.arange(DAYS) @ (cases / cases.sum() - weights / weights.sum())

    return optimize.brentq(misfit, -1, 1, xtol=1e-14)


def poisson_expected(given, counts):
    expected, trend = np.ones(counts.shape) * PEOPLE, given.get(TREND)
    if trend == 1:
        expected = scaled(expected, counts, 2)
    if trend == 2:
        expected *= (1 + given["TimeTrendPercentage"] / 100) ** (np.c_[:DAYS][..., None] / 365.25)
    if trend == 3:
        slopes = [fitted_slope(cases) for cases in counts.sum(axis=2).T]
        expected *= np.exp(np.outer(np.arange(DAYS), slopes))[..., None]
    if SPATIAL in given:
        expected = scaled(expected, counts, 0)
    for day in range(7 * (WEEKDAYS in given)):
        expected[day::7] = scaled(expected[day::7], counts[day::7], (0, 2))
    return expected


def model_of(given, counts, at_risk):
    kind, by_period = given.get("ModelType", 0), given.get(TREND) == 4
    expected = scaled(at_risk, counts, 2 if by_period else (0, 2))
    if kind == 2:
        expected = scaled(counts.sum(axis=0) * np.ones(counts.shape), counts, 2)
    risks = (2.1, 0.3) if "RiskLimitHighClusters" in given else (1, 1)
    totals = None if by_period else counts.sum(axis=(0, 2))
    return Model(expected, totals, at_risk if kind == 1 else None, risks, kind != 2)


def regions_by_centre(given, sizes):
    """Pairs of a penalty and some locations."""
    if given.get("AnalysisType") in (2, 6):
        return [[(1, range(PLACES))]]
    chains = NEIGHBOURS if "UseNeighborsFile" in given else naive.chains(XY.tolist())
    centres = [[(1, chain)] for chain in chains]
    for shape, angles in ((2, 3), (4, 5)) if "EllipseShapes" in given else ():
        penalty = (4 * shape / (shape + 1) ** 2) ** (given.get("NonCompactnessPenalty", 1) / 2)
        for index, chain in enumerate(naive.elliptic_chains(XY, shape, angles)):
            centres[index // angles].append((penalty, chain))
    return [
        [
            (penalty, chain[:size])
            for penalty, chain in centre
            for size in range(1, len(chain) + 1)
            if sizes[chain[:size]].sum() <= sizes.sum() / 2
        ]
        for centre in centres
    ]


def brute_force(given, counts, at_risk):
    model, analysis = model_of(given, counts, at_risk), given.get("AnalysisType", 4)
    windows = [(end - n, end) for end in range(DAYS) for n in range(3) if n <= end]
    windows = {1: [(0, DAYS - 1)], 2: windows, 3: windows}.get(analysis, windows[-3:])
    sizes = (model.expected if model.people is None else model.people).sum(axis=(0, 1))
    offers = []
    for regions in regions_by_centre(given, sizes):
        found = [c for p, held in regions for c in model.cylinders(counts, held, windows, p)]
        offers += found if analysis == 2 else sorted(found, key=lambda c: -round(c.llr, 9))[:1]
    return naive.without_overlap(offers)


@pytest.mark.parametrize(
    "given",
    [
        BERNOULLI | {"AnalysisType": 3},
        BERNOULLI | ELLIPSES | SECOND,
        BERNOULLI | RISKS | {"UseNeighborsFile": "y"},
        BERNOULLI | ITERATIVE | ELLIPSES | {"AnalysisType": 1},
        BERNOULLI | SECOND | {"AnalysisType": 2},
        PERMUTATION | RISKS | ELLIPSES | {"NonCompactnessPenalty": 2},
        PERMUTATION | ITERATIVE,
        RISKS | SECOND | {"AnalysisType": 3},
        ITERATIVE | {"AnalysisType": 2},
        ITERATIVE | {TREND: 4},
        {TREND: 1},
        {TREND: 2, "TimeTrendPercentage": 9000, WEEKDAYS: "y"},
        {TREND: 3, SPATIAL: 1} | SECOND,
        {TREND: 3, WEEKDAYS: "y", "AnalysisType": 6},
        {TREND: 4, SPATIAL: 2} | ELLIPSES,
        {TREND: 4, "AnalysisType": 3} | RISKS | SECOND,
    ],
    ids=lambda given: ",".join(f"{name[:12]}={value}" for name, value in given.items()),
)
def test_options_combine_as_their_rules_say(prm, given):
    streams = np.s_[:, : 1 + ("CaseFile2" in given)]
    counts = COUNTS[streams].astype(float)
    at_risk = poisson_expected(given, counts)
    if given.get("ModelType") == 1:
        at_risk = counts + CONTROLS[streams]
    twins = brute_force(given, counts, at_risk)
    if "IterativeScan" in given:
        twins = twins[:1]
        for _ in range(2):
            last = twins[-1]
            days = np.s_[:] if given.get("ModelType") == 2 else np.s_[last.start : last.end + 1]
            counts[days, :, list(last.members)] = at_risk[days, :, list(last.members)] = 0
            twins += brute_force(given, counts, at_risk)[:1]
    study, analysis = files.run(prm, **given)
    assert twins
    for circle, twin in zip(analysis.circles, twins, strict=True):
        cluster = circle.cluster
        assert cluster.llr == pytest.approx(twin.llr, abs=1e-7)
        assert (cluster.observed, cluster.direction) == (twin.observed, twin.direction)
        if given.get("AnalysisType") != 1:
            assert (cluster.start, cluster.end) == (twin.start, twin.end)
        if study.ids != ("All",):
            assert set(cluster.locations) == {f"p{i}" for i in twin.members}


def test_an_iterative_scan_lists_the_first_pass_over_its_cutoff_and_no_more(prm):
    given = ITERATIVE | {"IterativeScanMaxIterations": 9, "MonteCarloReps": 99}
    *earlier, last = (circle.cluster.p_value for circle in files.run(prm, **given)[1].circles)
    assert max(earlier) <= 0.05 < last
    _, unlimited = files.run(prm, IterativeScan="y")
    assert len(unlimited.circles) == 1
    assert "IterativeScanMaxIterations is 0" in unlimited.notes[0]


def test_a_purely_temporal_scan_needs_only_cases(prm):
    alone = dict.fromkeys(("CoordinatesFile", "PopulationFile", "PopulationFile2"), "")
    with_people, flat = (files.run(prm, AnalysisType=6, **more)[1] for more in ({}, alone))
    assert flat.circles[0].cluster.llr == pytest.approx(with_people.circles[0].cluster.llr)


def test_of_equal_windows_the_earlier_wins(prm):
    files.write(prm.parent / "1.ctl", [("p0", 9, "2024/1/7")])
    files.write(
        prm.parent / "1.cas", [("p0", n, f"2024/1/{d}") for d, n in ((2, 1), (3, 2), (12, 3))]
    )
    best = files.run(prm, AnalysisType=2, ScanAreas=1, **BERNOULLI)[1].circles[0].cluster
    assert (best.start, best.end) == (1, 2)


def test_a_trend_that_cannot_be_fitted_is_refused(prm):
    files.write(prm.parent / "1.cas", [("p0", 5, f"2024/1/{DAYS}")])
    with pytest.raises(InputError, match="cannot fit a trend"):
        files.run(prm, **{TREND: 3})


def test_an_id_twice_on_a_line_of_neighbours_is_refused(prm):
    (prm.parent / "t.nei").write_text("p0 p1\np1 p2 p1\n")
    with pytest.raises(InputError, match='line 2: "p1" is on this line twice'):
        files.run(prm, UseNeighborsFile="y")
