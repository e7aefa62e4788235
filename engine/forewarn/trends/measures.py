"""A line as counts, as shares of a denominator, or as rates."""

from collections.abc import Sequence

import numpy as np

from forewarn.arrays import Floats
from forewarn.trends.lines import Line

MEASURES = {"count": "Count", "percent": "Percent", "per_100_000": "Per 100,000"}


def usual_measure(lines: Sequence[Line]) -> str:
    """Shares come first, where every line that has counts has them."""
    shared = [np.isfinite(line.percent).any() for line in lines if (line.most > 0).any()]
    shared = shared or [np.isfinite(line.percent).any() for line in lines]
    return "percent" if all(shared) else "count"


def measures_of(lines: Sequence[Line]) -> list[str]:
    """Those in which any of them has a figure, or a masked range."""
    has_shares = any(np.isfinite(line.percent).any() for line in lines)
    has_rates = any(line.people > 0 for line in lines)
    return [name for name, has in zip(MEASURES, (True, has_shares, has_rates), strict=True) if has]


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
