"""The elliptic scan: circles, and ellipses that can follow a river or a road."""

from dataclasses import replace

import numpy as np

from forewarn.data.geography import Geography
from forewarn.data.panel import Panel, places_of
from forewarn.data.periods import Calendar
from forewarn.data.results import Cluster, Run
from forewarn.forecast.base import Forecast
from forewarn.methods.region_scan import RegionScan
from forewarn.monitor import Monitor
from forewarn.scan.regions.ellipses import Ellipses


class EllipticScan(RegionScan):
    def __init__(
        self, monitor: Monitor, geography: Geography, calendar: Calendar, ellipses: Ellipses
    ) -> None:
        super().__init__(monitor, geography, calendar, ellipses.regions)
        self._ellipses = ellipses

    def detect(self, counts: Panel, baselines: Forecast, *, heat: bool) -> Run:
        run = super().detect(counts, baselines, heat=heat)
        return replace(run, clusters=tuple(map(self._outlined, run.clusters)))

    def _outlined(self, cluster: Cluster) -> Cluster:
        """Its ellipse follows from its locations alone, so it gives no masked count away."""
        if cluster.map_wide or not self.geography.locations.mapped:
            return cluster
        place = places_of(self.geography.locations.ids)
        ellipse = self._ellipses.around(np.array([place[id_] for id_ in cluster.locations]))
        if ellipse is None:
            return cluster
        return replace(cluster, details={**cluster.details, "ellipse": ellipse._asdict()})
