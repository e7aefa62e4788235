"""The circular scan: each location with its nearest neighbours."""

from forewarn.data.geography import Geography
from forewarn.data.periods import Calendar
from forewarn.methods.region_scan import RegionScan
from forewarn.monitor import Monitor
from forewarn.monitor.registry import SCORES
from forewarn.scan.regions.circles import circles
from forewarn.scan.regions.tree import Regions

_DEFAULT_NEIGHBOURS = 15
_MOST_DEFAULT_CIRCLES = 4_000_000


def circular_scan(monitor: Monitor, geography: Geography, calendar: Calendar) -> RegionScan:
    if monitor.shape == "ellipse":
        return _elliptic_scan(monitor, geography, calendar)
    locations, radius = geography.locations, monitor.max_radius
    most = monitor.max_neighbours
    if most is None and radius is None:
        most = default_neighbours(monitor, len(locations))
    return RegionScan(monitor, geography, calendar, circles_on(geography, most, radius))


def _elliptic_scan(monitor: Monitor, geography: Geography, calendar: Calendar) -> RegionScan:
    from forewarn.methods.elliptic import EllipticScan
    from forewarn.scan.regions.ellipses import ANGLES_BY_SHAPE, ellipses

    locations, most, radius = geography.locations, monitor.max_neighbours, monitor.max_radius
    if most is None and radius is None:
        most = default_neighbours(monitor, len(locations), 1 + sum(ANGLES_BY_SHAPE.values()))
    return EllipticScan(monitor, geography, calendar, ellipses(locations, most, radius))


def circles_on(geography: Geography, most: int | None, radius: float | None) -> Regions:
    """By straight lines, or along the links of a network file where there is one."""
    if not (geography.streets and geography.streets.links):
        return circles(geography.locations, most, radius)
    from forewarn.scan.regions.network_circles import network_circles

    ids, links = geography.locations.ids, geography.streets.links
    node = {id_: index for index, id_ in enumerate(ids)}
    ends = [[node.setdefault(id_, len(node)) for id_ in link[:2]] for link in links]
    return network_circles(ends, [link[2] for link in links], len(ids), most, radius)


def default_neighbours(monitor: Monitor, locations: int, trees_each: int = 1) -> int:
    if SCORES[monitor.score].shares_by or monitor.max_share:
        # The share of the population is the limit, as far as that can be afforded.
        return max(_MOST_DEFAULT_CIRCLES // max(locations * trees_each, 1), _DEFAULT_NEIGHBOURS)
    return min(_DEFAULT_NEIGHBOURS, max(locations // 2, 1))
