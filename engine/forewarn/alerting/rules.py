"""Rules: so many cases in so many days are an alert, whatever was expected."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from forewarn.arrays import Bools, Ints
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.results import Cluster, Json
from forewarn.data.series import Series
from forewarn.monitor.watching import Rule
from forewarn.phrases import quoted


def periods_of(rule: Rule, calendar: Calendar) -> int:
    """A part of a week counts as a week."""
    return max(math.ceil(rule.days / calendar.days_per_period - 1e-9), 1)


def broken_rules(
    rules: Sequence[Rule], counts: Panel, expected: Panel, locations: Locations, watched: Bools
) -> Iterator[Cluster]:
    """At the last period of `counts`. A cluster has the locations with a case.

    Its core is those with one in that period.
    """
    for rule in dict.fromkeys(rules):
        if (series := _series(rule, counts)) is None:
            continue
        first = counts.last - periods_of(rule, counts.calendar) + 1
        seen, due = (
            np.nan_to_num(panel.between(first, counts.last).of_series([series.key]).values[:, 0])
            for panel in (counts, expected)
        )
        cases = seen.sum(axis=0) * watched
        for area, members in _groups(rule, locations, np.flatnonzero(cases)):
            if (observed := float(cases[members].sum())) < rule.cases:
                continue
            start = int(seen[:, members].any(axis=1).argmax())
            ids = [locations.ids[place] for place in members]
            details: Json = {"rule": rule.model_dump(exclude_none=True) | area}
            details |= {"streams": [series.stream]}
            details |= {"strata": [series.stratum]} if series.stratum else {}
            yield Cluster(
                *(tuple(ids), first + start, counts.last, "busier"),
                observed=observed,
                expected=float(due[start:, members].sum()),
                llr=observed,
                details=details,
                core=tuple(compress(ids, seen[-1, members])),
            )


def unmatched(rules: Sequence[Rule], counts: Panel) -> Iterator[str]:
    """A disease may have had no case yet. Or its name may be mistyped, and would never alert."""
    for rule in rules:
        if _series(rule, counts) is None:
            name = quoted(Series(rule.stream, rule.stratum).name)
            yield f"A rule names {name}, of which there are no counts yet. Check its spelling."


def meant_by(name: str, known: Sequence[str]) -> str | None:
    """What a rule's name stands for: in any case, if none is spelt exactly so."""
    alike = (each for each in known if each.casefold() == name.casefold())
    return name if name in known else next(alike, None)


def _series(rule: Rule, counts: Panel) -> Series | None:
    key = meant_by(Series(rule.stream, rule.stratum).key, [*counts.streams, *counts.strata])
    return Series.of(key) if key else None


def _groups(rule: Rule, locations: Locations, places: Ints) -> list[tuple[Json, list[int]]]:
    """A location that is in no area stands alone."""
    if rule.within == "map":
        return [({}, places.tolist())]
    groups: dict[str | int, list[int]] = {}
    for place in places.tolist():
        areas = locations.areas_of(place) if rule.within == "area" else ()
        groups.setdefault(areas[0] if areas else place, []).append(place)
    return [({"area": key} if isinstance(key, str) else {}, own) for key, own in groups.items()]
