"""Puts the bulletin's sections in order."""

import re

import numpy as np

from forewarn.alerting.wording import when
from forewarn.bulletin import charts, completeness, places, summary, words
from forewarn.bulletin.document import (
    COOL,
    WARM,
    WIDTH_MM,
    Block,
    Bullets,
    Cell,
    Document,
    Heading,
    Paragraph,
    Pictures,
    Table,
)
from forewarn.bulletin.facts import AlertFact, Facts, Stream
from forewarn.phrases import counted, joined
from forewarn.trends.direction import SPAN
from forewarn.trends.measures import figure_text, in_measure

_MOST_ROWS, _MOST_CHARTED, _MOST_ALERTS, _GAP_MM = 100, 6, 30, 6
_WAYS = {
    "rising": ("Rising", WARM),
    "falling": ("Falling", COOL),
    "steady": ("Steady", None),
    "unknown": ("Unclear", None),
}


def compose(facts: Facts) -> Document:
    calendar, period = facts.calendar, facts.period
    subject = " · ".join(
        [facts.subject, *([joined(facts.areas, "area", 6)] if facts.areas else [])]
    )
    source = f"{facts.dataset}, revision {facts.revision}"
    return Document(
        department=facts.department,
        logo=facts.logo,
        title=f"{calendar.unit.capitalize()}ly surveillance bulletin",
        subtitle=f"{words.period_in_full(calendar, period)}\n{subject}",
        footer=f"{words.period_name(calendar, period)} · {source}",
        blocks=[
            Heading("Summary"),
            Bullets(summary.sentences(facts)),
            *_commentary(facts),
            *_trends(facts),
            *_alerts(facts),
            *places.section(facts),
            *completeness.section(facts),
            *_about(facts),
        ],
        made_at=facts.made_at,
        paper=facts.paper,
    )


def _commentary(facts: Facts) -> list[Block]:
    """A blank line starts a paragraph."""
    texts = re.split(r"\n\s*\n", "\n".join(facts.commentary.strip().splitlines()))
    blocks: list[Block] = [Paragraph(text) for text in texts if text]
    if facts.notes:
        blocks.append(Bullets([(f"{words.day(day)}:", text) for day, text in facts.notes]))
    return [Heading("Commentary"), *blocks] if blocks else []


def _trends(facts: Facts) -> list[Block]:
    unit, streams = facts.calendar.unit, facts.streams
    columns = {"Stream": 2.1, f"This {unit}": 1.2, "Expected": 1.6, f"{unit.title()} before": 1.2}
    columns |= {"Year before": 1.1, "Direction": 1.0}
    rows = [_row(stream) for stream in streams[:_MOST_ROWS]]
    # A column that is unknown throughout says nothing.
    kept = [
        n for n in range(len(columns)) if n < 2 or any(r[n].text != words.UNKNOWN for r in rows)
    ]
    headings, widths = ([each[n] for n in kept] for each in zip(*columns.items(), strict=True))
    rows = [[row[n] for n in kept] for row in rows]
    blocks: list[Block] = [
        Heading("Trends"),
        Table(headings, rows, widths, tuple(range(1, len(kept)))),
    ]
    drawn = [stream for stream in streams if np.isfinite(stream.line.least).any()]
    remarks = (
        "* Some counts are missing or still arriving."
        * any("*" in c.text for r in rows for c in r[1:]),
        f"These are the first {_MOST_ROWS} of {len(streams):,}." * (len(streams) > _MOST_ROWS),
        f"The first {_MOST_CHARTED} are drawn below." * (len(drawn) > _MOST_CHARTED),
    )
    if any(remarks):
        blocks.append(Paragraph(" ".join(filter(None, remarks)), is_small=True))
    return blocks + _charts(drawn[:_MOST_CHARTED])


def _row(stream: Stream) -> list[Cell]:
    line, measure, change = stream.line, stream.measure, stream.direction.change

    def cell(row: int) -> Cell:
        if len(line.least) < -row or np.isnan(line.least[row]):
            return Cell(words.UNKNOWN)
        mark, count = "" if line.is_whole[row] else "*", words.count(line, row)
        if measure == "count" or np.isnan(stream.values[row]):
            return Cell(count + mark)
        return Cell(words.figure(line, measure, row) + mark, under=count)

    usual = words.between(in_measure(line, line.usual[1:], measure)[:, -1], measure)
    way, colour = _WAYS[stream.direction.way] if stream.has_count else ("No counts", None)
    return [
        *(
            Cell(stream.title),
            cell(-1),
            Cell(usual if stream.has_count else words.UNKNOWN),
            cell(-2),
        ),
        Cell(figure_text(stream.year_ago, measure) or words.UNKNOWN),
        Cell(way, f"{change:+.0%}" if colour and change is not None else "", colour),
    ]


def _charts(streams: list[Stream]) -> list[Block]:
    """A stream with an earlier season has a row to itself. The others go two to a row."""
    half, blocks, plain = (WIDTH_MM - _GAP_MM) / 2, list[Block](), []
    for stream in streams:
        if not (stream.seasons and stream.seasons.usable):
            plain.append(stream)
            continue
        blocks.append(Pictures([charts.over_time(stream, half), charts.by_season(stream, half)]))
        blocks += _of_thresholds(stream)
    for pair in (plain[at : at + 2] for at in range(0, len(plain), 2)):
        width = WIDTH_MM if len(plain) == 1 else half
        blocks.append(Pictures([charts.over_time(stream, width) for stream in pair]))
        blocks += (block for stream in pair for block in _of_thresholds(stream))
    return blocks


def _of_thresholds(stream: Stream) -> list[Block]:
    if (seasons := stream.seasons) is None or not stream.has_thresholds:
        return []
    if seasons.limits is None:
        return [Paragraph(f"{stream.title}: {seasons.too_few}", is_small=True)]
    first, last = seasons.taught[0], seasons.taught[-1]
    text = f"Thresholds are by the Moving Epidemic Method, from {first.name} to {last.name}."
    if out := [s.name for s in seasons.usable if s.year > first.year and s not in seasons.taught]:
        text += f" Left out: {joined(out, 'season', 5)}."
    return [Paragraph(text, is_small=True)]


def _alerts(facts: Facts) -> list[Block]:
    def row(alert: AlertFact) -> list[Cell]:
        verdict = summary.VERDICTS.get(alert.verdict or "", "None yet")
        return [
            Cell(when(facts.counts_calendar, alert.opened).replace("week", "Week")),
            Cell(f"{alert.summary.rstrip('.')}."),
            Cell("Extreme", alert.state, WARM) if alert.is_extreme else Cell(alert.state),
            Cell(verdict, alert.event_type or ""),
        ]

    blocks: list[Block] = [Heading("Alerts")]
    if not facts.alerts:
        none = f"No alert was raised or open in this {facts.calendar.unit}."
        return [*blocks, Paragraph(facts.unchecked or none)]
    alerts = sorted(facts.alerts, key=lambda a: (not a.is_extreme, not a.verdict, -a.opened))
    headings = ["Raised", "What was found", "State", "Verdict"]
    blocks.append(Table(headings, list(map(row, alerts[:_MOST_ALERTS])), [1.6, 4.1, 0.95, 1.15]))
    remark = f"An alert's figures may come from before or after this {facts.calendar.unit}."
    if (more := len(alerts) - _MOST_ALERTS) > 0:
        remark += f" Not listed: {counted(more, 'further alert')}."
    return [*blocks, Paragraph(remark, is_small=True)]


def _about(facts: Facts) -> list[Block]:
    span, made = facts.calendar.span(SPAN[facts.calendar.unit]), facts.made_at
    has_range = any(np.isfinite(stream.line.usual[2]).any() for stream in facts.streams)
    reading = (
        f"Direction compares the last {span} with the {span} before. Rising or falling means a "
        "change of a tenth or more, and twice the usual scatter.",
        "The expected range is the monitor's forecast from earlier counts, so it follows a long "
        "rise, and a count within it may still be high." * has_range,
        f"To protect privacy, counts from 1 to {facts.masked_below - 1} are hidden, and a sum that "
        "holds one is given as a range." * (facts.masked_below > 1),
    )
    source = (
        f"Made by {facts.made_by} on {words.day(made)} at {made:%H:%M %Z}, from revision "
        f"{facts.revision} of the dataset {facts.dataset}. Alerts and verdicts are as they stood "
        "then. Later reports may change these figures."
    )
    text = f"{' '.join(filter(None, reading))}\n{source}"
    return [Heading("About these figures", 2), Paragraph(text, is_small=True)]
