"""The layouts and sources that SaTScan's import wizard writes give what plain files give."""

from datetime import date, datetime

import geopandas
import pytest
import shapely

from forewarn.errors import InputError
from forewarn.files.places import read_locations
from tests.engine.files import samples
from tests.engine.satscan import files

# id, latitude, longitude, population, and the day and number of its cases
ROWS = [
    ("Kings, NY", 40.65, -73.95, 900, 4, 9),
    ("Añasco", 40.7, -73.8, 800, 4, 6),
    ("7", 40.9, -73.9, 700, 1, 2),
    ("Bronx", 40.5, -74.2, 3000, 2, 5),
]


def lines(path, pattern):
    path.write_text("".join(pattern.format(*row) + "\n" for row in ROWS), encoding="utf-8")


@pytest.fixture
def prm(tmp_path):
    lines(tmp_path / "t.geo", '"{0}" {1} {2}')
    lines(tmp_path / "t.pop", '"{0}" 2024 {3}')
    lines(tmp_path / "t.cas", '"{0}" {5} 2024/1/{4}')
    return files.write_prm(
        tmp_path, CaseFile="t.cas", PopulationFile="t.pop", CoordinatesFile="t.geo",
        StartDate="2024/1/1", EndDate="2024/1/4", PrecisionCaseTimes=3, AnalysisType=4,
        TimeAggregationUnits=3, MonteCarloReps=0,
    )  # fmt: skip


def described(option, name, **layout):
    return {option: name} | {f"{option}-Source{key}": value for key, value in layout.items()}


def assert_same(prm, options, ids=("Kings, NY", "Añasco")):
    (study, ours), (plain, theirs) = files.run(prm, **options), files.run(prm)
    assert ours.circles[0].cluster.locations == ids
    assert ours.circles[0].cluster.llr == pytest.approx(theirs.circles[0].cluster.llr)
    assert study.geography.locations.xy == pytest.approx(plain.geography.locations.xy)


@pytest.mark.parametrize(
    ("option", "pattern", "layout"),
    [
        ("CaseFile", '"{0}" \t {5}   2024/1/{4}', {"Delimiter": '" "', "Type": 0}),
        ("CaseFile", "2024/1/{4},'{0}',{5}", {"Grouper": "'", "FieldMap": "2,3,1,,"}),
        ("CaseFile", "'{0}' {5} 2024/1/{4}", {"Grouper": "'", "Delimiter": '" "'}),
        ("PopulationFile", '"{0}",{3}', {"FieldMap": "1,unspecifiedPopDate,2", "Delimiter": ","}),
        ("PopulationFile", '"{0}" {3}', {"FieldMap": "1,,2"}),
        ("PopulationFile", '"{0}" unspecified {3}', {}),
        ("ControlFile", "never opened", {"Type": 9, "FieldMap": "?"}),
    ],
)
def test_a_text_layout_is_followed(prm, option, pattern, layout):
    lines(prm.parent / "other.txt", pattern)
    assert_same(prm, described(option, "other.txt", **layout))


def test_a_blank_entry_keeps_the_place_of_the_date(prm):
    lines(prm.parent / "a.cas", '"{0}" {5} adult')
    lines(prm.parent / "a.pop", '"{0}" 2024 {3} adult')
    options = described("CaseFile", "a.cas", FieldMap="1,2,,3") | {"PopulationFile": "a.pop"}
    study, _ = files.run(prm, AnalysisType=1, PrecisionCaseTimes=0, **options)
    assert study.cases[0].categories == (("adult",),)


def test_generated_ids_number_the_records(prm):
    lines(prm.parent / "all.csv", "{1},{2},{3},2024/1/{4},{5}\n")
    options = (
        described("CoordinatesFile", "all.csv", FieldMap="generatedId,1,2")
        | described("PopulationFile", "all.csv", FieldMap="generatedId,unspecifiedPopDate,3")
        | described("CaseFile", "all.csv", FieldMap="generatedId,5,4")
    )
    assert_same(prm, options, ("location1", "location2"))


def test_a_comma_inside_quotation_marks_is_no_delimiter(prm):
    assert read_locations(prm.parent / "t.geo").ids[0] == "Kings, NY"


def test_an_unspecified_date_cannot_stand_beside_real_ones(prm):
    (prm.parent / "t.pop").write_text("7 unspecified 5\nBronx 2024 5\n")
    with pytest.raises(InputError, match=r"line 1: .* cannot be mixed with dates"):
        files.run(prm)


def test_a_workbook_is_read(prm):
    rows = [
        [7 if r[0] == "7" else r[0], datetime.fromisoformat(f"2024-01-0{r[4]}"), r[5]] for r in ROWS
    ]
    (prm.parent / "t.xlsx").write_bytes(samples.workbook([["id", "day", "n"], *rows]))
    layout = {"Type": 3, "FieldMap": "1,3,2", "FirstRowHeader": "y"}
    assert_same(prm, described("CaseFile", "t.xlsx", **layout))


@pytest.mark.parametrize(("order", "areas"), [("shapeY,shapeX", False), ("shapeX,shapeY", True)])
def test_a_shapefile_and_its_dbase_table_are_read(prm, order, areas):
    ids, lats, lons, people, days, cases = zip(*ROWS, strict=True)
    shapes = shapely.points(lons, lats)
    columns = {"id": ids, "people": people, "day": [date(2024, 1, day) for day in days]}
    columns |= {"cases": [float(n) for n in cases]}
    geometry = shapely.buffer(shapes, 0.01) if areas else shapes
    frame = geopandas.GeoDataFrame(columns, geometry=geometry, crs=4326)
    frame.to_file(prm.parent / "t.shp", use_arrow=True)
    options = (
        described("CoordinatesFile", "t.shp", Type=2, FieldMap=f"1,{order}")
        | described("PopulationFile", "t.shp", Type=2, FieldMap="1,unspecifiedPopDate,2")
        | described("CaseFile", "t.dbf", Type=1, FieldMap="1,4,3")
    )
    assert_same(prm, options)
    table = prm.parent / "t.dbf"
    table.write_bytes(table.read_bytes()[:-50])
    with pytest.raises(InputError, match=r"t\.dbf is not a dBase file, or is cut short"):
        files.run(prm, **options)
