"""An event as a message for people, in each channel's own form.

Apprise composes the messages. It does not send them, since it would look the host up again and
so dial an address that the guard has not seen.
"""

# mypy: allow-untyped-calls

import re
from dataclasses import dataclass
from html import escape
from itertools import accumulate
from typing import Any

from apprise import AppriseAsset, NotifyFormat, NotifyType
from apprise.plugins.email.base import NotifyEmail
from apprise.plugins.slack import NotifySlack
from apprise.plugins.workflows import NotifyWorkflows

from forewarn.data.results import Json
from forewarn_backend.notify.digest_wording import lines_of
from forewarn_backend.notify.filters import turns_extreme
from forewarn_backend.notify.outbox import DIGEST

_TITLES = {
    "alert.opened": ("New alert", NotifyType.FAILURE),
    "alert.updated": ("Alert has grown", NotifyType.WARNING),
    "alert.resolved": ("Alert has ended", NotifyType.SUCCESS),
    "feed.stale": ("Feed is silent", NotifyType.WARNING),
    "feed.notice": ("Feed needs a look", NotifyType.INFO),
    "source.failed": ("Source has failed", NotifyType.WARNING),
    "source.waiting": ("File waits for a yes", NotifyType.WARNING),
    "webhook.test": ("Test from Forewarn", NotifyType.INFO),
}
_EXTREME_TITLES = {
    "alert.opened": ("New EXTREME alert", NotifyType.FAILURE),
    "alert.updated": ("EXTREME alert has grown", NotifyType.FAILURE),
    "alert.resolved": ("EXTREME alert has ended", NotifyType.SUCCESS),
}
_CORRECTED = ("Alert corrected", NotifyType.INFO)
_OTHER_ENDS = {
    "corrected": ("Alert withdrawn", NotifyType.INFO),
    "monitor_changed": ("Alert no longer followed", NotifyType.INFO),
}
_NOT_FOLLOWED = "Its monitor was changed, and no longer finds it. The counts may still be unusual."
_LONGEST_TEXT = 600  # Slack takes 3,000 characters, and escaping can make five of one
_LONGEST_IN_CHAT = 2900  # once escaped
_OPEN = "Open in Forewarn"
_ASSET = AppriseAsset(app_id="Forewarn")


@dataclass(frozen=True)
class Message:
    title: str
    text: str
    url: str
    tone: NotifyType

    @classmethod
    def of(cls, event: Json) -> "Message":
        data = event["data"]
        if event["type"] == DIGEST:
            is_calm = not data["alerts"] and all(each["up_to_date"] for each in data["checked"])
            tone = NotifyType.INFO if is_calm else NotifyType.WARNING
            title = f"Digest for {data['to'][:10]}"
            return cls(title, "\n".join(lines_of(data)), data["url"], tone)
        titles = _EXTREME_TITLES if data.get("level") == "extreme" else _TITLES
        title, tone = titles.get(event["type"], (event["type"], NotifyType.INFO))
        if event["type"] == "alert.resolved":
            title, tone = _OTHER_ENDS.get(data.get("ended_because"), (title, tone))
        elif "correction" in data:
            title, tone = _CORRECTED
        where = " / ".join(data[part] for part in ("dataset", "monitor") if data.get(part))
        facts = (" ".join(str(data.get(part) or "").split()) for part in ("summary", "rarity"))
        text = " — ".join(fact.rstrip(".") for fact in facts if fact) + "."
        if turns_extreme(event["type"], data):
            # A channel that takes only extreme alerts has not heard of this one before.
            title = "EXTREME alert"
            text += f" It had been an ordinary alert since {data['opened'][:16].replace('T', ' ')}."
        why = _NOT_FOLLOWED if data.get("ended_because") == "monitor_changed" else None
        covers = data.get("covers") and f"It covers {data['covers']}."
        text = " ".join(" ".join(filter(None, (text, why, covers, data.get("correction")))).split())
        if len(text) > _LONGEST_TEXT:
            text = text[: _LONGEST_TEXT - 1] + "…"
        return cls(f"{title}: {where}" if where else title, text, data.get("url", ""), tone)


class _UnsentSlack(NotifySlack):
    payload: Json

    def _send(self, url: str, payload: Json, *_: Any, **__: Any) -> Json:
        self.payload = payload
        return {}


def for_slack(message: Message) -> Json:
    # Plain-text blocks, in which nothing is bold or a link, and @channel calls nobody.
    slack = _UnsentSlack(
        **dict.fromkeys(("token_a", "token_b", "token_c"), "unused"),
        use_blocks=True,
        include_image=False,
        include_footer=False,
        asset=_ASSET,
    )
    text = _slack_escaped("\n".join(_lines_for_chat(message.text)))
    slack.send(text, message.title, message.tone, None, NotifyFormat.TEXT)
    attachment = slack.payload["attachments"][0]
    attachment["fallback"] = _slack_escaped(message.title)
    if message.url:
        link = {"type": "mrkdwn", "text": f"<{_slack_escaped(message.url)}|{_OPEN}>"}
        attachment["blocks"].append({"type": "section", "text": link})
    return slack.payload


def for_teams(message: Message) -> Json:
    teams = NotifyWorkflows("unused", "unused", include_image=False, asset=_ASSET)
    payload: Json = teams.gen_payload("", "", message.tone)
    card = payload["attachments"][0]["content"]
    # A TextBlock is Markdown, with no dependable way to escape it. A TextRun is only text.
    heading = {"type": "TextRun", "text": _undated(message.title), "weight": "Bolder"}
    texts = ({"type": "TextRun", "text": _undated(each)} for each in _lines_for_chat(message.text))
    card["body"] = [{"type": "RichTextBlock", "inlines": [run]} for run in (heading, *texts)]
    if message.url:
        card["actions"] = [{"type": "Action.OpenUrl", "title": _OPEN, "url": message.url}]
    return payload


def for_email(message: Message, sender: str, recipients: list[str]) -> str:
    [email] = NotifyEmail.prepare_emails(
        subject=f"[Forewarn] {message.title}",
        body=f"{message.text}\n\n{message.url}\n",
        from_addr=("Forewarn", sender),
        to=[(False, recipients[0])],
        cc=set(recipients[1:]),
        notify_format=NotifyFormat.TEXT,
        headers={"Auto-Submitted": "auto-generated"},
    )
    return str(email.body)


def _lines_for_chat(text: str) -> list[str]:
    """As many whole lines as fit, and always the first."""
    lines = text.split("\n")
    sizes = accumulate(len(_slack_escaped(line)) + 1 for line in lines)
    kept = max(sum(size <= _LONGEST_IN_CHAT for size in sizes), 1)
    return lines[:kept] + ["The rest is in Forewarn."] * (kept < len(lines))


def _slack_escaped(text: str) -> str:
    return escape(text, quote=False)


def _undated(text: str) -> str:
    """Teams fills in {{DATE(...)}} even in a TextRun."""
    return re.sub(r"\{(?=\{)", "{ ", text)
