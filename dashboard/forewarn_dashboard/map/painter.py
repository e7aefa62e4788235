"""Frames as the browser wants them."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
from sqlalchemy.orm import Session

from forewarn.alerting.wording import marked, rarity_of, sentence
from forewarn.arrays import Floats
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.monitors import frames
from forewarn_backend.monitors import service as monitors
from forewarn_backend.monitors.disclosure import SUPPRESSED_HEAT, cluster_of
from forewarn_backend.monitors.series import watched
from forewarn_backend.monitors.tables import FLOAT, Frame, SavedMonitor
from forewarn_dashboard.context import actor
from forewarn_dashboard.shapes import sketch_of
from forewarn_dashboard.words import capitalised, when

# A location by itself gets the full colour at this many half-widths of its band.
_BANDS_FOR_FULL_COLOUR = 3


class Painter:
    """An outline is sent once, however many frames have it.

    With a `stream`, the colours are each location against its own forecast for that stream.
    """

    def __init__(
        self, session: Session, monitor: SavedMonitor, rows: Sequence[Frame], stream: str | None
    ) -> None:
        dataset = monitor.dataset
        self._monitor, self._calendar = monitor, dataset.calendar
        self._mask = Mask.of(dataset, actor())
        self._disclosed, self._exported = (
            frames.disclosure(session, monitor, rows, mask)
            for mask in (self._mask, Mask.of(dataset))
        )
        self._locations = load_places(session, dataset).locations
        self._sketch = sketch_of(self._locations)
        self._numbers: dict[Any, int] = {}
        self.outlines: list[Json | None] = []
        self.heat_scale = monitor.live and monitor.live.heat_scale
        self._heat = frames.heats(session, monitor, rows, self._mask)
        if stream and rows:
            periods = range(rows[0].period, rows[-1].period + 1)
            values = self._departures(session, periods, stream).astype(FLOAT)
            self._heat = {
                period: row.tobytes() for period, row in zip(periods, values, strict=False)
            }
            self.heat_scale = _BANDS_FOR_FULL_COLOUR**2
        elif rows and monitors.layer(monitor)["kind"] == "locations":
            places = {id_: place for place, id_ in enumerate(self._locations.ids)}
            for row in rows:
                if (heat := self._heat[row.period]) and row.alerts:
                    self._heat[row.period] = _leaning_as_alerts(heat, row.alerts, places)

    @property
    def has_suppressed(self) -> bool:
        heats = (np.frombuffer(heat, FLOAT) for heat in self._heat.values() if heat)
        return bool(self._mask) and any(np.isinf(heat).any() for heat in heats)

    def frame(self, row: Frame) -> Json:
        clusters, heat = row.result["clusters"], self._heat.get(row.period)
        shows_strongest = clusters and not row.alerts
        alerts = sorted(row.alerts, key=lambda alert: alert.get("level") != "extreme")
        return {
            "period": row.period,
            "time": row.result["time"],
            "label": capitalised(when(self._calendar, row.period)),
            "heat": None if heat is None else _halved(heat),
            "scanned": row.score is not None,
            "notes": row.result["notes"],
            "posterior": self._disclosed.posterior(row.result.get("posterior")),
            "alerts": [self._mark(alert) for alert in alerts],
            "strongest": self._mark(self._worded(clusters[0])) if shows_strongest else None,
        }

    def _departures(self, session: Session, periods: range, stream: str) -> Floats:
        """Squared, with their sign, since the colours follow the square root of a heat."""
        if stream not in (self._monitor.in_force.monitor.streams or self._monitor.dataset.streams):
            raise InputError(f'This monitor does not watch a stream "{stream}".')
        counts, forecast = watched(session, self._monitor, periods, self._mask, [stream])
        panels = (forecast.expected, forecast.lower, forecast.upper)
        expected, lower, upper = self._mask.band(*(panel.values[:, 0] for panel in panels))
        seen = counts.values[:, 0]
        # A small baseline is known only to be small, and so a zero against it is no fall.
        change = np.where((expected < self._mask.below) & (seen == 0), 0, seen - expected)
        reach = np.where(change > 0, upper - expected, expected - lower)
        departure = change / np.maximum(reach, 1)
        return np.where(self._mask.hides(seen), SUPPRESSED_HEAT, departure * np.abs(departure))

    def _worded(self, found: Json) -> Json:
        cluster = cluster_of(found, self._calendar)
        return found | {
            "summary": sentence(cluster, self._locations, self._calendar),
            "rarity": rarity_of(cluster),
        }

    def _mark(self, found: Json) -> Json:
        key = (tuple(found["locations"]), tuple(found.get("segments", ())), "ellipse" in found)
        if key not in self._numbers:
            self._numbers[key] = len(self.outlines)
            self.outlines.append(self._outline(found))
        shown = self._disclosed.cluster(found)
        wanted = ("id", "direction", "locations", "streams", "scope", "rarity", "start", "end")
        return {name: shown.get(name) for name in (*wanted, "level", "summary")} | {
            "exported": marked(self._exported.cluster(found)["summary"], shown["level"]),
            "outline": self._numbers[key],
        }

    def _outline(self, found: Json) -> Json | None:
        # An ellipse around one location has no size.
        if (ellipse := found.get("ellipse")) and ellipse["minor"]:
            return self._sketch.ellipse(ellipse)
        features = monitors.layer(self._monitor)["features"] if found.get("segments") else []
        segments = [features[index]["geometry"] for index in found.get("segments", ())]
        return self._sketch.outline(found["locations"], segments)


def _leaning_as_alerts(heat: bytes, alerts: list[Json], places: dict[str, int]) -> bytes:
    """A mean over circles would paint a busier place blue if its neighbours have emptied."""
    values = np.frombuffer(heat, FLOAT).copy()
    if len(values) != len(places):  # the map has changed since the run
        return heat
    for alert in alerts:
        if alert.get("scope") != "map":
            inside = [places[id_] for id_ in alert["locations"] if id_ in places]
            values[inside] = np.abs(values[inside]) * (1 if alert["direction"] == "busier" else -1)
    return values.tobytes()


def _halved(heat: bytes) -> str:
    """The upper half of each 32-bit float: two or three digits, more than a colour shows."""
    return base64.b64encode(np.frombuffer(heat, "<u2")[1::2].tobytes()).decode()
