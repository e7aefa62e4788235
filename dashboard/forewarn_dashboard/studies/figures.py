"""One area of a study over time, with credible bands."""

from collections.abc import Sequence

from forewarn.data.periods import Calendar
from forewarn.data.results import Json
from forewarn_dashboard.charts import BAND, EXPECTED, OBSERVED, local_times, plain_layout

_OWN_BAND = "rgba(122,90,248,.2)"
_PARTS = {"mean": "probability", "lower": "lower", "upper": "upper"}


def trend(result: Json, area: Json, calendar: Calendar) -> Json:
    times = _times(result["times"], calendar)
    counts = {"mode": "markers", "marker": {"color": OBSERVED, "size": 5, "opacity": 0.6}}
    traces = [
        *_banded("All areas", times, result["common"], EXPECTED, BAND),
        *_banded("This area", times, area["trend"], OBSERVED, _OWN_BAND),
        {"name": "Its counts", "x": times, "y": area["observed"], **counts},
    ]
    return _figure(traces, title={"text": "Times its usual level"}, hoverformat=".2f")


def probability(result: Json, area: Json, calendar: Calendar) -> Json:
    """The area's line goes one period further than the rest: that is the forecast."""
    times = _times([*result["times"], result["next_time"]], calendar)
    own = {part: [*area["trend"][part], area[name]] for part, name in _PARTS.items()}
    dot = {"mode": "markers", "marker": {"color": OBSERVED, "size": 9}, "cliponaxis": False}
    traces = [
        *_banded("All areas", times[:-1], result["common"], EXPECTED, BAND),
        *_banded("This area", times, own, OBSERVED, _OWN_BAND),
        {"name": "Forecast", "x": times[-1:], "y": [area["probability"]], **dot},
    ]
    return _figure(traces, title={"text": "Probability"}, range=[0, 1.04], tickformat=".0%")


def values(result: Json, area: Json, calendar: Calendar) -> Json:
    times = _times([*result["times"], result["next_time"]], calendar)
    limit = {"color": EXPECTED, "dash": "dot", "width": 1.5}
    traces = [
        {"name": "Threshold", "x": times, "y": [result["threshold"]] * len(times), "line": limit},
        {"name": "Observed", "x": times[:-1], "y": area["observed"], "line": {"color": OBSERVED}},
    ]
    per_people = result["settings"]["per_people"]
    unit = f"Per {per_people:,.10g} people" if per_people else "Count"
    lines = [trace | {"mode": "lines"} for trace in traces]
    return _figure(lines, title={"text": unit}, rangemode="tozero")


def _figure(traces: list[Json], **yaxis: object) -> Json:
    xaxis = {"type": "date", "showgrid": False}
    return {"data": traces, "layout": plain_layout(hovermode="x unified", xaxis=xaxis, yaxis=yaxis)}


def _times(labels: Sequence[str], calendar: Calendar) -> list[str]:
    first = calendar.parse(labels[0])
    return local_times(calendar, range(first, first + len(labels)))


def _banded(name: str, times: list[str], band: Json, colour: str, shade: str) -> list[Json]:
    known = [row for row, upper in enumerate(band["upper"]) if upper is not None]
    outline = {
        "x": [times[row] for row in (*known, *known[::-1])],
        "y": [*(band["upper"][row] for row in known), *(band["lower"][row] for row in known[::-1])],
    }
    unlisted = {"line": {"width": 0}, "hoverinfo": "skip", "showlegend": False}
    shared = {"mode": "lines", "legendgroup": name}
    return [
        {"fill": "toself", "fillcolor": shade, **outline, **unlisted, **shared},
        {"name": name, "x": times, "y": band["mean"], "line": {"color": colour}, **shared},
    ]
