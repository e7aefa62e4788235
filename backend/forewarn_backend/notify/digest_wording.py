"""A digest as lines for people."""

from forewarn.alerting.wording import marked
from forewarn.data.results import Json
from forewarn.phrases import counted

_LONGEST_LINE = 400


def lines_of(digest: Json) -> list[str]:
    """What most needs reading comes first, since a chat cuts a long message short."""
    behind = [each["summary"] for each in digest["checked"] if not each["up_to_date"]]
    done = [each["summary"] for each in digest["checked"] if each["up_to_date"]]
    alerts = [
        f"{_news(a)}: {marked(a['summary'], a['level'])} ({a['dataset']})" for a in digest["alerts"]
    ]
    if more := digest["alerts_left_out"]:
        alerts.append(f"And {counted(more, 'more alert')}.")
    lines = (" ".join(line.split()) for line in (digest["summary"], *behind, *alerts, *done))
    return [
        line if len(line) <= _LONGEST_LINE else line[: _LONGEST_LINE - 1] + "…" for line in lines
    ]


def _news(alert: Json) -> str:
    is_new = "alert.opened" in alert["events"]
    if alert["status"] == "open":
        return "New" if is_new else "Changed" if alert["events"] else "Still open"
    ends = {"corrected": "withdrawn", "monitor_changed": "no longer followed"}
    end = ends.get(alert["ended_because"], "ended")
    return f"New, and {end}" if is_new else end.capitalize()
