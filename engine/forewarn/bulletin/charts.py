"""A stream over the last year, and its season against earlier ones."""

import numpy as np

from forewarn.arrays import Floats
from forewarn.bulletin import words
from forewarn.bulletin.document import ACCENT, INK, MUTED, RULE, WARM, Picture
from forewarn.bulletin.drawing import Drawing, points, runs, shortened, text_width
from forewarn.bulletin.facts import Stream
from forewarn.phrases import counted
from forewarn.trends.measures import in_measure
from forewarn.trends.seasons import weeks_from

EARLIER_SEASONS = 5
_HEIGHT_MM, _BAND, _EARLIER, _LAST_SEASON = 54.0, "#d5e4f2", "#b9c0ca", "#c07a12"
_TOP, _BOTTOM, _RIGHT = 34.0, 27.0, 8.0


class _Chart(Drawing):
    """Values from zero up, over `steps` equal steps, with a legend beneath."""

    def __init__(
        self, width_mm: float, titles: tuple[str, str], steps: int, most: float, measure: str
    ) -> None:
        super().__init__(width_mm, _HEIGHT_MM)
        ticks = _ticks(max(most, 0.1 if measure == "percent" else 4))
        labels = [f"{tick:,.10g}{'%' * (measure == 'percent')}" for tick in ticks]
        left = max(map(text_width, labels)) + 9
        self._most, self._legend_at = ticks[-1], left
        self.xs = np.linspace(left, self.width - _RIGHT, max(steps, 2))[-steps:]
        title = shortened(titles[0], int(width_mm / 2))
        self.text(0, 12, title, colour=INK, size=9.5, weight=600)
        self.text(0, 24, titles[1], size=7.5)
        for height, label in zip(self.y(ticks), labels, strict=True):
            ends = np.array([left, self.width - _RIGHT])
            self.line(ends, np.full(2, height), MUTED if label == labels[0] else RULE, 0.4)
            self.text(left - 4, height + 2.4, label, "end")

    def y(self, values: Floats) -> Floats:
        return np.asarray(_TOP + (self.height - _TOP - _BOTTOM) * (1 - values / self._most))

    def mark(self, step: int, label: str) -> None:
        base = self.height - _BOTTOM
        self.line(np.full(2, self.xs[step]), np.array([base, base + 2.5]), MUTED, 0.4)
        self.text(
            min(self.xs[step], self.width - text_width(label) / 2 - 2), base + 10, label, "middle"
        )

    def key(self, label: str, colour: str, width: float = 0, **more: object) -> None:
        """A line in the legend, or with no width, a ring."""
        x, y = self._legend_at, self.height - 5
        if width:
            self.line(np.array([x, x + 8]), np.full(2, y), colour, width, **more)
        else:
            self.ring(x + 5, y)
        self.text(x + 11, y + 2.4, label)
        self._legend_at += 17 + text_width(label)

    def ring(self, x: float, y: float) -> None:
        self.add("circle", cx=x, cy=y, r=1.7, fill="white", stroke=ACCENT, stroke_width=0.7)


def over_time(stream: Stream, width_mm: float) -> Picture:
    """A sum that lacks some counts is a ring with no line to it, so it cannot pass for a fall."""
    line, measure, values = stream.line, stream.measure, stream.values
    ranges = in_measure(line, np.stack([line.least, line.most]), measure)
    ranges[:, ~(line.least < line.most)] = np.nan
    lower, upper = in_measure(line, line.usual_of_whole_periods[1:], measure)
    final = in_measure(line, line.nowcast, measure)
    values = np.where(np.isnan(values), ranges.mean(axis=0), values)
    most = _most(values, ranges, final)
    most = max(most, min(_most(upper), 2 * most + 4))  # one wild band would flatten the line
    span = counted(len(values), line.calendar.unit)
    title = f"{'Percent' if measure == 'percent' else 'Count'}, last {span}"
    chart = _Chart(width_mm, (stream.title, title), len(values), most, measure)
    xs, is_part = chart.xs, line.unfinished | ((line.missing > 0) & (measure == "count"))
    lows, highs = (chart.y(np.clip(edge, 0, most)) for edge in (lower, upper))
    for run in runs(lower + upper):
        outline = f"{points(xs[run], highs[run])} {points(xs[run][::-1], lows[run][::-1])}"
        chart.add("polygon", points=outline, fill=_BAND, opacity=0.8)
    for ends, colour in ((ranges, ACCENT), (final, _LAST_SEASON)):
        for step in np.flatnonzero(np.isfinite(ends[0])):
            chart.line(np.full(2, xs[step]), chart.y(ends[:, step]), colour, 1.5, opacity=0.55)
    is_masked = np.isfinite(ranges).any()
    chart.line(xs, chart.y(np.where(is_part, np.nan, values)), ACCENT, 0.7 if is_masked else 1.4)
    for step in (rings := np.flatnonzero(is_part & np.isfinite(values))):
        chart.ring(xs[step], chart.y(values)[step])
    _mark_dates(chart, stream)
    chart.key("Range reported" if is_masked else "Reported", ACCENT, 1.4)
    if np.isfinite(upper).any():
        chart.key("Expected", _BAND, 6, stroke_linecap="butt")
    if np.isfinite(final).any():
        chart.key("Likely final", _LAST_SEASON, 1.5)
    if len(rings):
        chart.key("Partial", ACCENT)
    latest = words.figure(line, measure)
    return chart.picture(f"{stream.name} over the last {span}, ending at {latest}")


def by_season(stream: Stream, width_mm: float) -> Picture:
    assert stream.seasons is not None
    *earlier, present = stream.seasons.every[-1 - EARLIER_SEASONS :]
    limits, weeks = stream.limits or {}, weeks_from(present.first_week)
    most = _most(*(s.values for s in (*earlier, present)), np.array([limits.get("Epidemic", 0)]))
    titles = "This season and earlier ones", "By week number"
    chart = _Chart(width_mm, titles, len(weeks), most, stream.measure)
    lines = [(season, _EARLIER, 0.7) for season in earlier[:-1]]
    for season, colour, width in (*lines, (earlier[-1], _LAST_SEASON, 1), (present, ACCENT, 1.8)):
        # The line runs straight across the place of a week 53 that its year does not have.
        has = ~(np.equal(weeks, 53) & np.isnan(season.is_whole))
        whole = (season.is_whole == 1) | (stream.measure != "count")
        chart.line(
            chart.xs[has], chart.y(np.where(whole, season.values, np.nan))[has], colour, width
        )
        for step in (
            np.flatnonzero(~whole & np.isfinite(season.values)) if season is present else ()
        ):
            chart.ring(chart.xs[step], chart.y(season.values)[step])
    _mark_thresholds(chart, limits)
    for week in range(10, 51, 10):
        chart.mark(weeks.index(week), str(week))
    chart.key(present.name, ACCENT, 1.8)
    chart.key(earlier[-1].name, _LAST_SEASON, 1)
    if lines:
        chart.key(counted(len(lines), "earlier season"), _EARLIER, 0.7)
    return chart.picture(f"{stream.name} in {present.name}, against {len(earlier)} earlier seasons")


def _mark_thresholds(chart: _Chart, limits: dict[str, float]) -> None:
    """An intensity is left out where it lies under the epidemic threshold, or crowds another."""
    below = np.inf
    for name, value in limits.items():
        height = float(chart.y(np.array(value)))
        if _TOP <= height < below - 8:
            chart.line(chart.xs[[0, -1]], np.full(2, height), WARM, 0.5, stroke_dasharray="2 2")
            chart.text(chart.xs[-1], height - 2, name, "end", colour=WARM, size=6.5)
            below = height


def _mark_dates(chart: _Chart, stream: Stream) -> None:
    calendar, periods = stream.line.calendar, stream.line.periods
    starts = [calendar.start(period) for period in periods]
    if calendar.unit == "week" and len(periods) > 16:
        steps = [n for n in range(1, len(starts)) if starts[n].month != starts[n - 1].month]
        labels = {n: f"{starts[n]:%b %Y}" for n in steps}
    else:
        form = {"week": "%d %b", "month": "%b %Y", "year": "%Y"}[calendar.unit]
        labels = {n: f"{start:{form}}".lstrip("0") for n, start in enumerate(starts)}
    every = -(-len(labels) // int(chart.width // 55))
    for step in list(labels)[::-every]:
        chart.mark(step, labels[step])


def _most(*arrays: Floats) -> float:
    return max(float(np.max(a, where=np.isfinite(a), initial=0)) for a in arrays)


def _ticks(most: float) -> Floats:
    """From zero to `most` or just over, in at most five round steps."""
    power = 10 ** np.floor(np.log10(most / 5))
    step = next(power * size for size in (1, 2, 5, 10) if 5 * power * size >= most)
    return np.asarray(step * np.arange(np.ceil(most / step) + 1))
