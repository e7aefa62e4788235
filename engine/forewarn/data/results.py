"""What a run finds, and its JSON form."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.frames import by_column, geo_frame, times
from forewarn.data.geography import Locations
from forewarn.data.periods import Calendar
from forewarn.data.series import Series, is_stream

if TYPE_CHECKING:
    import geopandas as gpd

Direction = Literal["busier", "quieter"]
Level = Literal["ordinary", "extreme"]
# Why an alert ended: its counts came back, they were corrected, or its monitor no longer finds it.
EndReason = Literal["subsided", "corrected", "monitor_changed"]
NoticeKind = Literal["stuck", "silent", "repeated", "backlog", "new_normal"]
Json = dict[str, Any]

OF_A_SHARE = {"measure": "share"}  # the details of a cluster in cases among a denominator
MAP_WIDE = {"scope": "map"}  # the details of a cluster that is a change in the whole map's level
# The detail of a cluster whose counts are still arriving: `so_far`, and the `low` and `high` that
# they will probably come to. With `share`, its expected count is that share of the full one.
NOWCAST = "nowcast"
_LARGEST_EXPONENT = 709.0
_MOST_NAMED = 3
_FIGURES = ("observed", "expected", "llr", "asym", "p_value", "recurrence_days")
_NOTICES: dict[NoticeKind, str] = {
    "stuck": "{0}: exactly zero for {1} when counts were due. Taken as a fault, and not scanned.",
    "silent": "{0}: no counts for {1}.",
    "repeated": "{0}: earlier counts repeated exactly for {1}. Taken as a fault, and not scanned.",
    "backlog": "{0}: high counts straight after a gap. Taken as a backlog, and not scanned.",
    "new_normal": "{0}: the level has changed and stayed changed. It is now the new normal.",
}


@dataclass(frozen=True)
class Cluster:
    """Locations and a window, from `start` to `end` inclusive, that depart from the baseline."""

    locations: tuple[str, ...]
    start: int
    end: int
    direction: Direction
    observed: float
    expected: float
    llr: float  # never negative; clusters are ranked and rated by it
    p_value: float | None = None
    recurrence_days: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)  # a method's own JSON fields
    extrapolated: bool = False  # rarer than the history is long, so the rarity is an estimate
    provisional: bool = False  # rated on a simulated null, for want of history
    lag: int = 0  # the monitor's reporting lag, or how long a fall waited for its counts
    level: Level = "ordinary"
    # Those of its locations that stand out even alone, the strongest first.
    core: tuple[str, ...] = ()

    @property
    def found(self) -> int:
        """The period of the run that found it."""
        return self.end + self.lag

    @property
    def map_wide(self) -> bool:
        return self.details.get("scope") == MAP_WIDE["scope"]

    @property
    def of_a_share(self) -> bool:
        """Whether its direction is that of its cases' share of a denominator, such as tests."""
        return self.details.get("measure") == OF_A_SHARE["measure"]

    def streams_among(self, streams: Sequence[str]) -> tuple[str, ...]:
        """Those that its figures are of. If it names none, the counts had only their first."""
        return tuple(self.details.get("streams") or streams[:1])

    @property
    def stream(self) -> str | None:
        """Its one stream, if that is one of several that are each watched by themselves."""
        return self.details.get("stream")

    @property
    def rule(self) -> Json | None:
        """The rule that it breaks, with any `area`. Such a cluster has no rarity."""
        return self.details.get("rule")

    def is_like(self, other: "Cluster") -> bool:
        """Whether the two would be one event, if they met in place and time."""
        if self.direction != other.direction or self.map_wide != other.map_wide:
            return False
        return self.rule == other.rule and len({self.stream, other.stream} - {None}) < 2

    @property
    def strata(self) -> tuple[str, ...]:
        """Those that its figures are of. With none, they are of its streams' totals."""
        return tuple(self.details.get("strata") or ())

    def series_among(self, streams: Sequence[str]) -> tuple[str, ...]:
        """The keys of the series that its figures add up."""
        strata = self.strata or (None,)
        return tuple(Series(name, s).key for name in self.streams_among(streams) for s in strata)

    @property
    def nowcast(self) -> tuple[float, float] | None:
        """What `observed` will probably come to. None if it is complete, or has since changed."""
        found = self.details.get(NOWCAST) or {}
        return (found["low"], found["high"]) if found.get("so_far") == self.observed else None

    @property
    def capped(self) -> bool:
        """It is rarer than `recurrence_days`, the most that its history can vouch for."""
        return bool(self.details.get("capped"))

    @property
    def asym(self) -> float | None:
        """The ASYM score of Haycock et al. (2020), or None where it overflows."""
        if self.llr > _LARGEST_EXPONENT:
            return None
        return math.expm1(self.llr) * (1 if self.direction == "busier" else -1)

    def to_json(self, calendar: Calendar) -> Json:
        return {
            "locations": list(self.locations),
            "start": calendar.label(self.start),
            "end": calendar.label(self.end),
            "direction": self.direction,
            "level": self.level,
            "observed": int(self.observed) if self.observed % 1 == 0 else self.observed,
            "expected": self.expected,
            "llr": self.llr,
            "asym": self.asym,
            "p_value": self.p_value,
            "recurrence_days": self.recurrence_days,
            "extrapolated": self.extrapolated,
            "provisional": self.provisional,
            **self.details,
        }


def about(key: str, watched: Sequence[str]) -> Json:
    """The details of a cluster in one series, among all those that are watched by themselves."""
    series, streams = Series.of(key), sum(map(is_stream, watched))
    details: Json = {"strata": [series.stratum]} if series.stratum else {}
    if streams > 1:
        details |= {"streams": [series.stream], "stream": series.stream, "of_streams": streams}
    return details


@dataclass(frozen=True)
class Notice:
    """Something about the data that an officer should know, and that is no alert."""

    kind: NoticeKind
    locations: tuple[str, ...]
    start: int
    end: int

    def to_json(self, calendar: Calendar, locations: Locations | None = None) -> Json:
        return {
            "kind": self.kind,
            "locations": list(self.locations),
            "start": calendar.label(self.start),
            "end": calendar.label(self.end),
            "summary": self.summary(calendar, locations),
        }

    def summary(self, calendar: Calendar, locations: Locations | None = None) -> str:
        """With names in place of ids, if it is given the `locations`."""
        named = self.locations[:_MOST_NAMED]
        places = ", ".join(
            f'"{name}"' for name in (locations.names_of(named) if locations else named)
        )
        if more := len(self.locations[_MOST_NAMED:]):
            places += f" and {more:,} more"
        return _NOTICES[self.kind].format(places, calendar.span(self.end - self.start + 1))


@dataclass(frozen=True, eq=False)
class Context:
    """What a result's periods and ids stand for, and how it was made."""

    calendar: Calendar
    locations: Locations
    settings: Json  # the monitor's, as they were resolved

    def frame_of(
        self, clusters: Sequence[Cluster], leading: Mapping[str, Any] | None = None
    ) -> "gpd.GeoDataFrame":
        """A row for each cluster, with its JSON fields after the `leading` columns.

        The common columns have the same types whether or not there are any rows.
        """

        def column(name: str, kind: type) -> Any:
            return np.array([getattr(cluster, name) for cluster in clusters], dtype=kind)

        ids = [list(cluster.locations) for cluster in clusters]
        columns = {
            **(leading or {}),
            "locations": np.fromiter(ids, dtype=object),
            "start": times(self.calendar, (cluster.start for cluster in clusters)),
            "end": times(self.calendar, (cluster.end for cluster in clusters)),
            **{name: column(name, str) for name in ("direction", "level")},
            **{name: column(name, float) for name in _FIGURES},
            **{name: column(name, bool) for name in ("extrapolated", "provisional")},
        }
        rest = by_column([cluster.to_json(self.calendar) for cluster in clusters])
        columns |= {name: values for name, values in rest.items() if name not in columns}
        shapes = self.locations.outlines(ids)
        return geo_frame(columns, shapes, geographic=self.locations.geographic)


@dataclass(frozen=True, eq=False)
class Run:
    """One monitor at one period."""

    period: int
    clusters: tuple[Cluster, ...] = ()  # best first, without overlap
    scanned: bool = True  # False when there was nothing to compare, so no cluster means nothing
    heat: Floats | None = None  # a value for each shape of the detector's layer; NaN is no data
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)  # a method's own JSON fields
    notices: tuple[Notice, ...] = ()
    context: Context | None = field(default=None, repr=False)  # given by `forewarn.run_scan`

    @property
    def score(self) -> float | None:
        """That of its best cluster."""
        scores = (cluster.llr for cluster in self.clusters if not cluster.rule)
        return max(scores, default=0.0) if self.scanned else None

    def to_json(self, calendar: Calendar, locations: Locations | None = None) -> Json:
        locations = locations or (self.context.locations if self.context else None)
        return {
            "time": calendar.label(self.period),
            "clusters": [cluster.to_json(calendar) for cluster in self.clusters],
            "notes": list(self.notes),
            "notices": [notice.to_json(calendar, locations) for notice in self.notices],
            **self.details,
        }

    def to_frame(self) -> "gpd.GeoDataFrame":
        """A row for each cluster, best first. Its geometry joins the shapes of its `locations`."""
        if self.context is None:
            raise ValueError("This run has no map. Make it with forewarn.run_scan.")
        if not self.scanned:  # or the empty frame would pass for an all-clear
            warnings.warn(" ".join(("Nothing was scanned.", *self.notes)), stacklevel=2)
        return self.context.frame_of(self.clusters)
