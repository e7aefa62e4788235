"""The street-network scan: paths (Haycock et al. 2020), or SaTScan's circles along the streets."""

from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.results import Cluster, Json, Run
from forewarn.forecast.base import Forecast
from forewarn.methods.base import Detector, Layer
from forewarn.methods.circular import circular_scan
from forewarn.methods.region_scan import RegionScan
from forewarn.monitor import Monitor
from forewarn.scan.regions.network_circles import network_circles
from forewarn.scan.regions.paths import PathRegions
from forewarn.scan.regions.tree import Regions
from forewarn.streets.cache import Cache, fingerprint
from forewarn.streets.network import Network, bearings_of, build_network, sensor_edges

_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)
_DRAWN = "There is no street file, so the network is drawn between neighbouring locations."
_MOST_NAMED_IN_A_NOTE = 5


@dataclass(frozen=True, eq=False)
class _Built:
    network: Network
    regions: Regions
    paths: PathRegions | None  # None for circles

    def rough_bytes(self) -> int:
        steps = len(self.paths.paths.arc) if self.paths else 0
        return 100_000 + 1000 * len(self.network.graph) + 60 * steps + 40 * len(self.regions.unit)


networks: Cache[_Built] = Cache(400_000_000, _Built.rough_bytes)


class NetworkScan(RegionScan):
    def __init__(
        self, monitor: Monitor, geography: Geography, calendar: Calendar, built: _Built
    ) -> None:
        super().__init__(monitor, geography, calendar, built.regions)
        self.network, self.paths = built.network, built.paths
        if self.paths:
            self.layer = Layer("segments", self.network.shapes)
        locations = geography.locations
        self._place = {id_: index for index, id_ in enumerate(locations.ids)}
        self._bearings = bearings_of(geography)
        off = [
            {"location": locations.ids[index], "reason": self._why_off(int(index))}
            for index in np.flatnonzero(self.regions.unit_of < 0)
        ]
        self._details = {
            "network": "drawn" if self.network.drawn else "streets",
            "off_network": off,
        }
        self._notes = _map_notes(self.network) + ((_off_note(off),) if off else ())

    def detect(self, counts: Panel, baselines: Forecast, *, heat: bool) -> Run:
        run = super().detect(counts, baselines, heat=heat and not self.paths)
        run = replace(run, details={**run.details, **self._details})
        if not run.scanned:
            # No notes are added, so that the scanner says why nothing was scanned.
            return run
        if self.paths:
            clusters = tuple(self._routed(cluster, self.paths) for cluster in run.clusters)
            heatmap = self._heat(counts, baselines, self.paths) if heat else None
            run = replace(run, clusters=clusters, heat=heatmap)
        return replace(run, notes=(*run.notes, *self._notes))

    def _heat(self, counts: Panel, baselines: Forecast, paths: PathRegions) -> Floats | None:
        unrated = self.monitor.model_copy(update={"significance": "none"})
        scan = RegionScan(unrated, self.geography, self.calendar, paths.every_path)
        run = scan.knowing(self.learned).detect(counts, baselines, heat=True)
        return None if run.heat is None else run.heat[: len(self.layer.shapes)]

    def _routed(self, cluster: Cluster, paths: PathRegions) -> Cluster:
        if cluster.map_wide:
            return cluster
        members = np.array([self._place[id_] for id_ in cluster.locations])
        segments, one_way = paths.route(members)
        details: Json = {**cluster.details, "segments": segments}
        if one_way:
            details["heading"] = compass(self._bearings[members])
        return replace(cluster, details=details)

    def _why_off(self, location: int) -> str:
        sensors, (shortest, longest) = self.network.sensors, self.network.path_length
        if sensors.placed[location]:
            return f"on no path of {shortest:,g} to {longest:,g} m (path_length)"
        return (
            f"{sensors.distance[location]:,.0f} m from the nearest street "
            f"(snap_distance is {self.monitor.snap_distance:g})"
        )


def network_scan(monitor: Monitor, geography: Geography, calendar: Calendar) -> Detector:
    if geography.streets and geography.streets.links and not monitor.path_length:
        return circular_scan(monitor, geography, calendar)
    settings = (monitor.path_length, monitor.segment_length, monitor.snap_distance)
    circles = None if monitor.path_length else _circle_limits(monitor, geography)
    key = (fingerprint(geography), settings, circles)
    built = networks.get(key, lambda: _build(monitor, geography, circles))
    return NetworkScan(monitor, geography, calendar, built)


def compass(bearings: Floats) -> str:
    """The nearest of eight compass points to the mean of some bearings."""
    mean = np.angle(np.exp(1j * np.radians(bearings)).sum(), deg=True)
    return _COMPASS[round(float(mean) / 45) % len(_COMPASS)]


def _circle_limits(
    monitor: Monitor, geography: Geography
) -> tuple[int | None, float | None] | None:
    """The most neighbours and the radius in metres, if the monitor asks for circles."""
    most, radius = monitor.max_neighbours, monitor.max_radius
    if radius is not None and geography.locations.geographic:
        radius *= 1000
    return None if most is None and radius is None else (most, radius)


def _build(
    monitor: Monitor, geography: Geography, circles: tuple[int | None, float | None] | None
) -> _Built:
    network = build_network(geography, monitor)
    if circles is None:
        paths = PathRegions(network)
        return _Built(network, paths.sets, paths)
    placed = network.sensors.placed
    regions = network_circles(*sensor_edges(network), int(placed.sum()), *circles)
    # Units go back to being all the locations, which the heat colours.
    unit, unit_of = np.flatnonzero(placed)[regions.unit], np.where(placed, range(len(placed)), -1)
    return _Built(network, replace(regions, units=len(placed), unit=unit, unit_of=unit_of), None)


def _map_notes(network: Network) -> tuple[str, ...]:
    if network.drawn:
        return (_DRAWN,)
    watched = network.sensors.segment[network.sensors.placed]
    if (parts := len(np.unique(network.graph.components[watched]))) == 1:
        return ()
    return (
        f"The locations lie on {parts:,} separate networks, and no cluster spans two. Streets "
        "that cross without sharing a point are taken to be bridges.",
    )


def _off_note(off: list[dict[str, str]]) -> str:
    named = [f'"{o["location"]}" is {o["reason"]}' for o in off[:_MOST_NAMED_IN_A_NOTE]]
    if more := len(off) - len(named):
        named.append(f'{more:,} more are listed under "off_network" in the JSON result')
    return f"Left off the network, so not scanned: {'; '.join(named)}."
