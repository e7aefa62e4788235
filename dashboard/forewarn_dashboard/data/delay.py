"""How late a dataset's counts arrive, where, and how well that can be allowed for."""

from collections.abc import Mapping
from typing import Any

from dash import html
from sqlalchemy.orm import Session

from forewarn.data.periods import Calendar
from forewarn.errors import InputError
from forewarn.nowcast.completeness import INCOMPLETE_BEYOND
from forewarn.nowcast.delays import Delays
from forewarn.phrases import joined
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import service as monitors
from forewarn_backend.nowcasts import service as nowcasts
from forewarn_dashboard import parts
from forewarn_dashboard.charts import OBSERVED, escape, plain_layout
from forewarn_dashboard.context import actor

_MOST_LOCATIONS, _MOST_STREAMS = 10, 8


def view(session: Session, dataset: Dataset, query: Mapping[str, str]) -> list[Any]:
    found = nowcasts.delay(session, dataset)
    if found.delay is None:
        why = parts.callout(f"Monitors do not allow for late reports here. {found.why_off}")
        return [parts.card("Late reports", why)]
    delays, calendar = found.delay, dataset.calendar
    off = [m.name for m in monitors.listed(session, dataset) if m.settings.nowcast == "off"]
    figures = {
        "Mean delay": f"{delays.mean:.1f} {calendar.unit}s",
        "Slow locations": f"{sum(each.is_slow for each in delays.locations):,}",
        "Getting slower": f"{sum(each.is_slower for each in delays.locations):,}",
    }
    meaning = (
        "Monitors hold each count to the share that should have arrived. Until that is within "
        f"{INCOMPLETE_BEYOND:.0%} of the whole, it raises no quieter alert, and ends no alert."
    )
    return [
        parts.card(
            "Late reports",
            parts.figures(figures),
            parts.graph(_figure(delays, calendar), "The share of a count that has arrived, by age"),
            html.Small(meaning),
            parts.callout(f"That is switched off in {joined(off, 'monitor')}.") if off else None,
        ),
        parts.card("Delay by location", *_locations(session, dataset, delays)),
        parts.card("How good the nowcasts have been", *_backtest(session, dataset, query)),
    ]


def _figure(delays: Delays, calendar: Calendar) -> dict[str, Any]:
    streams = list(delays.shares.items())[:_MOST_STREAMS]
    look = {"line": {"color": OBSERVED}} if len(streams) == 1 else {}
    traces = [
        {"name": escape(name), "y": own, "mode": "lines+markers", **look} for name, own in streams
    ]
    layout = plain_layout(
        showlegend=len(streams) > 1,
        hovermode="x unified",
        xaxis={
            "title": {"text": f"{calendar.unit.capitalize()}s after the count's own"},
            "tickformat": ",d",
        },
        yaxis={"title": {"text": "Arrived"}, "tickformat": ".0%", "rangemode": "tozero"},
    )
    return {"data": traces, "layout": layout}


def _locations(session: Session, dataset: Dataset, delays: Delays) -> list[Any]:
    shown = sorted(delays.locations, key=lambda each: not (each.is_slow or each.is_slower))
    shown, calendar = shown[:_MOST_LOCATIONS], dataset.calendar
    names = load_places(session, dataset).locations.names_of([each.location for each in shown])
    rows = [
        (
            name,
            [
                parts.tag("Slow", "warning") if each.is_slow else None,
                " ",
                parts.tag("Getting slower", "warning") if each.is_slower else None,
            ],
            f"{each.mean:.1f}",
            f"{each.mean_before:.1f}",
        )
        for name, each in zip(names, shown, strict=True)
    ]
    before = f"{calendar.span(delays.periods_before)} ago"
    headings = ("Location", "Status", f"Mean delay, in {calendar.unit}s", before)
    rest = len(delays.locations) - len(shown)
    return [
        parts.table(headings, rows, numbers=(2, 3)),
        html.Small(f"The slowest come first, and {rest:,} more are not listed.") if rest else None,
    ]


def _backtest(session: Session, dataset: Dataset, query: Mapping[str, str]) -> list[Any]:
    if "backtest" not in query:
        address = parts.address("/data", dataset=dataset.name, view="delay", backtest=1)
        what = html.Small("Makes past nowcasts again, and compares them with the final counts.")
        return [what, parts.row(parts.link_button("Test on this history", address))]
    try:
        tested = nowcasts.backtest(session, dataset, Mask.of(dataset, actor()), None, 1)
    except InputError as error:
        return [parts.callout(str(error), "warning")]
    rows = [
        (
            row.horizon,
            f"{row.error:,.2f}",
            f"{row.error_doing_nothing:,.2f}",
            f"{row.coverage_95:.0%}",
        )
        for row in tested.horizons
    ]
    age = f"Age, in {dataset.calendar.unit}s"
    headings = (age, "Mean error", "Doing nothing", "Within the 95% band")
    return [html.P(tested.summary()), parts.table(headings, rows, numbers=(1, 2, 3))]
