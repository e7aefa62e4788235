"""What a monitor watches of a dataset: which series, and which locations."""

from dataclasses import replace

import numpy as np

from forewarn.data.geography import Locations
from forewarn.data.panel import Panel, places_of
from forewarn.data.results import Notice
from forewarn.data.series import Series, is_stream
from forewarn.errors import InputError
from forewarn.monitor import Monitor
from forewarn.monitor.plan import Plan


class Scope:
    def __init__(self, plan: Plan, locations: Locations) -> None:
        self._monitor, self._place = plan.monitor, places_of(locations.ids)
        areas = plan.monitor.areas
        locations.check_areas(areas or ())
        if any(rule.within == "area" for rule in plan.monitor.rules) and not locations.areas:
            raise InputError(
                "A rule counts cases within an area, but no location is in one. Give the "
                "locations a `parent` column, or boundaries."
            )
        self.watched = locations.inside(areas) if areas else np.ones(len(locations), dtype=bool)

    def series(self, counts: Panel) -> tuple[str, ...]:
        """Its streams, and then their strata if it watches each."""
        streams = self._monitor.streams or tuple(filter(is_stream, counts.streams))
        if not (self._monitor.watches_each and counts.parts):
            return streams
        return (*streams, *replace(counts, streams=streams).strata)

    def cut(self, panel: Panel, first: int, last: int, series: tuple[str, ...]) -> Panel:
        """Whatever is outside its areas is unknown."""
        panel = panel.between(first, last).of_streams(series)
        if not self._monitor.areas:
            return panel
        suppressed = panel.suppressed and self.cut(
            panel.suppressed.at_locations(panel.locations), first, last, panel.suppressed.streams
        )
        values = np.where(self.watched, panel.values, np.nan)
        return replace(panel, values=values, suppressed=suppressed)

    def own(self, notices: tuple[Notice, ...]) -> tuple[Notice, ...]:
        if not self._monitor.areas:
            return notices
        inside = (
            replace(n, locations=tuple(i for i in n.locations if self.watched[self._place[i]]))
            for n in notices
        )
        return tuple(notice for notice in inside if notice.locations)


def totals(panel: Panel) -> Panel:
    return panel.of_streams(tuple(filter(is_stream, panel.streams)))


def believed_with(seen: Panel, believed: Panel) -> Panel:
    """`seen`, without the totals that were not `believed`, nor their strata."""
    if seen.streams == believed.streams:
        return believed
    layers = [believed.streams.index(Series.of(key).stream) for key in seen.streams]
    is_fault = np.isnan(believed.values) & ~np.isnan(totals(seen).values)
    return replace(seen, values=np.where(is_fault[:, layers], np.nan, seen.values))


def on_this_map(plan: Plan, locations: Locations) -> Monitor:
    """With no coordinates, each location is a region by itself."""
    monitor = plan.monitor
    if locations.mapped or plan.method.own_baselines:
        return monitor
    if "max_neighbours" not in plan.method.fields or not plan.method.scans_regions:
        raise InputError(
            f'The method "{monitor.method}" needs a map, and these locations have no coordinates.'
        )
    return monitor.model_copy(update={"max_neighbours": 1, "max_radius": None})
