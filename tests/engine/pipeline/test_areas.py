"""Locations nest in areas, and some have no map at all."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from forewarn import InputError, read_locations, run_replay, run_scan
from tests.support import diseases
from tests.support.diseases import BY_AGE, CLINICS

FLU = {"flu": 30}
COUNTS = diseases.counts((25, "day >= 127 and location in ['A', 'D', 'E']"), rates=FLU)
COUNTIES = gpd.GeoDataFrame(
    {"id": ["1", "2"], "name": ["West", "East"], "parent": ["Region"] * 2},
    geometry=[shapely.box(174.6, -37, 174.8, -36), shapely.box(174.8, -37, 174.905, -36)],
    crs="EPSG:4326",
)


def summaries(places=CLINICS, monitor=None, counts=COUNTS, **more):
    replay = run_replay(counts, places, monitor, first="2024-05-07", options=BY_AGE, **more)
    found = replay.to_json(replay.context.calendar, replay.context.locations)
    assert not found["notices"]
    return {alert["summary"].split(":")[0]: alert["areas"] for alert in found["alerts"]}


def test_an_alert_names_its_areas():
    assert summaries() == {"2 locations in East": ["East"], "Clinic A, West": ["West"]}


def test_a_monitor_of_one_area_sees_nothing_outside_it():
    assert summaries(monitor={"areas": ["West"]}) == {"Clinic A, West": ["West"]}
    with pytest.raises(InputError, match=r'no area "North"\. The areas are "East", "West"'):
        summaries(monitor={"areas": ["North"]})


def test_boundaries_give_each_location_the_areas_that_hold_it():
    notes, bare = [], CLINICS.drop(columns="parent")
    run = run_scan(COUNTS, bare, boundaries=COUNTIES, options=BY_AGE, note=notes.append)
    west, east = ("West", "Region"), ("East", "Region")
    assert run.context.locations.areas == (west, west, west, east, (), east)
    assert 'Inside no boundary, and so in no area: "Clinic E".' in notes


def test_two_areas_of_one_name_stay_apart():
    states = {"parent": ["Lake", "Lake", "Cook"], "parent2": ["Ohio", "Utah", "Utah"]}
    locations = read_locations(CLINICS.head(3).assign(**states))
    assert [own[0] for own in locations.areas] == ["Lake, Ohio", "Lake, Utah", "Cook"]
    assert locations.inside(["Utah"]).tolist() == [False, True, True]


def test_a_list_of_hospitals_with_areas_needs_no_coordinates():
    listed = CLINICS[["id", "name", "parent"]]
    assert set(summaries(listed)) >= {"Clinic A, West", "Clinic D, East", "Clinic E, East"}
    with pytest.raises(InputError, match="needs columns lat and lon"):
        read_locations(pd.concat([listed, CLINICS["lat"].rename("up")], axis=1))
    with pytest.raises(InputError, match='"planar" needs a map'):
        summaries(listed, {"method": "planar"})


@pytest.mark.parametrize("clinics", ["ABC", "ABCDEF"])
def test_with_no_map_the_whole_is_watched_too(clinics):
    counts = diseases.counts((4, "day >= 125"), rates=FLU, clinics=clinics)
    assert "All locations" in summaries(None, counts=counts)
