"""Pieces that several pages use."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from dash import dcc, html

from forewarn.data.results import Json
from forewarn_dashboard.elements import Native


def address(path: str, **query: Any) -> str:
    given = {name: value for name, value in query.items() if value is not None}
    return f"{path}?{urlencode(given)}" if given else path


def page(
    title: Any, *children: Any, lead: Any = None, tools: Sequence[Any] = (), look: str = ""
) -> html.Div:
    """A column under a heading, with `lead` beneath the heading and `tools` beside it."""
    return html.Div([page_head(title, lead, tools), *children], className=f"column {look}")


def page_head(title: Any, lead: Any, tools: Sequence[Any]) -> html.Div:
    beneath = None if lead is None or lead == "" else html.Div(lead, className="muted lead")
    words = html.Div([html.H1(title), beneath])
    return html.Div([words, html.Div(list(tools), className="row")], className="page-head")


def card(title: Any, *children: Any, tools: Sequence[Any] = ()) -> html.Section:
    head = html.Div([html.H2(title), html.Div(list(tools), className="row")], className="card-head")
    return html.Section([head if title else None, *children], className="card")


def side_by_side(*children: Any) -> html.Div:
    """One above the other on a phone."""
    return html.Div(list(children), className="pair")


def row(*children: Any) -> html.Div:
    return html.Div(list(children), className="row")


def link_button(text: str, href: str, look: str = "") -> html.A:
    return html.A(text, href=href, className=f"button {look}")


def pop_up(title: str, *children: Any) -> html.Details:
    """A button that opens a small panel."""
    summary = html.Summary(title, className="button")
    return html.Details([summary, html.Div(list(children))], className="pop-up")


def tabs(choices: Mapping[str, str], current: str, label: str = "Sections") -> Native:
    """`choices` are titles by address."""
    links = [
        Native("a", title, href=href, **{"aria-current": "page" if href == current else None})
        for href, title in choices.items()
    ]
    return Native("nav", links, className="tabs", **{"aria-label": label})


def empty_state(heading: str, advice: Any = None, *tools: Any) -> html.Div:
    icon = html.Img(src="/assets/icon.svg", alt="")
    return html.Div([icon, html.H1(heading), html.P(advice), row(*tools)], className="empty")


def nothing(text: Any) -> html.P:
    """For a card with nothing in it yet."""
    return html.P(text, className="nothing")


def if_cut(shown: Sequence[Any], most: int, what: str) -> html.Small | None:
    """For under a list of at most so many of the latest."""
    return (
        html.Small(f"Only the latest {most:,} {what} are listed.") if len(shown) >= most else None
    )


def callout(content: Any, tone: str = "") -> html.Div:
    """`tone` is good, warning, bad, or nothing."""
    return html.Div(content, className=f"callout {tone}")


def tag(text: str, tone: str = "") -> html.Span:
    return html.Span(text, className=f"tag {tone}")


def progress(text: str, share: float | None) -> html.Label:
    """A share of nothing shows as work of unknown length."""
    bar = Native("progress", max=1, value=round(share, 2) if share else None)
    return html.Label([text, bar], className="progress")


def bar(share: float, text: str, tone: str = "") -> html.Div:
    filled = html.I(style={"width": f"{min(max(share, 0), 1):.1%}"})
    return html.Div([html.Div(filled), html.Span(text)], className=f"bar {tone}")


def figures(values: Mapping[str, Any]) -> html.Dl:
    """Large values, each over its name."""
    items = [html.Div([html.Dt(name), html.Dd(value)]) for name, value in values.items()]
    return html.Dl(items, className="figures")


def table(
    headings: Sequence[str],
    rows: Iterable[Sequence[Any]],
    numbers: Iterable[int] = (),
    foot: Sequence[Any] | None = None,
) -> Any:
    """`numbers` are the columns to align to the right."""
    looks = ["number" if index in set(numbers) else None for index in range(len(headings))]
    head = [
        html.Th(text or html.Span("Actions", className="unseen"), className=look)
        for text, look in zip(headings, looks, strict=True)
    ]
    labels: list[Json] = [{"data-label": text} for text in headings]

    def line(cells: Sequence[Any]) -> html.Tr:
        return html.Tr([html.Td(c, className=looks[i], **labels[i]) for i, c in enumerate(cells)])

    sections = [html.Thead(html.Tr(head)), html.Tbody([line(cells) for cells in rows])]
    whole = html.Table([*sections, html.Tfoot(line(foot))] if foot else sections)
    is_wordy = len(headings) > 3 and looks.count(None) > 2
    return Native("div", whole, className="table wordy" if is_wordy else "table", tabIndex=0)


def graph(figure: Json, description: str, height: int = 260, saved_as: str = "") -> Native:
    """`description` is for those who cannot see it. With `saved_as`, a button saves a picture."""
    config: Any = {"displayModeBar": False}
    if saved_as:
        picture = {"filename": saved_as, "scale": 2, "setBackground": "opaque"}
        config = {"displayModeBar": True, "displaylogo": False, "modeBarButtons": [["toImage"]]}
        config["toImageButtonOptions"] = picture
    chart = dcc.Graph(figure=figure, config=config, responsive=True, style={"height": height})
    role = "figure" if saved_as else "img"  # a picture may hold no button
    return Native("div", chart, role=role, className="graph", **{"aria-label": description})
