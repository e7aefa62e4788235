"""The menus of the Trends page. Each option is the address of another view."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy.orm import Session

from forewarn.data.series import Series, strata_of
from forewarn.phrases import joined
from forewarn.trends.lines import UNITS, Line
from forewarn.trends.measures import MEASURES, measures_of
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_dashboard import forms
from forewarn_dashboard.context import actor
from forewarn_dashboard.trends import seasons
from forewarn_dashboard.trends.view import AND, EACH, SPANS, View
from forewarn_dashboard.words import CADENCES

Options = Mapping[str, str]  # texts, by their value in the address
_MOST_LOCATIONS = 500  # after the areas


def menus(session: Session, view: View, lines: list[Line]) -> list[Any]:
    dataset, query = view.dataset, view.query
    own = Jurisdiction.of(session, dataset, actor().areas)
    seen = own.part_of(load_places(session, dataset).locations)
    places = {name: name for name in seen.area_names}
    if len(seen) > 1:
        places |= zip(seen.ids[:_MOST_LOCATIONS], seen.names, strict=False)
    streams = {name: dataset.labels.get(name, name) for name in dataset.streams}
    strata = {name: name for name in _strata(view, view.named("stream"))}
    measures = {name: MEASURES[name] for name in measures_of(lines)}
    measure = _menu(view, "Measure", "measure", measures, view.measure(lines))
    everywhere = {"": "Everywhere" if actor().areas is None else "All of yours"}
    if view.is_seasons:
        return [
            _menu(view, "Stream", "stream", streams, lines[0].stream),
            _menu(view, "Area", "area", everywhere | places, lines[0].area),
            _menu(view, "Stratum", "stratum", {"": "All strata"} | strata, lines[0].stratum),
            measure,
            _menu(view, "First week", "week", seasons.FIRST_WEEKS, query.get("week", "40")),
            _menu(view, "Earlier seasons", "seasons", seasons.EARLIER, query.get("seasons", "5")),
        ]
    groups = {name: f"Group: {name}" for name in dataset.groups_of(dataset.streams)}
    everywhere |= {EACH: "Each area" if seen.areas else "Each location"} if places else {}
    every_stratum = {"": "All strata"} | ({EACH: "Each stratum"} if strata else {})
    every_stream = {"": "Every stream"} | groups if len(streams) > 1 else {}
    cadences = {str(unit): CADENCES[unit] for unit in UNITS[UNITS.index(dataset.calendar.unit) :]}
    layouts = {"": "A chart each", "together": "One chart"} if len(lines) > 1 else {}
    return [
        _menu(view, "Stream", "stream", every_stream | streams, query.get("stream")),
        _menu(view, "Area", "area", everywhere | places, query.get("area")),
        _menu(view, "Stratum", "stratum", every_stratum | strata, query.get("stratum")),
        _comparing(view, {"stream": streams, "stratum": strata, "area": places}),
        measure,
        _menu(view, "Cadence", "cadence", cadences, view.cadence),
        _menu(view, "Span", "span", {key: text for key, (text, _) in SPANS.items()}, view.span),
        _menu(view, "Layout", "layout", layouts, query.get("layout")),
    ]


def _menu(view: View, label: str, key: str, options: Options, value: str | None) -> Any:
    if len(options) < 2:
        return None
    choices = {_link(view, key, option): text for option, text in options.items()}
    if value and value not in options:  # several, or a location beyond the menu
        names = [options.get(name, name) for name in value.split(AND)]
        choices[_link(view, key, value)] = joined(names, "other")
    return forms.go_to(label, choices, _link(view, key, value))


def _comparing(view: View, options: Mapping[str, Options]) -> Any:
    """Adds a stream, stratum or area beside those that are chosen."""
    choices = {
        view.link(**{key: AND.join([*chosen, name])}): text
        for key, own in options.items()
        if (chosen := view.named(key))
        for name, text in own.items()
        if name not in chosen
    }
    here = {view.link(): "Compare with…"}
    return forms.go_to("Compare with", here | choices, view.link()) if choices else None


def _link(view: View, key: str, value: str | None) -> str:
    """Another stream keeps only the chosen strata that it has."""
    if key != "stream" or not (chosen := view.named("stratum")):
        return view.link(**{key: value})
    own = _strata(view, value.split(AND) if value else [])
    return view.link(stream=value, stratum=AND.join(name for name in chosen if name in own))


def _strata(view: View, names: Sequence[str]) -> list[str]:
    """Of these streams or groups, or of all. A masked reader has none."""
    dataset = view.dataset
    if Mask.of(dataset, actor()):
        return []
    streams = [s for s in dataset.streams if not names or {s, *dataset.groups_of([s])} & {*names}]
    keys = strata_of(streams, dataset.all_streams)
    return list(dict.fromkeys(Series.of(key).stratum or "" for key in keys))
