"""Decides which events a channel is sent."""

from forewarn.data.results import Json
from forewarn_backend.notify.tables import Webhook


def passes(webhook: Webhook, event: str, data: Json) -> bool:
    """An empty filter lets all through, and none holds back an event that lacks its field."""
    level = data.get("level")
    if event == "alert.resolved" and (told := _levels_told(data)) and told[0] in webhook.levels:
        level = told[0]  # a channel that heard it open hears it end, though it has turned extreme
    filters = (
        (webhook.events, event),
        (webhook.datasets, data.get("dataset")),
        (webhook.directions, data.get("direction")),
        (webhook.levels, level),
    )
    return all(not wanted or value is None or value in wanted for wanted, value in filters)


def event_for(webhook: Webhook, event: str, data: Json) -> str:
    """To a channel for extreme alerts that takes no updates, an alert opens as it turns extreme."""
    takes_updates = not webhook.events or "alert.updated" in webhook.events
    if set(webhook.levels) == {"extreme"} and not takes_updates and turns_extreme(event, data):
        return "alert.opened"
    return event


def turns_extreme(event: str, data: Json) -> bool:
    """Whether this is the first extreme update of an alert that opened as an ordinary one."""
    told = _levels_told(data)
    return event == "alert.updated" and told[-1:] == ["extreme"] and "extreme" not in told[:-1]


def _levels_told(data: Json) -> list[str]:
    """Of each notification, the opening first. Messages queued by earlier releases give none."""
    return [update.get("level", "ordinary") for update in data.get("updates", ())]
