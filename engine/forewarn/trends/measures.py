"""A line as counts, as shares of a denominator, or as rates."""

from collections.abc import Sequence

import numpy as np

from forewarn.arrays import Floats
from forewarn.trends.lines import Line

MEASURES = {"count": "Count", "percent": "Percent", "per_100_000": "Per 100,000"}


def usual_measure(lines: Sequence[Line]) -> str:
    """Shares come first, where every line has them."""
    return "percent" if all(np.isfinite(line.percent).any() for line in lines) else "count"


def in_measure(line: Line, counts: Floats, measure: str) -> Floats:
    """Counts of a line's, such as its baselines, on the scale of a measure."""
    if measure == "percent":
        return 100 * counts / np.where(line.denominator > 0, line.denominator, np.nan)
    return counts if measure == "count" else 100_000 * counts / line.people


def figure_text(value: float, measure: str) -> str:
    if np.isnan(value):
        return ""
    if measure == "percent":
        return f"{value:.2f}%"
    return f"{value:,.0f}" if value >= 100 or value % 1 == 0 else f"{value:.1f}"
