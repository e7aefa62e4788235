"""A live network monitor on a street file that came through the API."""

import pytest

from tests.support import build, town
from tests.support.calls import latest_run
from tests.support.work import work

# Two streets 30 m apart that do not join, with four sensors on each, and one in a field.
STREETS = 'name,wkt\nHigh,"LINESTRING (0 0, 400 0)"\nBack,"LINESTRING (0 30, 400 30)"\n'
SENSORS = build.points([(x, y) for y in (0, 30) for x in range(75, 400, 100)] + [(200, 300)])
MONITOR = "/datasets/town/monitors/main"


@pytest.fixture
def streets(api):
    api.put("/datasets/town", json={"cadence": "day", "kind": "sensor"}).raise_for_status()
    answer = api.put("/datasets/town/streets", content=STREETS, headers=town.CSV)
    assert answer.json()["lines"] == 2
    locations = build.locations_csv(SENSORS)
    api.put("/datasets/town/locations", content=locations, headers=town.CSV).raise_for_status()


def test_a_surge_alerts_on_its_own_street_until_a_new_map_joins_the_streets(api, streets):
    values = town.counts().values[:, 0, :9].copy()
    values[-1, [2, 3, 7]] = 200, 200, 150
    town.push(api, build.panel(values), stop=-1)
    town.watch(api, method="network")
    work()
    town.push(api, build.panel(values), first=-1)
    run = latest_run(api)
    assert [c["locations"] for c in run["clusters"][:2]] == [["L002", "L003"], ["L007"]]
    assert [off["location"] for off in run["off_network"]] == ["L008"]
    assert ["L002", "L003"] in [alert["locations"] for alert in town.alerts(api, status="open")]
    heat = api.get(f"{MONITOR}/frames", params={"from": run["time"]}).json()["items"][0]["heat"]
    assert len(heat) == 16
    assert heat.index(max(heat)) in run["clusters"][0]["segments"]

    joined = STREETS + 'Lane,"LINESTRING (400 0, 400 30)"\n'
    api.put("/datasets/town/streets", content=joined, headers=town.CSV).raise_for_status()
    assert latest_run(api)["clusters"][0]["locations"] == ["L002", "L003", "L007"]


def test_too_many_paths_are_refused_when_the_monitor_is_saved(api, streets):
    answer = api.put(MONITOR, json={"method": "network", "segment_length": 0.05})
    assert answer.status_code in (413, 422)
    assert "paths" in answer.json()["detail"]
    assert api.get(MONITOR).status_code == 404


def test_streets_in_degrees_do_not_go_with_planar_locations(api, streets):
    degrees = 'wkt,name\n"LINESTRING (0.1 51, 0.2 51)",High\n'
    assert api.put("/datasets/town/streets", content=degrees, headers=town.CSV).status_code == 422
