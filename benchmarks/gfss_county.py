"""Simulated emergency visits on the ZIP codes of Allegheny County, with injected outbreaks."""

import json
from dataclasses import dataclass

import numpy as np
import shapely

from benchmarks import measure
from forewarn.data.geography import Geography, Locations
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.forecast.base import Forecast
from forewarn.methods.gfss.labels import Outbreak
from forewarn.methods.gfss.learning import learn_events
from forewarn.methods.gfss.method import Gfss
from forewarn.monitor import Monitor

CALENDAR = Calendar("day")
DAILY_VISITS = {"cough": 40, "nausea": 25}
NEIGHBOURS, RISK_SHAPE, OUTBREAK_DAYS, HISTORY_DAYS = 15, 20, 14, 90


@dataclass(frozen=True)
class Injected:
    counts: Panel  # the outbreak is in periods 1 to OUTBREAK_DAYS
    affected: frozenset  # as in the paper, the ZIP codes that did get a case


class County:
    def __init__(self, streams):
        path = measure.reference() / "data/allegheny_zip/zip_boundaries.geojson"
        features = [
            f
            for f in json.loads(path.read_text())["features"]
            if f["properties"]["COUNTYNAME"] == "ALLEGHENY" and f["properties"]["TOTRESCNT"]
        ]
        self.ids = ids = tuple(f["properties"]["ZIP"] for f in features)
        shapes = tuple(shapely.geometry.shape(f["geometry"]) for f in features)
        self.geography = Geography(Locations(ids, ids, shapes, geographic=True))
        self.streams = streams
        self.homes = np.array([f["properties"]["TOTRESCNT"] for f in features])
        self.daily = np.outer([DAILY_VISITS[s] for s in streams], self.homes / self.homes.sum())
        positions = self.geography.locations.positions
        self._nearest = np.linalg.norm(positions[:, None] - positions, axis=2).argsort(axis=1)

    def panel(self, values, first=1 - HISTORY_DAYS):
        return Panel(CALENDAR, first, self.streams, self.ids, values.astype(float))

    def baselines(self, counts):
        daily = np.broadcast_to(self.daily, counts.values.shape)
        return Forecast.as_given(self.panel(daily, counts.first))

    def background(self, rng, days):
        """Periods 1 to `days`, after enough history for the risk prior."""
        risk = rng.gamma(RISK_SHAPE, 1 / RISK_SHAPE, (HISTORY_DAYS + days, *self.daily.shape))
        return self.panel(rng.poisson(risk * self.daily))

    def inject(self, rng, p, growth=2):
        """Poisson(growth x t) more cases on day t, in a region drawn from the scan's own prior."""
        region = []
        while not len(region):
            near = self._nearest[rng.integers(len(self.ids)), : rng.integers(1, NEIGHBOURS + 1)]
            region = near[rng.random(len(near)) < p]
        totals = np.outer(np.arange(1, OUTBREAK_DAYS + 1), np.broadcast_to(growth, len(self.daily)))
        extra = rng.poisson(totals[:, :, None] * self.homes[region] / self.homes[region].sum())
        counts = self.background(rng, OUTBREAK_DAYS)
        counts.values[-OUTBREAK_DAYS:, :, region] += extra
        return Injected(counts, frozenset(self.ids[i] for i in region[extra.any(axis=(0, 1))]))

    def monitor(self, events=None):
        fields = {"method": "gfss", "max_window": 3, "max_neighbours": NEIGHBOURS}
        return Monitor.of(fields | {"events": events}, "day")

    def learn(self, examples, name="outbreak"):
        """One event type, from outbreaks laid end to end."""
        counts = self.panel(np.vstack([e.counts.values[-OUTBREAK_DAYS:] for e in examples]), 0)
        labels = [
            Outbreak(name, tuple(e.affected), OUTBREAK_DAYS * n, OUTBREAK_DAYS * (n + 1) - 1)
            for n, e in enumerate(examples)
        ]
        baselines = self.baselines(counts)
        return learn_events(counts, baselines, self.geography, self.monitor(), labels)[0]

    def scanner(self, events):
        """A function of counts and a day that gives that day's run."""
        detector = Gfss(self.monitor(events), self.geography, CALENDAR)
        baselines = self.baselines(self.panel(np.zeros((detector.looks_back, *self.daily.shape))))

        def scan(counts, day):
            window = counts.between(day - detector.looks_back + 1, day)
            return detector.detect(window, baselines, heat=False)

        return scan


def overlap(detected, affected):
    return len(affected.intersection(detected)) / len(affected.union(detected))


def with_error(values, digits):
    """The mean and its standard error."""
    error = np.std(values, ddof=1) / np.sqrt(len(values))
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"
