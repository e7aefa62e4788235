"""The report, the GeoJSON and the KML."""

import html
import json
from xml.etree import ElementTree

import geopandas
import pytest
import shapely

from forewarn.satscan.outputs import output_paths, write_outputs
from forewarn.satscan.parameters import read_parameters
from tests.engine.satscan import files

SLY = "<img/src=x>&]]>"
# A road that runs north-east, with a village on either side of it.
PLACES = {SLY: (50.0, 8.0), "b": (50.02, 8.03), "c": (49.98, 7.97), "d": (50.01, 7.985)}
PLACES |= {"e": (49.99, 8.015), "f": (50.3, 8.0), "g": (49.7, 8.0)}
ON_ROAD = {SLY, "b", "c"}


@pytest.fixture
def prm(tmp_path):
    files.write(tmp_path / "t.geo", [(id_, *point) for id_, point in PLACES.items()])
    files.write(tmp_path / "t.cas", [(id_, 30 if id_ in ON_ROAD else 5) for id_ in PLACES])
    files.write(tmp_path / "t.ctl", [(id_, 70 if id_ in ON_ROAD else 95) for id_ in PLACES])
    files.write(tmp_path / "t.nei", [PLACES])
    return files.write_prm(
        tmp_path, CaseFile="t.cas", ControlFile="t.ctl", CoordinatesFile="t.geo", ModelType=1,
        StartDate="2024/1/1", EndDate="2024/1/31", PrecisionCaseTimes=0, MonteCarloReps=99,
        SpatialWindowShapeType=1, ResultsFile="out.txt", NeighborsFilename="t.nei",
    )  # fmt: skip


def written(prm, **overrides):
    parameters = read_parameters(prm, overrides)
    paths = output_paths(parameters)
    write_outputs(paths, parameters, *files.run(prm, **overrides))
    return paths


def test_the_report_says_what_was_done_and_found(prm):
    text = " ".join(written(prm)["report"].read_text().split())
    for words in (
        "Model Bernoulli",
        "Study period 2024-01-01 to 2024-01-31",
        "Cases 110, in t.cas Controls 590",
        "Cluster 1: more cases than expected",
        "Cases 90 Expected 47.14",
        "Relative risk 6.00",
        "300, of which 30.0% are cases",
        "p-value 0.01",
        "EllipseAngles is not given",
    ):
        assert words in text


@pytest.mark.parametrize("kind", ["geojson", "kml"])
def test_a_map_draws_the_ellipse_around_just_its_locations(prm, kind):
    shape = geopandas.read_file(written(prm)[kind]).geometry[0]
    assert shape.is_valid
    inside = {id_ for id_, (lat, lon) in PLACES.items() if shapely.intersects_xy(shape, lon, lat)}
    assert inside == ON_ROAD


@pytest.mark.parametrize("kind", ["geojson", "kml"])
@pytest.mark.parametrize("middle", [179.99, 180, -179.99])
def test_a_cluster_across_the_date_line_is_cut_there(prm, kind, middle):
    whole = geopandas.read_file(written(prm)[kind]).geometry[0]
    moved = {i: (lat, (lon - 8 + middle + 180) % 360 - 180) for i, (lat, lon) in PLACES.items()}
    files.write(prm.parent / "t.geo", [(id_, *point) for id_, point in moved.items()])
    shape = geopandas.read_file(written(prm)[kind]).geometry[0]
    assert shape.is_valid
    assert [part.exterior.is_ccw for part in shape.geoms] == [True, True]
    assert shape.bounds[::2] == (-180, 180)
    assert shape.area == pytest.approx(whole.area, rel=1e-3)
    inside = {id_ for id_, (lat, lon) in moved.items() if shapely.intersects_xy(shape, lon, lat)}
    assert inside == ON_ROAD


@pytest.mark.parametrize("pole", [1, -1])
def test_a_cluster_around_a_pole_is_a_cap(prm, pole):
    points = [(89.9, 10), (89.8, 130), (89.8, -110), (88, 0), (88, 90), (88, 179), (88, -90)]
    moved = {id_: (pole * lat, lon) for id_, (lat, lon) in zip(PLACES, points, strict=True)}
    files.write(prm.parent / "t.geo", [(id_, *point) for id_, point in moved.items()])
    shape = geopandas.read_file(written(prm, SpatialWindowShapeType="0")["geojson"]).geometry[0]
    assert (shape.geom_type, shape.is_valid, shape.bounds[::2]) == ("Polygon", True, (-180, 180))
    inside = {id_ for id_, (lat, lon) in moved.items() if shapely.intersects_xy(shape, lon, lat)}
    assert inside == ON_ROAD


def test_ids_stay_text_in_the_maps(prm):
    paths = written(prm)
    properties = json.loads(paths["geojson"].read_text())["features"][0]["properties"]
    assert (set(properties["locations"]), properties["observed"]) == (ON_ROAD, 90)
    description = ElementTree.parse(paths["kml"]).find(".//{*}Placemark/{*}description").text
    assert "<img" not in description
    assert SLY in html.unescape(description)


def test_maps_are_made_only_where_the_coordinates_allow(prm):
    paths = written(prm, CoordinatesType="0", OutputGoogleEarthKML="y")
    assert set(paths) == {"report", "col", "gis", "geojson"}
    assert "no KML is made" in " ".join(paths["report"].read_text().split())
    assert set(written(prm, UseNeighborsFile="y")) == {"report", "col", "gis"}


def test_a_file_that_forewarn_did_not_write_is_kept(prm):
    for name in ("out.txt", "out.geojson"):
        (prm.parent / name).write_text("mine")
    paths = written(prm)
    assert written(prm) == paths
    names = [paths[kind].name for kind in ("report", "geojson", "kml")]
    assert names == ["out.forewarn.txt", "out.forewarn.geojson", "out.kml"]
    assert (prm.parent / "out.txt").read_text() == "mine"


def test_an_id_with_a_comma_is_not_read_as_two_in_the_report(prm):
    for name in ("t.geo", "t.cas", "t.ctl"):
        path = prm.parent / name
        path.write_text(path.read_text().replace(SLY, '"Kings, NY"'))
    assert 'Locations "Kings, NY", ' in " ".join(written(prm)["report"].read_text().split())
