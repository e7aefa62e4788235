import json
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pyogrio.raw
import pytest
import shapely

from forewarn.errors import InputError
from forewarn.files.places import read_locations, read_streets
from tests.engine.files.samples import source, workbook, zipped

# The Ordnance Survey grid's true origin is 2 degrees west, 49 north, on its own datum.
GRID_ORIGIN, IN_DEGREES = (400_000, -100_000), (-2, 49)
DATUM_SHIFT = 0.003
ROAD = shapely.MultiLineString([[(0, 0), (0, 1), (0, 2)], [(1, 1), (2, 2)]])


def geojson(*features, **more):
    items = [
        {"type": "Feature", "properties": fields, "geometry": shape and shape.__geo_interface__}
        for fields, shape in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": items, **more})


def saved(folder, ending, shapes, crs):
    path = folder / f"layer.{ending}"
    fields = [np.array(["01001"], dtype=object), np.array([1204.0])]
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), fields, ["id", "population"], geometry_type=kind, crs=crs
    )
    if ending == "shp":
        return zipped({f"map/{part.name}": part.read_bytes() for part in folder.glob("layer.*")})
    return path.read_bytes()


def locations(content, **options):
    notes = []
    return read_locations(source(content), note=notes.append, **options), "\n".join(notes)


def refusal(content, reader=read_locations):
    with pytest.raises(InputError) as caught:
        reader(source(content))
    return str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        "id,name,lat,lon,population,bearing\n01,Zürich,47.5,8.5,1204,90\nNA,,-1,2,,\n",
        "Sites\nID;Name;Latitude;Longitude;Pop;Bearing\n01;Zürich;47,5;8,5;1.204;E\nNA;;1 S;2;;\n",
        workbook(
            [
                ["id", "name", "lat", "lon", "population", "bearing"],
                ["01", "Zürich", 47.5, 8.5, 1204, 90],
                ["NA", None, -1, 2],
            ]
        ),
        geojson(
            (
                {"id": "01", "name": "Zürich", "population": 1204, "bearing": 90},
                shapely.Point(8.5, 47.5, 3),
            ),
            ({"id": "NA"}, shapely.Point(2, -1)),
        ),
    ],
    ids=["csv", "semicolons", "xlsx", "geojson"],
)
def test_locations_keep_their_ids_names_and_numbers(content):
    places, _ = locations(content)
    assert (places.ids, places.names, places.geographic) == (("01", "NA"), ("Zürich", "NA"), True)
    assert places.xy.tolist() == [[8.5, 47.5], [2, -1]]
    np.testing.assert_equal(
        dict(places.properties), {"population": [1204, np.nan], "bearing": [90, np.nan]}
    )


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson"])
def test_a_projected_file_comes_back_in_degrees(tmp_path, ending):
    places, _ = locations(saved(tmp_path, ending, [shapely.Point(GRID_ORIGIN)], "EPSG:27700"))
    assert (places.ids, places.geographic) == (("01001",), True)
    assert places.xy[0] == pytest.approx(IN_DEGREES, abs=DATUM_SHIFT)
    assert places.properties["population"].tolist() == [1204]


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson"])
def test_with_no_crs_coordinates_that_cannot_be_degrees_are_planar(tmp_path, ending):
    places, _ = locations(saved(tmp_path, ending, [shapely.Point(GRID_ORIGIN)], None))
    assert (places.geographic, tuple(places.xy[0])) == (False, GRID_ORIGIN)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("id,lat,lon\nA,174.7,-36.8\n", "swapped"),
        (geojson(({"id": "A"}, shapely.Point(-36.8, 174.7))), "swapped"),
        ("id,lat,lon\nA,1,2\nA,3,4\n", 'line 3: "A" is also on line 2'),
        ("id,lat,lon\nA,1,\n", "line 2: one coordinate"),
        ("id,x,y\nA,1,inf\n", "line 2"),
        ("id,x,y\n,1,2\n", "id is empty"),
        ("id,x,y,population\nA,1,2,-5\n", "not a population"),
        ("id,name\nA,B\n", "lat and lon"),
        (geojson(({"id": "A", "name": "a\0"}, shapely.Point(0, 0))), "control"),
        (geojson(({"a": 1, "b": 2}, shapely.Point(0, 0))), "--column id="),
        (geojson(({"id": "A"}, ROAD)), "is a line"),
        (geojson(), "no locations"),
        ('{"type":"Feature","geometry":{"type":"Point","coordinates":[NaN,1]}}', "finite"),
        ('{"type":"Feature","geometry":{"type":"Polygon","coordinates":7}}', "feature 1"),
    ],
)
def test_bad_locations_are_refused_with_the_cause(content, cause):
    assert cause in refusal(content)


def test_a_broken_outline_is_repaired_and_pieces_are_joined():
    bow_tie = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    places, notes = locations(
        geojson(
            ({"id": "A"}, bow_tie),
            ({"id": "B", "population": 3}, shapely.box(3, 0, 4, 1)),
            ({"id": "B", "population": 4}, shapely.box(5, 0, 6, 1)),
            ({"id": "C"}, None),
        )
    )
    assert [(shape.is_valid, shape.area) for shape in places.shapes] == [(True, 2), (True, 2)]
    assert places.properties["population"][1] == 7
    assert all(f'"{id_}"' in notes for id_ in "ABC")


def test_a_location_that_moved_far_is_reported():
    before, _ = locations("id,lat,lon\nA,0,0\nB,0,1\n")
    _, notes = locations("id,lat,lon\nA,0,0.0001\nB,0,2\n", previous=before)
    assert '"B" moved far, by up to 111.1 km' in notes
    assert '"A"' not in notes


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson"])
def test_streets_are_split_into_lines_with_every_vertex(tmp_path, ending):
    streets = read_streets(source(saved(tmp_path, ending, [ROAD], "EPSG:4326")))
    assert streets.geographic
    assert list(streets.lines) == list(ROAD.geoms)


def osm_xml():
    nodes = "".join(f'<node id="{n}" lon="{n}" lat="0"/>' for n in (1, 2, 3))
    way = '<way id="{}"><nd ref="1"/><nd ref="2"/><nd ref="3"/><tag k="{}" v="x"/></way>'
    return f"<osm>{nodes}{way.format(1, 'highway')}{way.format(2, 'waterway')}</osm>"


def osm_pbf():
    def varint(number):
        return (
            bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)
        )

    def field(key, value):
        if isinstance(value, int):
            return varint(key << 3) + varint(value)
        return varint(key << 3 | 2) + varint(len(value)) + value

    def block(kind, content):
        blob = field(1, content)
        header = field(1, kind) + field(3, len(blob))
        return struct.pack(">I", len(header)) + header + blob

    steps = b"\2\2\2"  # 1, 2, 3, as signed differences
    nodes = field(2, field(1, steps) + field(8, b"\0\0\0") + field(9, varint(2 * 10**7) * 3))
    ways = b"".join(
        field(3, field(1, key) + field(2, bytes([key])) + field(3, b"\3") + field(8, steps))
        for key in (1, 2)
    )
    words = b"".join(field(1, word) for word in (b"", b"highway", b"waterway", b"x"))
    data = field(1, words) + field(2, nodes) + field(2, ways)
    return block(b"OSMHeader", field(4, b"OsmSchema-V0.6")) + block(b"OSMData", data)


@pytest.mark.parametrize("extract", [osm_xml, osm_pbf])
def test_only_highways_are_taken_from_openstreetmap(extract):
    (line,) = read_streets(source(extract())).lines
    np.testing.assert_allclose(line.coords, [(1, 0), (2, 0), (3, 0)])


def test_an_upload_cannot_point_at_another_file(tmp_path):
    other = tmp_path / "other.geojson"
    other.write_text(geojson(({"id": "A"}, ROAD)))
    pointer = (
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    link = {"type": "link", "properties": {"href": str(other)}}
    for content, cause in (
        (pointer, "not an OpenStreetMap"),
        (f'<!DOCTYPE osm [<!ENTITY x SYSTEM "{other}">]><osm>&x;</osm>', "not an OpenStreetMap"),
        (str(other), "is not GeoJSON"),
        (zipped({"a.shp": pointer, "a.shx": "", "a.dbf": ""}), "not a Shapefile"),
        (geojson(({}, ROAD), crs=link), "by a code"),
    ):
        assert cause in refusal(content, read_streets)


def test_a_geopackage_that_runs_a_query_is_refused(tmp_path):
    saved(tmp_path, "gpkg", [ROAD], "EPSG:4326")
    with closing(sqlite3.connect(tmp_path / "layer.gpkg")) as database:
        database.execute("CREATE VIEW roads AS SELECT * FROM layer")
    assert "has a view" in refusal((tmp_path / "layer.gpkg").read_bytes(), read_streets)


def test_a_name_that_wraps_in_its_cell_is_one_line():
    assert read_locations(source('id,name,x,y\nA,"Mill\nEnd",0,0\n')).names == ("Mill End",)
