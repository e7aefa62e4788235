"""Where alerts are sent: webhooks, Slack, Teams and email."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

from dash import html
from sqlalchemy.orm import Session

from forewarn.alerting.wording import marked
from forewarn.data.periods import find_zone
from forewarn.data.results import Json
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import NotFoundError
from forewarn_backend.datasets import service as datasets
from forewarn_backend.notify import service as webhooks
from forewarn_backend.notify.schemas import DeliveryOut, WebhookChange, WebhookIn, WebhookOut
from forewarn_dashboard import forms, parts
from forewarn_dashboard.actions import Done, Form, action
from forewarn_dashboard.context import actor
from forewarn_dashboard.live import live
from forewarn_dashboard.parts import address
from forewarn_dashboard.settings.frame import settings_page
from forewarn_dashboard.words import HOURS, WEEKDAYS, ago, clock

_LIST = "/settings/notifications"
_CHANNELS = {
    "email": ("Email", "Through your mail server"),
    "slack": ("Slack", "To a channel's incoming webhook"),
    "teams": ("Teams", "To a channel's workflow"),
    "webhook": ("Webhook", "Signed JSON, for another system"),
}
_MOST_LOGGED = 50
_EVENTS = {
    "alert.opened": "Alert opened",
    "alert.updated": "Alert grew",
    "alert.resolved": "Alert ended",
    "feed.stale": "Feed late, or its source in trouble",
    "feed.notice": "Data notice (only if ticked)",
}
_DIGESTS = {"off": "No: send each at once", "day": "Once a day", "week": "Once a week"}
_SENT = _EVENTS | {"digest": "Digest"}
_TONES = {"delivered": "good", "waiting": "warning", "failed": "bad"}
_SECRET = "The receiver checks signatures with this secret. It is shown only once."


def listing(session: Session, query: Mapping[str, str]) -> Any:
    rows = [_row(session, webhooks.describe(each)) for each in webhooks.listed(session, actor())]
    known = parts.table(("Name", "Kind", "Sends", "Last message"), rows)
    server = forms.grid(
        forms.entry("Mail server", "server", placeholder="mail.example.org:587"),
        forms.entry("User name", "user", hint="If the server asks for one."),
        forms.entry("Password", "password", type="password", autoComplete="new-password"),
    )
    adding = forms.form(
        "add-notification",
        forms.tiles("How should it be sent?", "channel", _CHANNELS, "email"),
        forms.entry("Name", "name", placeholder="Duty officer"),
        html.Div([*_mailboxes(None), server], className="stack if-email"),
        html.Div(forms.entry("Address", "url", placeholder="https://"), className="unless-email"),
        forms.folded("Send only some", *_filters(session, None)),
        forms.folded("Gather them into a digest", *_digest(session, None)),
        forms.button("Add", "primary"),
    )
    return settings_page(
        _LIST,
        parts.card(None, known if rows else parts.nothing("Alerts are not sent anywhere yet.")),
        parts.card("Add a destination", adding),
    )


def layout(session: Session, query: Mapping[str, str]) -> Any:
    if not (number := query.get("id", "")).isdecimal() or len(number) > 18:
        raise NotFoundError("There is no such destination.")
    hook = webhooks.describe(saved := webhooks.find(session, actor(), int(number)))
    editing = forms.form(
        "change-notification",
        forms.entry("Name", "name", hook.name),
        *(_mailboxes(hook) if hook.channel == "email" else ()),
        forms.entry("New address", "url", hint="Leave it blank to keep the present one."),
        *_filters(session, hook),
        *_digest(session, hook),
        forms.tick("Switched on", "enabled", hook.disabled_at is None),
        forms.button("Save", "primary"),
        id=hook.id,
        version=webhooks.version(saved),
    )
    rotating = "Make a new secret? The receiver will need it."
    tools = [
        forms.one_click("test-notification", "Send a test", "primary", id=hook.id),
        forms.one_click("rotate-secret", "New secret", ask=rotating, id=hook.id)
        if hook.channel == "webhook"
        else None,
        forms.one_click(
            "delete-notification", "Delete", "danger", f"Delete {hook.name}?", id=hook.id
        ),
    ]
    return parts.page(
        hook.name,
        parts.callout("This destination is switched off.", "warning") if hook.disabled_at else None,
        parts.card("Delivery log", _log(session, id_=hook.id)),
        parts.card("Settings", editing),
        lead=f"{_CHANNELS[hook.channel][0]} · {hook.url}",
        tools=tools,
    )


def _row(session: Session, hook: WebhookOut) -> tuple[Any, ...]:
    events = (_EVENTS[event] for event in hook.events)
    filters = [*hook.datasets, *events, *hook.directions, *hook.levels, *hook.streams, *hook.areas]
    sends = ", ".join(filters) or "Everything"
    if hook.digest != "off":
        sends += f", with a digest {_DIGESTS[hook.digest].lower()}"
    last = [
        webhooks.describe_delivery(d)
        for d in webhooks.deliveries(session, actor(), hook.id, limit=1)
    ]
    state: Any = "None yet"
    if hook.disabled_at:
        state = parts.tag("Switched off", "bad")
    elif last:
        state = [_status(last[0]), f" {ago(last[0].created_at, now())}"]
    link = html.A(hook.name, href=address("/settings/notification", id=hook.id))
    return link, _CHANNELS[hook.channel][0], sends, state


def _mailboxes(hook: WebhookOut | None) -> list[Any]:
    recipients = ", ".join(hook.recipients) if hook else ""
    return [
        forms.entry("To", "recipients", recipients, "Email addresses, with commas between them."),
        forms.entry("From", "sender", hook and hook.sender, placeholder="forewarn@example.org"),
    ]


def _filters(session: Session, hook: WebhookOut | None) -> list[Any]:
    names = [*(d.name for d in datasets.listed(session, actor())), *(hook.datasets if hook else ())]
    groups = {
        "datasets": {name: name for name in names},
        "events": _EVENTS,
        "directions": {"busier": "Busier", "quieter": "Quieter"},
        "levels": {"extreme": "Extreme", "ordinary": "Ordinary"},
    }
    ticks = [
        forms.ticks(
            f"{name.title()} (all if none is ticked)", name, options, getattr(hook, name, ())
        )
        for name, options in groups.items()
    ]
    hint = "No count from outside them is sent."
    streams = forms.lines("Only these streams or groups", "streams", getattr(hook, "streams", ()))
    return [
        *ticks,
        forms.grid(
            streams, forms.lines("Only these areas", "areas", getattr(hook, "areas", ()), hint)
        ),
    ]


def _digest(session: Session, hook: WebhookOut | None) -> list[Any]:
    shown = hook or WebhookIn(url="")
    zone = shown.digest_timezone
    if hook is None:  # most likely that of the counts
        zone = next((each.timezone for each in datasets.listed(session, actor())), zone)
    how = (
        "A digest holds the ordinary alerts, and says what was checked even when there were none. "
        "Extreme alerts and trouble with a feed are still sent at once."
    )
    if hook and hook.digest_due_at and not hook.disabled_at:
        how += f" The next is due on {clock(hook.digest_due_at, find_zone(zone))}."
    fields = forms.grid(
        forms.choice("Digest", "digest", _DIGESTS, shown.digest),
        forms.choice("Day, if once a week", "digest_weekday", WEEKDAYS, shown.digest_weekday),
        forms.choice("Hour", "digest_hour", HOURS, shown.digest_hour),
        forms.entry("Time zone", "digest_timezone", zone, placeholder="Europe/London"),
    )
    return [fields, html.Small(how)]


@live(seconds=2)
def _log(session: Session, id_: int) -> Any:
    latest = webhooks.deliveries(session, actor(), id_, limit=_MOST_LOGGED)
    sent = map(webhooks.describe_delivery, latest)
    rows = [
        (
            ago(each.created_at, now()),
            [_SENT.get(each.event, "Test"), html.Small(_summary(each.body["data"]))],
            [_status(each), html.Small(each.last_error)],
            each.attempts,
            forms.one_click("resend", "Resend", "small", id=id_, delivery=each.id),
        )
        for each in sent
    ]
    headings = ("When", "Message", "Result", "Tries", "")
    if not rows:
        return parts.nothing("Nothing sent yet.")
    return [parts.table(headings, rows, numbers=[3]), parts.if_cut(rows, _MOST_LOGGED, "messages")]


def _summary(data: Json) -> str:
    return marked(data.get("summary", ""), data.get("level", "ordinary"))


def _status(delivery: DeliveryOut) -> Any:
    return parts.tag(delivery.status.title(), _TONES[delivery.status])


def _wanted(form: Form) -> Json:
    filters = ("datasets", "events", "directions", "levels")
    wanted: Json = {name: form.every(name) for name in filters}
    wanted |= {name: form.lines(name) for name in ("streams", "areas")}
    digest = ("digest", "digest_weekday", "digest_hour", "digest_timezone")
    texts = {name: form.text(name) for name in ("name", "url", "sender", *digest)}
    wanted |= {name: text for name, text in texts.items() if text}
    return wanted | {"recipients": form.items("recipients")}


@action("add-notification", "administer")
def _add(session: Session, form: Form) -> Done:
    wanted = {"url": ""} | _wanted(form) | {"channel": form.text("channel")}
    if wanted["channel"] == "email":
        user, password = (quote(form.exact(name), safe="") for name in ("user", "password"))
        scheme = "smtps" if form.text("server").endswith(":465") else "smtp"
        wanted["url"] = f"{scheme}://{f'{user}:{password}@' if user else ''}{form.text('server')}"
    else:
        wanted |= {"sender": None, "recipients": []}
    made = webhooks.create(session, actor(), WebhookIn.model_validate(wanted))
    if made.channel == "webhook":
        return Done(_SECRET, secret=made.secret)
    return Done("Added. Send a test to check it.", go=address("/settings/notification", id=made.id))


@action("change-notification", "administer")
def _change(session: Session, form: Form) -> Done:
    wanted = WebhookChange.model_validate(_wanted(form) | {"enabled": form.has("enabled")})
    webhooks.change(session, actor(), form.whole("id"), wanted, if_match=form.version)
    return Done("Saved.")


@action("test-notification", "administer")
def _test(session: Session, form: Form) -> Done:
    webhooks.send_test(session, actor(), form.whole("id"))
    return Done()


@action("resend", "administer")
def _resend(session: Session, form: Form) -> Done:
    webhooks.resend(session, actor(), form.whole("id"), form.whole("delivery"))
    return Done("It will be sent again in a moment.")


@action("rotate-secret", "administer")
def _rotate(session: Session, form: Form) -> Done:
    return Done(_SECRET, secret=webhooks.rotate_secret(session, actor(), form.whole("id")).secret)


@action("delete-notification", "administer")
def _delete(session: Session, form: Form) -> Done:
    webhooks.delete(session, actor(), form.whole("id"))
    return Done("The destination is deleted.", go=_LIST)
