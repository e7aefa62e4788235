import numpy as np
import pyproj
import pytest
import shapely

from forewarn.data.geography import EARTH_RADIUS_KM, Locations
from forewarn.errors import TooLargeError
from forewarn.scan.regions import ellipses as module
from forewarn.scan.regions.ellipses import ellipses
from tests.engine.scan import naive
from tests.support import build

XY = np.random.default_rng(4).uniform(0, 10, (70, 2))
SHAPES = {3.0: 5, 1.5: 2}


def chains_of(regions):
    return [chain.tolist() for chain in np.split(regions.unit, regions.tree_edges[1:-1])]


@pytest.mark.parametrize(("most", "radius"), [(None, None), (6, None), (None, 1.2), (9, 1.5)])
def test_ellipses_match_their_twin(most, radius):
    found = ellipses(build.points(XY).locations, most, radius, angles_by_shape=SHAPES)
    shapes = [(1, 1), (1.5, 2), (3, 5)]
    twins = [c for shape in shapes for c in naive.elliptic_chains(XY, *shape, most, radius)]
    assert chains_of(found.regions) == twins
    assert [factor for _, factor in found.regions.penalties] == pytest.approx(
        [1, 0.96**0.5, 0.75**0.5]
    )


def test_a_share_stops_each_ellipse_just_after_it_is_passed():
    shares = np.random.default_rng(0).uniform(0, 0.2, len(XY))
    found = ellipses(build.points(XY).locations, None, None, shares, angles_by_shape={4.0: 3})
    twins = naive.elliptic_chains(XY, 4, 3)
    within = [chain[: (np.cumsum(shares[chain]) <= 1).sum() + 1] for chain in twins]
    assert chains_of(found.regions)[len(XY) :] == within


@pytest.mark.parametrize(("lon", "lat"), [(-74, 40.7), (179.98, -17), (20, 78)])
def test_on_the_globe_an_ellipse_holds_what_it_would_on_a_local_plane(lon, lat):
    plane = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, R=EARTH_RADIUS_KM)
    offsets = XY - XY[0]
    degrees = np.column_stack(plane(*offsets.T, inverse=True))
    places = Locations.from_points(tuple(map(str, range(len(XY)))), degrees, geographic=True)
    found = ellipses(places, 12, None, angles_by_shape={3.0: 5})
    assert chains_of(found.regions)[len(XY) :][:5] == naive.elliptic_chains(offsets, 3, 5, 12)[:5]
    node = found.regions.tree_edges[len(XY) + 4] - 1
    ellipse = found.at(node)
    assert (ellipse.shape, ellipse.angle) == (3, -72)
    ring = shapely.Polygon(np.column_stack(plane(*ellipse.ring(geographic=True).T)))
    inside = np.flatnonzero(shapely.intersects_xy(ring, *offsets.T))
    assert inside.tolist() == found.regions.members(node).tolist()


def test_the_ellipse_around_some_locations_is_the_first_with_the_fewest_others():
    found = ellipses(build.points(XY).locations, 8, None, angles_by_shape=SHAPES)
    regions, rng = found.regions, np.random.default_rng(1)
    sets = [set(chain[:size]) for chain in chains_of(regions) for size in range(1, 9)]
    for node in rng.integers(len(sets), size=30):
        members = rng.choice(sorted(sets[node]), rng.integers(len(sets[node])) + 1, replace=False)
        holding = [n for n, held in enumerate(sets) if held >= set(members)]
        assert found.around(members) == found.at(min(holding, key=lambda n: len(sets[n])))
    assert found.around(np.arange(20)) is None


def test_too_many_ellipses_are_refused(monkeypatch):
    monkeypatch.setattr(module, "MOST_NODES", 10_000)
    with pytest.raises(TooLargeError, match="over 10,000 ellipses"):
        ellipses(build.points(XY).locations, None, None)
