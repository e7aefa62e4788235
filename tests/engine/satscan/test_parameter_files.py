import numpy as np
import pytest

from forewarn.errors import InputError
from forewarn.files.satscan.dates import written
from forewarn.satscan import options
from forewarn.satscan.intervals import intervals_of
from forewarn.satscan.outputs import output_paths, write_outputs
from forewarn.satscan.parameters import read_parameters
from forewarn.satscan.tables import as_text
from tests.engine.satscan import files
from tests.engine.scan import naive

DAYS, PLACES = 10, 12


@pytest.fixture
def town():
    rng = np.random.default_rng(3)
    counts = rng.poisson(2, (DAYS, 2, PLACES))
    counts[3:5, :, 4] += 6
    return rng.uniform(0, 9, (PLACES, 2)).round(3), counts


@pytest.fixture
def prm(tmp_path, town):
    xy, counts = town
    files.write(tmp_path / "t.geo", [(f"p{i}", *point) for i, point in enumerate(xy)])
    files.write(tmp_path / "t.pop", [(f"p{i}", 2024, 100 + i) for i in range(PLACES)])
    for stream, name in enumerate(("t.cas", "u.cas")):
        cells = np.ndenumerate(counts[:, stream])
        files.write(tmp_path / name, [(f"p{i}", n, f"2024/1/{t + 1}") for (t, i), n in cells])
    return files.write_prm(
        tmp_path, CaseFile="t.cas", PopulationFile="t.pop", CoordinatesFile="t.geo",
        CoordinatesType=0, StartDate="2024/1/1", EndDate=f"2024/1/{DAYS}", PrecisionCaseTimes=3,
        AnalysisType=3, TimeAggregationUnits=3, MonteCarloReps=0, ResultsFile="out.txt",
    )  # fmt: skip


def summary(analysis):
    return [
        (set(c.members), c.cluster.start, c.cluster.end, round(c.cluster.llr, 7))
        for c in analysis.circles
    ]


@pytest.mark.parametrize("model", [0, 2])
@pytest.mark.parametrize("streams", [1, 2])
@pytest.mark.parametrize(("areas", "direction"), [(1, "busier"), (2, "quieter"), (3, "both")])
def test_a_retrospective_scan_matches_brute_force(prm, town, model, streams, areas, direction):
    more = {"CaseFile2": "u.cas", "PopulationFile2": "t.pop"} if streams == 2 else {}
    _, analysis = files.run(
        prm, ModelType=model, ScanAreas=areas, MaxSpatialSizeInPopulationAtRisk=30,
        MinimumTemporalClusterSize=2, MaxTemporalSize=45, MinimumCasesInHighRateClusters=12,
        MinimumCasesInLowRateClusters=3, **more,
    )  # fmt: skip
    xy, counts = town[0], town[1][:, :streams]
    totals, people = counts.sum(axis=(0, 2)), 100 + np.arange(PLACES)
    expected = np.ones_like(counts) * people / people.sum() / DAYS * totals[:, None]
    if model == 2:
        expected = counts.sum(axis=0) * counts.sum(axis=2, keepdims=True) / totals[:, None]
    windows = [(a, a + n - 1) for n in (2, 3, 4) for a in range(DAYS - n + 1)]
    best = []
    for chain in naive.chains(xy.tolist()):
        found = [
            one
            for size in range(1, PLACES)
            if expected[..., chain[:size]].sum() <= 0.3 * expected.sum()
            for one in naive.cylinders(counts, expected, frozenset(chain[:size]), windows, totals)
            if one.observed >= (12 if one.direction == "busier" else 3)
        ]
        best += naive.without_overlap(found, direction, most=1)
    twins = naive.without_overlap(best, direction)
    assert len(twins) > 1
    assert summary(analysis) == [(set(t.members), t.start, t.end, round(t.llr, 7)) for t in twins]


@pytest.mark.parametrize(
    ("given", "starts", "longest"),
    [
        ({"TimeAggregationLength": 3, "MaxTemporalSize": 70}, "1/1 1/5 1/8", 2),
        ({"TimeAggregationLength": 5}, "1/1 1/6", 1),
        ({"TimeAggregationUnits": 2, "EndDate": "2024/4/30"}, "1/1 2/1 3/1 4/1", 2),
        ({"TimeAggregationUnits": 2, "EndDate": "2024/4/9"}, "1/1 2/10 3/10", 1),
    ],
)
def test_intervals_are_cut_from_the_end_and_the_first_takes_the_rest(prm, given, starts, longest):
    intervals = intervals_of(read_parameters(prm, {k: str(v) for k, v in given.items()}))
    assert [written(day)[5:] for day in intervals.edges[:-1]] == starts.split()
    assert intervals.longest == longest


@pytest.mark.parametrize("name", list(options.WOULD_CHANGE_THE_RESULT))
def test_an_unsupported_option_is_refused_by_name_only_when_it_is_on(prm, name):
    analysis = {"AnalysisType": str(options.WOULD_CHANGE_THE_RESULT[name][1][0])}
    read_parameters(prm, {**analysis, name: "n"})
    with pytest.raises(InputError, match=f"{name} is .* not supported"):
        read_parameters(prm, {**analysis, name.lower(): "y"})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"ModelType": 3}, 'ModelType is "3", which is not supported'),
        ({"ModelType": 1}, "needs ControlFile"),
        ({"AnalysisType": 5}, "AnalysisType"),
        ({"PrecisionCaseTimes": 5}, "PrecisionCaseTimes"),
        ({"PrecisionCaseTimes": 4}, "StartDate .* is not a generic time"),
        ({"TimeAggregationUnits": 4}, "generic time needs both"),
        ({"TimeTrendAdjustmentType": 5}, "TimeTrendAdjustmentType"),
        ({"TimeTrendAdjustmentType": 3, "ModelType": 2}, "TimeTrendAdjustmentType"),
        ({"TimeTrendAdjustmentType": 4, "AdjustForWeeklyTrends": "y"}, "cannot be combined"),
        ({"TimeTrendAdjustmentType": 4, "SpatialAdjustmentType": 1}, "cannot both stratify"),
        ({"TimeTrendAdjustmentType": 4, "TimeStratifiedAdjLength": 7}, "TimeStratifiedAdjLength"),
        ({"TimeTrendAdjustmentType": 4, "AnalysisType": 2}, "nothing to find"),
        ({"SpatialAdjustmentType": 2, "AnalysisType": 1}, "nothing to find"),
        ({"AnalysisType": 2, "MaxTemporalSize": 60}, "over half the study period"),
        ({"SpatialWindowShapeType": 1, "EllipseAngles": "4,6"}, "one for each of the 5"),
        ({"SpatialWindowShapeType": 1, "EllipseShapes": "0.5"}, "EllipseShapes"),
        ({"RiskLimitHighClusters": "y", "RiskThresholdHighClusters": 0.5}, "RiskThresholdHigh"),
        ({"UseNeighborsFile": "y", "UseDistanceFromCenterOption": "y"}, "gives no distances"),
        ({"IncludeClusters": 2}, "IncludeClusters"),
        ({"AdjustForWeeklyTrends": "y", "TimeAggregationLength": 2}, "AdjustForWeeklyTrends"),
        ({"CaseFile2": "u.cas", "MultipleDataSetsPurposeType": 1}, "MultipleDataSetsPurposeType"),
        ({"CaseFile2": "u.cas"}, "needs PopulationFile2"),
        ({"PValueReportType": 3, "ScanAreas": 2}, "PValueReportType"),
        ({"ModelType": 2, "AnalysisType": 1}, "needs AnalysisType 3 or 4"),
        ({"CaseFile-SourceType": 7}, "CaseFile-SourceType"),
        ({"CaseFile-SourceType": 1}, "t.cas is not a dBase file"),
        ({"CaseFile-SourceType": 3}, "t.cas is not a readable workbook"),
        ({"CaseFile-SourceType": 2, "CaseFile-SourceFieldMap": "1,2"}, "is not a Shapefile"),
        ({"CaseFile-SourceFieldMap": "1,2,,3"}, "entry 3 of its SourceFieldMap is blank"),
        ({"CaseFile-SourceFieldMap": "1,shapeX,3"}, "need a Shapefile"),
        ({"MonteCarloRep": 9}, "Did you mean MonteCarloReps"),
        ({"MonteCarloReps": "many"}, "MonteCarloReps"),
        ({"MaxTemporalSize": "nan"}, "MaxTemporalSize"),
        ({"MaxTemporalSize": 5}, "leaves no window"),
        ({"EndDate": "2023/1/1"}, "after EndDate"),
        ({"EndDate": ""}, "EndDate is needed"),
        ({"EndDate": "2024/1/9"}, "t.cas, line 109: the date is not from StartDate to EndDate"),
        ({"PrecisionCaseTimes": 1}, "EndDate splits a year"),
        ({"CaseFile": "absent.cas"}, "absent.cas cannot be read"),
        ({"UseLocationsNetworkFile": "y"}, "needs LocationsNetworkFilename"),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(prm, given, message):
    with pytest.raises(InputError, match=message):
        files.run(prm, **given)


def test_every_fault_is_told_at_once_with_its_line(prm):
    prm.write_text("ModelType=3\nIsotonicScan=y\nModelType=2\nnonsense\n")
    with pytest.raises(InputError) as refusal:
        read_parameters(prm)
    assert [problem.line for problem in refusal.value.problems] == [None, None, 1, 2, 3, 4]


def test_options_that_change_nothing_pass_and_missing_outputs_are_named(prm):
    harmless = {"EllipseShapes": "0;2", "GridFile": "x", "ReportGiniClusters": "y", "Version": 9}
    study, analysis = files.run(prm, OutputShapefiles="y", OutputGoogleMaps="n", **harmless)
    assert summary(analysis) == summary(files.run(prm)[1])
    assert study.notes == ("run.prm: these outputs are not made: OutputShapefiles.",)


def test_the_import_wizards_layouts_and_windows_paths_are_followed(prm):
    rows = [line.split() for line in (prm.parent / "t.cas").read_text().splitlines()]
    visits = "".join(f"{day};x y;{id_}\n" * int(count) for id_, count, day in rows)
    (prm.parent / "visits.csv").write_text(f"A title\ndate;note;zip\n{visits}")
    layout = {"FieldMap": "3,oneCount,1", "Delimiter": ";", "Skip": 1, "FirstRowHeader": "y"}
    layout = {f"CaseFile-Source{name}": value for name, value in layout.items()}
    _, analysis = files.run(prm, CaseFile=r"C:\data\visits.csv", **layout)
    assert summary(analysis) == summary(files.run(prm)[1])


def test_undated_cases_serve_a_purely_spatial_scan(prm, town):
    files.write(prm.parent / "n.cas", [(f"p{i}", n) for i, n in enumerate(town[1][:, 0].sum(0))])
    _, undated = files.run(prm, AnalysisType=1, PrecisionCaseTimes=0, CaseFile="n.cas")
    assert summary(undated) == summary(files.run(prm, AnalysisType=1)[1]) != []


def test_locations_at_one_point_are_never_parted(prm, town):
    for name, line in (("t.geo", "twin {} {}".format(*town[0][4])), ("t.pop", "twin 2024 20")):
        (prm.parent / name).write_text(f"{line}\n{(prm.parent / name).read_text()}")
    assert set(files.run(prm)[1].circles[0].cluster.locations) >= {"twin", "p4"}


def test_covariates_stratify_the_permutation(prm):
    # Each group keeps to its own place and days, so within a group there is nothing to find.
    files.write(prm.parent / "s.cas", [("p0", 9, "2024/1/1", "a"), ("p1", 9, "2024/1/9", "b")])
    files.write(prm.parent / "f.cas", [("p0", 9, "2024/1/1"), ("p1", 9, "2024/1/9")])
    assert not files.run(prm, ModelType=2, CaseFile="s.cas", MonteCarloReps=9)[1].circles
    assert files.run(prm, ModelType=2, CaseFile="f.cas")[1].circles


def test_the_tables_have_satscans_columns(prm):
    given = {"AnalysisType": 4, "MonteCarloReps": 99, "PrintAsciiColumnHeaders": "y"}
    parameters = read_parameters(prm, {name: str(value) for name, value in given.items()})
    study, analysis = files.run(prm, **given)
    write_outputs(output_paths(parameters), parameters, study, analysis)
    col, gis = ((prm.parent / f"out.{k}.txt").read_text().splitlines() for k in ("col", "gis"))
    assert " ".join(col[0].split()) == (
        "CLUSTER LOC_ID X Y RADIUS SPAN START_DATE END_DATE NUMBER_LOC LLR P_VALUE RECURR_INT "
        "OBSERVED EXPECTED ODE REL_RISK POPULATION GINI_CLUST"
    )
    first, *_ = (dict(zip(col[0].split(), row.split(), strict=True)) for row in col[1:])
    places = [dict(zip(gis[0].split(), row.split(), strict=True)) for row in gis[1:]]
    places = [place for place in places if place["CLUSTER"] == "1"]
    assert (len(places), places[0]["LOC_ID"]) == (int(first["NUMBER_LOC"]), first["LOC_ID"])
    assert sum(int(place["LOC_OBS"]) for place in places) == int(first["OBSERVED"])


def test_the_tables_never_replace_an_input_and_keep_ids_as_text(prm):
    with pytest.raises(InputError, match="would replace an input"):
        output_paths(read_parameters(prm, {"CaseFile": "out.col.txt"}))
    rows = [{"LOC_ID": id_} for id_ in ("=1+1", "St Ann", "-5")]
    assert as_text(rows, header=False).splitlines() == ["'=1+1", '"St Ann"', "-5"]
