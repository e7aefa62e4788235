"""The planar scan: rectangles on a grid."""

from forewarn.data.geography import Geography
from forewarn.data.periods import Calendar
from forewarn.methods.base import Layer
from forewarn.methods.region_scan import RegionScan
from forewarn.monitor import Monitor
from forewarn.scan.regions.rectangles import grid_cells, rectangles


def planar_scan(monitor: Monitor, geography: Geography, calendar: Calendar) -> RegionScan:
    xy = geography.locations.xy
    scan = RegionScan(monitor, geography, calendar, rectangles(xy, monitor.grid))
    scan.layer = Layer("cells", grid_cells(xy, monitor.grid))
    return scan
