"""The summary, in plain sentences."""

from collections import Counter

import numpy as np

from forewarn.bulletin import words
from forewarn.bulletin.facts import Facts, Stream
from forewarn.phrases import counted, joined
from forewarn.trends import mem
from forewarn.trends.direction import SPAN
from forewarn.trends.measures import figure_text, in_measure

VERDICTS = {
    "confirmed": "Confirmed",
    "false_alarm": "False alarm",
    "data_artefact": "Data artefact",
}
_MOST_STREAMS = 4


def sentences(facts: Facts) -> list[tuple[str, str]]:
    """Each is a few words to stress, and what follows them."""
    streams, overview = facts.streams, []
    if len(streams) > _MOST_STREAMS:
        notable = [s for s in streams if s.direction.way == "rising" or s.is_above_usual]
        overview, streams = [_overview(streams)], notable[:_MOST_STREAMS] or streams[:1]
    return [*overview, *map(_of_stream, streams), _of_alerts(facts), *_of_gaps(facts)]


def _overview(streams: list[Stream]) -> tuple[str, str]:
    ways = Counter[str](stream.direction.way for stream in streams)
    rising = [stream.name for stream in streams if stream.direction.way == "rising"]
    lead = f"None of the {len(streams)} streams is rising."
    if rising:
        lead = f"{len(rising)} of the {len(streams)} streams {words.are(len(rising))} rising:"
    names = {"steady": "steady", "falling": "falling", "unknown": "unclear"}
    rest = [f"{ways[w]} {words.are(ways[w])} {name}" for w, name in names.items() if ways[w]]
    others = f"Of the rest, {joined(rest, '')}." if rising and rest else ""
    if not rising:
        return lead, f"{joined(rest, '')}."
    return lead, f"{joined(rising, 'stream', 6)}. {others}".strip()


def _of_stream(stream: Stream) -> tuple[str, str]:
    unit, way = stream.line.calendar.unit, stream.direction.way
    if not stream.has_count:
        return f"{stream.title}: no counts.", f"None have been received for this {unit}."
    state: str = "direction unclear" if way == "unknown" else way
    if way != "rising" and stream.is_above_usual:
        state += ", but above expected"
    lead = f"{stream.title}: {state}."
    parts = (_amount(stream), _year_ago(stream), _change(stream), _intensity(stream))
    return lead, " ".join(filter(None, parts))


def _amount(stream: Stream) -> str:
    line, measure = stream.line, stream.measure
    text = f"This {line.calendar.unit}'s count was {words.count(line)}"
    if line.unfinished[-1]:
        final = words.between(line.nowcast[:, -1], "count")
        likely = "" if final == words.UNKNOWN else f", and is likely to end at {final}"
        return f"{text.replace(' was ', ' is ')} so far{likely}."
    if measure == "percent" and np.isfinite(line.percent[-1]):
        is_of_all = line.numerator[-1] == line.least[-1]  # some counts may lack a denominator
        text += f" out of {line.denominator[-1]:,.0f}" * bool(is_of_all)
        text += f" ({words.figure(line, measure)})"
    _, lower, upper = line.usual[:, -1]
    if np.isnan(lower + upper) or (line.missing[-1] and not stream.is_above_usual):
        return f"{text}."
    side = "above" if stream.is_above_usual else "below" if line.most[-1] < lower else "within"
    if side == "within" and not lower <= line.least[-1] <= line.most[-1] <= upper:
        side = "against"  # a masked range that lies across an end of it
    usual = words.between(in_measure(line, line.usual[1:], measure)[:, -1], measure)
    return (
        f"{text}." if usual == words.UNKNOWN else f"{text}, {side} the expected range of {usual}."
    )


def _change(stream: Stream) -> str:
    line, direction = stream.line, stream.direction
    if direction.change is None or direction.way not in ("rising", "falling"):
        return ""
    unit, span = line.calendar.unit, SPAN[line.calendar.unit]
    finished = "" if direction.last == line.periods[-1] else "finished "
    size = f"{abs(direction.change):.0%} {'higher' if direction.change > 0 else 'lower'}"
    if span == 1:
        return f"The last {finished}{unit} was {size} than the one before."
    return f"The last {span} {finished}{unit}s were {size} than the {span} before."


def _intensity(stream: Stream) -> str:
    limits, value = stream.limits, stream.values[-1]
    if limits is None or np.isnan(value) or stream.line.unfinished[-1]:
        return ""
    threshold = f"the epidemic threshold of {figure_text(limits['Epidemic'], stream.measure)}"
    if (intensity := mem.intensity_of(value, limits)) is None:
        is_short = stream.measure == "count" and stream.line.missing[-1]
        return "" if is_short else f"The week is below {threshold}."
    return f"The week is above {threshold}, at {intensity} intensity."


def _year_ago(stream: Stream) -> str:
    if np.isnan(stream.year_ago):
        return ""
    return f"A year earlier it was {figure_text(stream.year_ago, stream.measure)}."


def _of_alerts(facts: Facts) -> tuple[str, str]:
    alerts = facts.alerts
    if not alerts:
        if facts.unchecked:
            return "No alerts, but this is not an all-clear.", facts.unchecked
        return "No alerts.", f"None was raised or open in this {facts.calendar.unit}."
    new = sum(alert.is_new for alert in alerts)
    lead, earlier = counted(new, "new alert") if new else "No new alerts", len(alerts) - new
    extreme = sum(alert.is_extreme for alert in alerts)
    verdicts = Counter(a.verdict or ("withdrawn" if a.state == "Withdrawn" else "") for a in alerts)
    names = {key: name.lower() for key, name in VERDICTS.items()}
    names |= {"withdrawn": "withdrawn", "": "with no verdict yet"}
    tally = [
        counted(verdicts[key], name) if "_" in key else f"{verdicts[key]} {name}"
        for key, name in names.items()
        if verdicts[key]
    ]
    parts = (
        f"{earlier} from earlier {'was' if earlier == 1 else 'were'} still open."
        if earlier
        else None,
        f"{extreme} {words.are(extreme)} extreme." if extreme else None,
        f"In all: {joined(tally, '', 5)}." if any(verdicts) else "No verdict has been given yet.",
        facts.unchecked,
    )
    return f"{lead}.", " ".join(filter(None, parts))


def _of_gaps(facts: Facts) -> list[tuple[str, str]]:
    names = [s.name for s in facts.streams if s.has_count and s.line.missing[-1]]
    if not names:
        return []
    return [
        ("Some counts are missing,", f"so the totals of {joined(names, 'stream')} may be too low.")
    ]
