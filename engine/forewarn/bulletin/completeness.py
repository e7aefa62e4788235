"""The section on how complete the counts are."""

import numpy as np

from forewarn.bulletin import words
from forewarn.bulletin.document import Block, Bullets, Heading
from forewarn.bulletin.facts import Facts
from forewarn.forecast.faults import HANDFUL
from forewarn.phrases import counted, joined
from forewarn.trends.lines import Line

_MOST_NAMED, _MOST_NOTICES, _OLD_AFTER_PERIODS = 8, 6, 3


def section(facts: Facts) -> list[Block]:
    items = [*_of_streams(facts), *_of_places(facts), *_of_age(facts)]
    items += [("Data notice:", f"{text.rstrip('.')}.") for text in facts.notices[:_MOST_NOTICES]]
    if (more := len(facts.notices) - _MOST_NOTICES) > 0:
        items.append((f"{counted(more, 'further data notice')}.", "Forewarn's Data page has them."))
    return [Heading("Data completeness"), Bullets(items)]


def _of_streams(facts: Facts) -> list[tuple[str, str]]:
    unit, known = facts.calendar.unit, [s for s in facts.streams if s.has_count]
    faults = {
        "No counts received:": [s.name for s in facts.streams if not s.has_count],
        "Counts missing:": [
            f"{s.name} ({s.line.missing[-1]:,})" for s in known if s.line.missing[-1]
        ],
        "Still arriving:": [s.name for s in known if s.line.unfinished[-1]],
    }
    found = [
        (lead, f"{joined(own, 'stream', _MOST_NAMED)}.") for lead, own in faults.items() if own
    ]
    zero = " A location that sent no row counts as having no cases." * facts.absent_is_zero
    if not found:
        return [("No count is missing", f"for this {unit}, among the locations that report.{zero}")]
    each = f"A count is one stream at one location in one {facts.counts_calendar.unit}."
    if whole := [s.name for s in known if s.line.is_whole[-1]]:
        found.append(("Complete:", f"{joined(whole, 'stream', _MOST_NAMED)}.{zero}"))
    is_counted = bool(faults["Counts missing:"])
    return [
        (lead, f"{text} {each}" if is_counted and "missing" in lead else text)
        for lead, text in found
    ]


def _of_places(facts: Facts) -> list[tuple[str, str]]:
    """Of the mapped stream."""
    if not facts.mapped.has_count or len(facts.by_location) < 2:
        return []
    named = list(zip(facts.locations.names, facts.by_location, strict=True))
    silent = [name for name, line in named if np.isnan(line.least[-1])]
    stopped = [name for name, line in named if _has_dropped_to_zero(line)]
    lead = f"{len(named) - len(silent):,} of {len(named):,} locations"
    text = f"have a figure for {facts.mapped.name}."
    if silent:
        text += f" There is none for {joined(silent, 'location', _MOST_NAMED)}."
    if stopped:
        places = joined(stopped, "location", _MOST_NAMED)
        text += f" It is zero at {places}, against a usual {HANDFUL} or more: a report may be late."
    return [(lead, text)]


def _has_dropped_to_zero(line: Line) -> bool:
    earlier = line.least[:-1][np.isfinite(line.least[:-1])]
    return bool(line.most[-1] == 0 and len(earlier) and np.median(earlier) >= HANDFUL)


def _of_age(facts: Facts) -> list[tuple[str, str]]:
    calendar = facts.calendar
    if calendar.period_at(facts.made_at) - facts.period <= _OLD_AFTER_PERIODS:
        return []
    ended = words.day(words.last_day(calendar, facts.period))
    return [(f"This is not a recent {calendar.unit}.", f"It ended on {ended}.")]
