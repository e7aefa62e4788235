"""An alert as a sentence that an officer can read out."""

import re
from collections.abc import Sequence

import numpy as np

from forewarn.alerting.extremes import (
    LEAST_EXCESS,
    LEAST_SHARE_OF_MAP,
    STAND_IN_DAYS,
    TIMES_EXPECTED,
    TIMES_LATELY,
)
from forewarn.data.geography import ONE_PLACE, Locations
from forewarn.data.panel import DEFAULT_STREAM
from forewarn.data.periods import LONG_UNITS, Calendar
from forewarn.data.results import NOWCAST, Cluster, Level
from forewarn.phrases import counted, joined

BY_A_RULE = "by a rule, outside the budget"
AFTER_GAP = ", after a gap in reports, so some may be a backlog"
_HOUSE_NUMBER = re.compile(r"^\d+[a-zA-Z]?\s+(?=\D)")
_UP_TO_STREET_WORD = re.compile(r"^.+?\s(Street|St|Road|Rd|Avenue|Ave|Lane|Drive|Way)\b")
_AGES = re.compile(r"\d+ ?[-\u2013] ?\d+|\d+\+|[<>\u2264\u2265]=? ?\d+")
_MOST_AREAS, _MOST_UNMAPPED = 2, 3  # that are named
_TIMES_RATHER_THAN_PERCENT = 10
_RARE_DAYS = 30


def sentence(
    cluster: Cluster,
    locations: Locations,
    calendar: Calendar,
    *,
    figures: tuple[str, str] | None = None,
    withdrawn: bool = False,
) -> str:
    """3 sensors near Quay Street: 82% quieter than expected since 08:00 (410 against 2,300)

    `figures` are said in place of its observed and expected counts, and then no ratio is given.
    """
    place, since = _place(cluster, locations, calendar), _since(cluster, calendar)
    if heading := cluster.details.get("heading"):
        place += f", heading {heading}"
    change = _change(cluster, is_exact=figures is None)
    observed, expected = figures or (number(cluster.observed), number(cluster.expected))
    of = f" in {what}" if (what := subject(cluster)) else ""
    if cluster.details.get("taken_back"):
        return f"{place}: withdrawn, as its counts{of} since {since} have been taken back"
    if rule := cluster.rule:
        cases = "withdrawn after a correction, with " * withdrawn
        cases += f"{observed} case{'s' * (observed != '1')} of {what} since {since}"
        return f"{place}: {cases} (the rule is {rule['cases']:,} in {counted(rule['days'], 'day')})"
    if withdrawn:
        change = "withdrawn after a correction to the counts"
    caveat = AFTER_GAP if cluster.details.get("after_gap") and not withdrawn else ""
    counts = f"{observed} against {expected}"
    if NOWCAST in cluster.details and not withdrawn:
        counts = _so_far(cluster, observed, expected, is_exact=figures is None)
    return f"{place}: {change}{of} since {since} ({counts}){caveat}"


def _so_far(cluster: Cluster, observed: str, expected: str, *, is_exact: bool) -> str:
    """41 so far; probably 60 to 85; 22 expected by now

    The band is left out where it could give a hidden count away.
    """
    nowcast, parts = cluster.details[NOWCAST] or {}, [f"{observed} so far"]
    if is_exact and cluster.nowcast:
        bounds = dict.fromkeys(map(number, cluster.nowcast))
        parts.append(f"probably {' to '.join(bounds)}")
    return "; ".join((*parts, f"{expected} expected{' by now' * ('share' in nowcast)}"))


def subject(cluster: Cluster) -> str:
    """What moved, as far as it names that: pertussis in ages 0-4"""
    streams = joined(names, "stream") if (names := cluster.details.get("streams")) else ""
    strata = ", ".join(f"ages {s}" if _AGES.fullmatch(s) else s for s in cluster.strata)
    if streams and strata:
        return f"{streams} in {strata}" if strata.startswith("ages ") else f"{streams} ({strata})"
    return streams or strata


def coverage(cluster: Cluster, streams: Sequence[str], calendar: Calendar) -> str:
    """What its figures add up: flu at 3 locations, Fri 7 Jun 2024 to Sat 8 Jun 2024 (UTC)"""
    what = joined(cluster.streams_among(streams), "stream") if len(streams) > 1 else "counts"
    what += f" ({', '.join(cluster.strata)})" if cluster.strata else ""
    span = " to ".join(dict.fromkeys(when(calendar, p) for p in (cluster.start, cluster.end)))
    return f"{what} at {counted(len(cluster.locations), 'location')}, {span} ({calendar.timezone})"


def when(calendar: Calendar, period: int) -> str:
    """A period, in the dataset's zone, for the middle of a sentence."""
    start = calendar.start(period)
    if calendar.unit in LONG_UNITS:
        return f"{start:%b %Y}" if calendar.unit == "month" else f"{start:%Y}"
    day = f"{start.day} {start:%b %Y}"
    if calendar.cadence == "week":
        return f"week of {day}"
    return f"{start:%a} {day}" + (f", {start:%H:%M}" if calendar.cadence == "hour" else "")


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 or value % 1 == 0 else f"{value:.2g}"


def marked(summary: str, level: Level) -> str:
    """For plain text, where an extreme alert has only its words to set it apart."""
    return f"EXTREME: {summary}" if level == "extreme" else summary


def meaning_of_extreme(calendar: Calendar) -> str:
    """The rule of extremes.py, in one sentence."""
    span = "day" if calendar.unit == "hour" else calendar.unit
    return (
        f"A count is extreme when it is at least {TIMES_EXPECTED} times what was expected, "
        f"{TIMES_LATELY} times its median of the last {STAND_IN_DAYS} {span}s, and {LEAST_EXCESS} "
        f"more than expected (on a very busy map, 1/{1 / LEAST_SHARE_OF_MAP:.0f} of the map's "
        f"expected count for the {span}). What was expected rises when most of the map is up."
    )


def rarity_of(cluster: Cluster, level: Level | None = None) -> str:
    """`level` is that of its alert, which may be higher than its own."""
    if cluster.rule:
        return BY_A_RULE
    marks = cluster.extrapolated, cluster.provisional, level or cluster.level, cluster.capped
    return rarity(cluster.recurrence_days, *marks)


def rarity(
    recurrence_days: float | None,
    extrapolated: bool = False,
    provisional: bool = False,
    level: Level = "ordinary",
    capped: bool = False,
) -> str:
    if level == "extreme" and (recurrence_days or 0) < _RARE_DAYS:
        return "extreme by its size alone"  # the score allows for noise, and the level does not
    if recurrence_days is None:
        return "not rated"
    if recurrence_days < 1.5:
        return "seen most days" + " (provisional)" * provisional
    once = f"once in {float(f'{recurrence_days:.2g}'):,.0f} days"
    if capped:
        return f"rarer than {once} ({'provisional' if provisional else 'extrapolated'})"
    often = f"about {once}"
    if provisional:
        return f"expected {often} (provisional)"
    return f"expected {often} (extrapolated)" if extrapolated else f"seen {often}"


def _place(cluster: Cluster, locations: Locations, calendar: Calendar) -> str:
    wanted = set(cluster.locations)
    members = [index for index, id_ in enumerate(locations.ids) if id_ in wanted]
    areas = _areas(members, locations)
    if cluster.map_wide:
        rest = len(locations) - len(members)
        if rest and areas and locations.inside(areas).sum() == len(members):
            return f"All of {' and '.join(areas)}"
        whole = "The whole map" if locations.mapped else "All locations"
        return f"{whole} but for {counted(rest, 'location')}" if rest else whole
    if not members:
        return ", ".join(cluster.locations)
    if len(members) == 1:
        name = locations.names[members[0]]
        if name == DEFAULT_STREAM and not locations.mapped:  # one series, named by its heading
            return ONE_PLACE
        return ", ".join([name, *(area for area in areas if area != name)])
    noun = "sensors" if calendar.cadence == "hour" else "locations"
    if areas:
        return f"{len(members)} {noun} in {' and '.join(areas)}"
    if not locations.mapped or cluster.rule:
        names = [locations.names[index] for index in members]
        return ", ".join(names) if len(names) <= _MOST_UNMAPPED else f"{len(names)} {noun}"
    positions = locations.positions[members]
    central = members[int(np.linalg.norm(positions - positions.mean(axis=0), axis=1).argmin())]
    if locations.are_areas:
        return f"{len(members)} areas near {locations.names[central]}"
    return f"{len(members)} {noun} near {_street(locations.names[central])}"


def _areas(members: list[int], locations: Locations) -> list[str]:
    """The smallest that hold all of these, if they are few enough to name."""
    depths = [len(locations.areas_of(place)) for place in members]
    ids = [locations.ids[place] for place in members]
    for level in range(max(depths) if depths and all(depths) else 0):
        if len(areas := locations.areas_holding(ids, level)) <= _MOST_AREAS:
            return areas
    return []


def _street(name: str) -> str:
    """Quay Street, for "188 Quay Street Lower Albert (EW)". Any other name is kept whole."""
    street = _UP_TO_STREET_WORD.match(_HOUSE_NUMBER.sub("", name))
    return street.group() if street else name


def _change(cluster: Cluster, *, is_exact: bool) -> str:
    what, high, more, less = "", "busy", "busier", "quieter"
    if cluster.of_a_share:  # it can rise while a place gets quieter
        what, high, more, less = "share ", "high", "higher", "lower"
    if not is_exact:
        return f"{what}{more if cluster.direction == 'busier' else less} than expected"
    ratio = cluster.observed / cluster.expected if cluster.expected > 0 else np.inf
    if ratio >= 1000:
        return f"{what}far {more} than expected"
    if ratio >= _TIMES_RATHER_THAN_PERCENT:
        return f"{what}{ratio:,.0f} times as {high} as expected"
    # By its figures: a scan that weighs its counts can find a direction that they do not show.
    return f"{what}{abs(ratio - 1):.0%} {less if ratio < 1 else more} than expected"


def _since(cluster: Cluster, calendar: Calendar) -> str:
    start, end = calendar.start(cluster.start), calendar.start(cluster.end)
    if calendar.unit in LONG_UNITS:
        return when(calendar, cluster.start)
    day = f"{start.day} {start:%b}"
    if calendar.cadence == "hour":
        return f"{start:%H:%M}" if start.date() == end.date() else f"{start:%H:%M} on {day}"
    return day if calendar.cadence == "day" else f"the week of {day}"
