"""The section on where the counts were."""

import numpy as np

from forewarn.bulletin import words
from forewarn.bulletin.document import Block, Cell, Heading, Paragraph, Pictures, Table
from forewarn.bulletin.facts import Facts
from forewarn.bulletin.maps import map_of
from forewarn.trends.measures import MEASURES, in_measure

_MOST_LISTED = 5


def section(facts: Facts) -> list[Block]:
    lines, stream, unit = facts.by_location, facts.mapped, facts.calendar.unit
    if len(lines) < 2 or not stream.has_count:
        return []
    measure = _measure(facts)
    bounds = np.array([in_measure(n, np.stack([n.least, n.most]), measure)[:, -1] for n in lines]).T
    if measure == "percent":  # of the counts that have a denominator, unless one is hidden
        exact = np.array([line.percent[-1] for line in lines])
        bounds = np.where(np.isnan(exact), bounds, exact)
    highest = [p for p in np.argsort(-bounds[0], kind="stable")[:_MOST_LISTED] if bounds[0, p] > 0]
    blocks: list[Block] = [Heading(f"{stream.title} by place")]
    if facts.locations.mapped:
        alerts = (a for a in facts.alerts if a.state != "Withdrawn" and not a.is_map_wide)
        alerted = {id_ for a in alerts if stream.line.stream in a.streams for id_ in a.locations}
        legend = f"{MEASURES[measure]}, this {unit}"
        drawn = map_of(facts.locations, bounds, legend, numbered=highest, alerted=alerted)
        blocks.append(Pictures([drawn]))
    if not highest:
        return [*blocks, Paragraph(f"No location had a count above zero in this {unit}.")]
    measures = list(dict.fromkeys([measure, "count"]))
    rows = [
        [
            Cell(f"{number}. {facts.locations.names[place]}"),
            *(Cell(words.figure(lines[place], each)) for each in measures),
            Cell(words.count(lines[place], -2) if len(lines[place].least) > 1 else words.UNKNOWN),
        ]
        for number, place in enumerate(highest, 1)
    ]
    headings = [
        f"Highest this {unit}",
        *map(MEASURES.__getitem__, measures),
        f"Count, {unit} before",
    ]
    widths = [2.5, *[1.0] * len(measures), 1.3]
    return [*blocks, Table(headings, rows, widths, tuple(range(1, len(headings))))]


def _measure(facts: Facts) -> str:
    """A plain count mostly shows where people live, so it is the last choice."""
    if facts.mapped.measure == "percent":
        return "percent"
    counted = [line for line in facts.by_location if line.most[-1] > 0]
    return "per_100_000" if counted and all(line.people > 0 for line in counted) else "count"
