import json

import pytest
import shapely
from sqlalchemy import func, select

from forewarn_backend.core.database import transaction
from forewarn_backend.counts.tables import CountRow
from tests.support import town


def test_errors_are_problem_documents(api):
    for answer, status in [
        (api.get("/datasets/nowhere"), 404),
        (api.get("/no-such-route"), 404),
        (api.post("/datasets/a"), 405),
        (api.put("/datasets/a", json={"cadence": "fortnight"}), 422),
        (api.put("/datasets/a", content="{", headers={"Content-Type": "application/json"}), 422),
    ]:
        assert (answer.status_code, answer.json()["status"]) == (status, status)
        assert answer.headers["content-type"] == "application/problem+json"


@pytest.mark.parametrize(
    ("cadence", "kind"), [("hour", "sensor"), ("day", "cases"), ("week", "cases")]
)
def test_the_kind_follows_the_cadence(api, cadence, kind):
    assert api.put("/datasets/a", json={"cadence": cadence}).json()["kind"] == kind


@pytest.mark.parametrize("zone", ["Mars/Olympus", "../etc", "Europe", "a\0b"])
def test_an_unknown_zone_is_refused(api, zone):
    assert api.put("/datasets/a", json={"cadence": "day", "timezone": zone}).status_code == 422
    assert api.get("/datasets").json() == {"items": [], "next": None}


def test_the_clock_of_a_dataset_with_counts_cannot_change(api):
    town.create(api)
    town.push(api, town.counts(days=2))
    assert api.put("/datasets/town", json={"cadence": "day"}).status_code == 200
    assert api.put("/datasets/town", json={"cadence": "hour"}).status_code == 409
    changed = {"cadence": "day", "timezone": "Europe/Rome"}
    assert api.put("/datasets/town", json=changed).status_code == 409


def test_lists_come_in_pages(api):
    for name in "abc":
        api.put(f"/datasets/{name}", json={"cadence": "day"})
    first = api.get("/datasets", params={"limit": 2}).json()
    second = api.get("/datasets", params={"limit": 2, "cursor": first["next"]}).json()
    assert [d["name"] for d in first["items"] + second["items"]] == ["a", "b", "c"]
    assert second["next"] is None


def test_polygons_come_back_with_their_properties(api):
    properties = {"id": "01001", "name": "Mill <b>End</b>", "population": 1200}
    geometry = shapely.geometry.mapping(shapely.box(0, 50, 1, 51))
    feature = {"type": "Feature", "properties": properties, "geometry": geometry}
    body = json.dumps({"type": "FeatureCollection", "features": [feature]})
    api.put("/datasets/a", json={"cadence": "day"})
    api.put("/datasets/a/locations", content=body, headers={"Content-Type": "application/geo+json"})
    [stored] = api.get("/datasets/a/locations").json()["features"]
    assert stored["properties"] == properties
    assert shapely.geometry.shape(stored["geometry"]).equals(shapely.box(0, 50, 1, 51))


def test_a_location_taken_off_the_map_keeps_its_counts(api):
    town.create(api)
    town.push(api, town.counts(days=2))
    before = api.get("/datasets/town/counts.csv").text
    smaller = "id,lat,lon\nNEW,-36.8,174.7\nL003,-36.85,174.79\n"
    answer = api.put("/datasets/town/locations", content=smaller, headers=town.CSV).json()
    assert any("15" in note for note in answer["notes"])
    assert api.get("/datasets/town").json()["locations"] == 2
    assert api.get("/datasets/town/counts.csv").text == before


def test_deleting_a_dataset_takes_its_counts(api):
    def stored_rows():
        with transaction() as session:
            return session.scalar(select(func.count()).select_from(CountRow))

    town.create(api)
    town.push(api, town.counts(days=2))
    town.watch(api)
    assert stored_rows() == 2
    assert api.delete("/datasets/town").status_code == 204
    assert stored_rows() == 0
    town.create(api)
    assert api.get("/datasets/town/counts.csv").text == "location,time,stream,count,status\n"


def test_a_dataset_keeps_its_country_special_dates_and_mask(api):
    def put(**fields):
        answer = api.put("/datasets/a", json={"cadence": "day", **fields}).json()
        return answer["country"], answer["special_dates"], answer["mask_below"]

    days = ["2024-03-01", "2024-05-02"]
    assert put() == (None, [], 0)
    assert put(country="gb-eng", special_dates=days[::-1] * 2, mask_below=5) == ("GB-ENG", days, 5)
    assert put(description="Clinics") == ("GB-ENG", days, 5)
    assert put(country="", special_dates=[], mask_below=0) == (None, [], 0)


@pytest.mark.parametrize(
    "fields",
    [
        {"country": "XX"},
        {"country": "GB-XYZ"},
        {"special_dates": ["01/03/2024"]},
        {"special_dates": [0]},
        {"mask_below": 5, "kind": "sensor"},
        {"mask_below": -1},
        {"import_settings": {"columns": {"place": "zip"}}},
    ],
)
def test_a_setting_that_cannot_apply_is_refused(api, fields):
    assert api.put("/datasets/a", json={"cadence": "day", **fields}).status_code == 422
