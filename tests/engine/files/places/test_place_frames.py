"""DataFrames and GeoDataFrames of locations and streets."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from forewarn import InputError, read_locations, read_streets
from tests.support import build

TABLE = pd.DataFrame(
    {
        "id": ["101", "102", "103"],
        "name": ["North", "South", "East"],
        "lat": [51.55, 51.46, 51.5],
        "lon": [-0.12, -0.11, 0.02],
        "population": [1200, None, 800],
    }
)
POINTS = gpd.GeoDataFrame(
    TABLE.drop(columns=["lat", "lon"]), geometry=gpd.points_from_xy(TABLE.lon, TABLE.lat), crs=4326
)
LOCAL = "+proj=aeqd +lat_0=51 +lon_0=0 +datum=WGS84 +units=ft"
SHAPES = {
    "table": TABLE,
    "nullable": TABLE.convert_dtypes(),
    "float ids": TABLE.astype({"id": float}),
    "points": POINTS,
    "national grid": POINTS.to_crs(27700),
    "web mercator": POINTS.to_crs(3857),
    "a CRS with no code": POINTS.to_crs(LOCAL),
    "no CRS": POINTS.set_crs(None, allow_override=True),
    "heights": POINTS.set_geometry(POINTS.force_3d(12)),
    "id in the index": POINTS.set_index("id"),
    "id in the index and a column": POINTS.set_index("id", drop=False),
    "an index of another name": POINTS.set_index("id").rename_axis("GEOID").assign(state="X"),
    "an unnamed index": POINTS.set_index("id").rename_axis(None),
    "names in the index": POINTS.rename(columns={"id": "zip"}).set_index("name"),
    "renamed geometry": POINTS.rename_geometry("where"),
    "two geometries": POINTS.assign(other=POINTS.translate(1)).iloc[:, ::-1],
    "geometry in a plain frame": pd.DataFrame(POINTS.to_crs(27700)),
    "shapely objects": pd.DataFrame(POINTS).astype({"geometry": object}),
    "wkt": POINTS.to_wkt(),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_gives_the_same_places(shape):
    places = read_locations(SHAPES[shape])
    assert (places.ids, places.names) == (tuple(TABLE.id), tuple(TABLE.name))
    assert places.geographic
    assert not shapely.has_z(places.shapes).any()
    np.testing.assert_allclose(places.xy, TABLE[["lon", "lat"]], atol=1e-7)
    np.testing.assert_array_equal(places.properties["population"], [1200, np.nan, 800])


def test_row_numbers_are_the_ids_only_when_nothing_else_could_be():
    assert read_locations(POINTS[["population", "geometry"]][1:]).ids == ("1", "2")
    assert read_locations(POINTS.geometry).ids == ("0", "1", "2")
    codes = POINTS[["id", "geometry"]].rename(columns={"id": "GEOID"})
    assert read_locations(codes).ids == tuple(TABLE.id)


@pytest.mark.parametrize(
    ("crs", "taken"), [(4326, "longitude and latitude"), (27700, "units on a plane")]
)
def test_a_missing_crs_is_judged_by_the_coordinates_with_a_note(crs, taken):
    notes = []
    frame = POINTS.to_crs(crs).set_crs(None, allow_override=True)
    assert read_locations(frame, note=notes.append).geographic == (crs == 4326)
    assert f"has no CRS, so its coordinates were taken as {taken}" in notes[0]


def test_areas_are_joined_and_repaired_as_in_a_file(tmp_path):
    bow_tie = shapely.Polygon([(3, 0), (4, 1), (4, 0), (3, 1)])
    shapes = [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1), bow_tie, None]
    frame = gpd.GeoDataFrame({"id": list("aabc")}, geometry=shapes, crs=4326).to_crs(3857)
    frame.to_file(tmp_path / "areas.gpkg")
    notes = []
    places, saved = (
        read_locations(frame, note=notes.append),
        read_locations(tmp_path / "areas.gpkg"),
    )
    assert (places.ids, places.shapes) == (("a", "b"), saved.shapes)
    assert len(notes) == 3
    assert not frame.geometry[2].is_valid


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (POINTS[:0], "has no locations"),
        (pd.DataFrame(), "needs columns lat and lon"),
        (TABLE.assign(lat=[51, 151, 51]), "row 1: latitude 151"),
        (TABLE.assign(lon=[0, 0, None]), "row 2: one coordinate is empty"),
        (POINTS.assign(id=["a", None, "b"]), "row 1: the id is empty"),
        (POINTS.assign(id=["a", "b", "a"]), 'row 2: "a" is also on row 0'),
        (POINTS.assign(population=[1, -1, 1]), 'row 1: "-1" is not a population'),
        (POINTS.to_crs(27700).set_crs(4326, allow_override=True), "Correct its CRS"),
        (pd.DataFrame(POINTS.assign(other=POINTS.geometry)), "several columns of shapes"),
    ],
)
def test_a_bad_frame_is_refused_by_row_and_cause(frame, cause):
    with pytest.raises(InputError, match=r"^The locations frame") as caught:
        read_locations(frame)
    assert cause in str(caught.value)


@pytest.mark.parametrize("places", [read_locations(TABLE), build.lattice(2).locations])
def test_locations_come_back_from_their_frame_even_on_a_small_plane(places):
    frame = places.to_frame()
    again = read_locations(frame)
    assert frame.crs == ("EPSG:4326" if places.geographic else None)
    assert (again.ids, again.names, again.shapes) == (places.ids, places.names, places.shapes)
    assert again.geographic == places.geographic
    assert again.properties.keys() >= places.properties.keys()


def test_streets_are_read_from_a_frame_with_the_index_of_a_graph():
    lines = shapely.linestrings([[(0, 51), (0.01, 51)], [(0.01, 51), (0.01, 51.01)]])
    edges = pd.MultiIndex.from_tuples([(1, 2, 0), (2, 3, 0), (3, 3, 0)], names=["u", "v", "key"])
    shapes = [*lines, shapely.Point(0, 51)]
    frame = gpd.GeoDataFrame({"osmid": [1, [2, 3], 4]}, index=edges, geometry=shapes, crs=4326)
    for given in (frame.to_crs(27700), frame.geometry, frame.to_wkt()):
        notes = []
        streets = read_streets(given, note=notes.append)
        assert shapely.equals_exact(streets.lines, lines, 1e-7).all()
        assert notes == ["The streets frame: 1 shape left out: not lines, or of no length."]
    assert read_streets(streets.to_frame()).lines == streets.lines


@pytest.mark.parametrize(("frame", "cause"), [(TABLE, "no geometry"), (POINTS, "no lines")])
def test_a_frame_without_lines_is_no_streets(frame, cause):
    with pytest.raises(InputError, match=f"The streets frame has {cause}"):
        read_streets(frame)
