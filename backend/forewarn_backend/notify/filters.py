"""Decides which events a channel is sent."""

from forewarn.data.results import Json
from forewarn_backend.notify.tables import Webhook


def passes(webhook: Webhook, event: str, data: Json) -> bool:
    """An empty filter lets all through, and none holds back an event that lacks its field."""
    # Whoever hears that a feed is late hears of trouble with its source.
    kind = "feed.stale" if event.startswith("source.") else event
    return (not webhook.events or kind in webhook.events) and is_of_interest(webhook, event, data)


def is_of_interest(webhook: Webhook, event: str, data: Json) -> bool:
    """By every filter but that of events."""
    level = data.get("level")
    if event == "alert.resolved" or "correction" in data:
        # Whoever heard of it hears this, whatever its level is now.
        level = next((told for told in _levels_told(data) if told in webhook.levels), level)
    filters = (
        (webhook.datasets, data.get("dataset")),
        (webhook.directions, data.get("direction")),
        (webhook.levels, level),
    )
    named = {*data.get("streams", ()), *data.get("groups", ())}
    if webhook.streams and named and named.isdisjoint(webhook.streams):
        return False
    return all(not wanted or value is None or value in wanted for wanted, value in filters)


def event_for(webhook: Webhook, event: str, data: Json) -> str:
    """To a channel for extreme alerts that takes no updates, an alert opens as it turns extreme.

    So it does if the channel has a digest, in which its opening may still be waiting.
    To one that is limited to areas, it opens as it first reaches them.
    """
    is_growth = event == "alert.updated" and "correction" not in data
    if webhook.areas and is_growth and len(_levels_told(data)) == 1:
        return "alert.opened"
    takes_updates = not webhook.events or "alert.updated" in webhook.events
    may_be_unheard = set(webhook.levels) == {"extreme"} or webhook.digest in ("day", "week")
    if may_be_unheard and not takes_updates and turns_extreme(event, data):
        return "alert.opened"
    return event


def was_extreme(data: Json) -> bool:
    """Whether an alert is, or was before a correction."""
    return "extreme" in (data.get("level"), *_levels_told(data))


def turns_extreme(event: str, data: Json) -> bool:
    """Whether this is the first extreme update of an alert that opened as an ordinary one."""
    told, is_growth = _levels_told(data), event == "alert.updated" and "correction" not in data
    return is_growth and told[-1:] == ["extreme"] and "extreme" not in told[:-1]


def _levels_told(data: Json) -> list[str]:
    """Of each notification, the opening first. Messages queued by earlier releases give none."""
    return [update.get("level", "ordinary") for update in data.get("updates", ())]
