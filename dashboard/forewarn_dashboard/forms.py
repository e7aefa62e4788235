"""Forms and their fields. See actions.py for where they go."""

from collections.abc import Iterable, Mapping
from typing import Any

from dash import html

from forewarn_dashboard.elements import Native


def form(action: str, *children: Any, look: str = "", ask: str = "", **fixed: Any) -> Native:
    """`fixed` values are sent unseen. With `ask`, the user must first agree to that question."""
    hidden = [Native("input", type="hidden", name=k, value=str(v)) for k, v in fixed.items()]
    outcome = html.Div(className="problem", role="alert")
    attributes = {"data-action": action, "data-ask": ask, "className": look}
    return Native("form", [*hidden, *children, outcome], **attributes)


def button(text: str, look: str = "", **sent: str) -> html.Button:
    """Sends its form. It may add one field of its own, as in `verdict="confirmed"`."""
    name, value = next(iter(sent.items()), (None, None))
    return html.Button(text, type="submit", className=look, name=name, value=value)


def one_click(action: str, text: str, look: str = "", ask: str = "", **fixed: Any) -> Native:
    return form(action, button(text, look), look="inline", ask=ask, **fixed)


def labelled(label: str, control: Any, hint: str = "") -> html.Label:
    return html.Label([html.Span(label), control, html.Small(hint or None)], className="field")


def entry(label: str, name: str, value: Any = None, hint: str = "", **more: Any) -> html.Label:
    """`more` are the input's attributes, such as `type="number"` or `required=True`."""
    attributes = {"name": name, "defaultValue": value, "autoComplete": "off"} | more
    return labelled(label, Native("input", **attributes), hint)


def long_entry(label: str, name: str, value: str = "", hint: str = "", **more: Any) -> html.Label:
    return labelled(label, Native("textarea", name=name, defaultValue=value, **more), hint)


def lines(label: str, name: str, values: Iterable[str] | None, hint: str = "") -> html.Label:
    """Names that may hold commas. `Form.lines` reads them."""
    return long_entry(label, name, "\n".join(values or ()), f"One on each line. {hint}", rows=2)


def menu(name: str, options: Mapping[Any, str], value: Any = None, **more: Any) -> Native:
    choices = [html.Option(text, value=str(key)) for key, text in options.items()]
    chosen = None if value is None else str(value)
    return Native("select", choices, name=name, defaultValue=chosen, **more)


def choice(
    label: str, name: str, options: Mapping[Any, str], value: Any = None, hint: str = ""
) -> html.Label:
    return labelled(label, menu(name, options, value), hint)


def go_to(label: str, options: Mapping[str, str], current: str) -> Native:
    """A menu of addresses."""
    return menu("", options, current, **{"aria-label": label, "data-go": "true"})


def tiles(label: str, name: str, options: Mapping[Any, tuple[str, str]], value: Any) -> Any:
    """One choice among a few, each with a title and a line of explanation."""
    items = [
        html.Label(
            [
                Native("input", type="radio", name=name, value=key, defaultChecked=key == value),
                html.Span([html.Strong(title), html.Small(detail)]),
            ]
        )
        for key, (title, detail) in options.items()
    ]
    return html.Fieldset([html.Legend(label), html.Div(items, className="tiles")])


def tick(label: str, name: str, checked: bool = False, value: str = "yes") -> html.Label:
    box = Native("input", type="checkbox", name=name, value=value, defaultChecked=checked)
    return html.Label([box, label], className="tick")


def ticks(label: str, name: str, options: Mapping[str, str], chosen: Iterable[str] = ()) -> Any:
    boxes = [tick(text, name, key in set(chosen), key) for key, text in options.items()]
    return html.Fieldset([html.Legend(label), html.Div(boxes, className="row")])


def drop_zone(name: str, prompt: str, hint: str) -> html.Label:
    """Sends its form as soon as a file is chosen or dropped."""
    chooser = Native("input", type="file", name=name, **{"data-send": "true"})
    return html.Label([html.Strong(prompt), html.Small(hint), chooser], className="drop")


def grid(*fields: Any) -> html.Div:
    return html.Div(list(fields), className="fields")


def folded(title: str, *children: Any, open: bool = False) -> html.Details:
    return html.Details(
        [html.Summary(title), html.Div(list(children))], open=open, className="fold"
    )
