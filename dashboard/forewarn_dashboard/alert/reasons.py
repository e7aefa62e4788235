"""Why an alert was raised, for someone who is no statistician."""

from collections.abc import Iterator

from dash import html

from forewarn.data.results import NOWCAST, Cluster
from forewarn.monitor import Monitor
from forewarn.monitor.registry import METHODS, SCORES
from forewarn.phrases import counted
from forewarn_backend.alerts.evidence import Evidence
from forewarn_backend.alerts.schemas import AlertOut
from forewarn_backend.alerts.service import NO_FORECAST
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_dashboard.context import actor

_WITHIN = {"location": "at one location", "area": "in one area", "map": "on the whole map"}


def why(saved: SavedAlert, alert: AlertOut, behind: Evidence) -> html.Ul:
    return html.Ul([html.Li(line) for line in _lines(saved, alert, behind)], className="bullets")


def _lines(saved: SavedAlert, alert: AlertOut, behind: Evidence) -> Iterator[str]:
    if saved.monitor is None:
        return
    monitor, cluster = saved.monitor.in_force.monitor, behind.cluster
    if cluster.details.get("taken_back"):
        yield f"It covered {alert.covers}. Those counts have been taken back, so are unknown."
        return
    if alert.reaches_beyond:
        yield "It has more locations outside your areas. Its figures here leave those out."
    if (rule := cluster.rule) and alert.ended_because != "corrected":
        yield f"It covers {alert.covers}. Those add up to {behind.observed}."
        yield (
            f'The monitor "{alert.monitor}" is set to alert at {counted(rule["cases"], "case")} in '
            f"{counted(rule['days'], 'day')} {_WITHIN[rule['within']]}, whatever is usual. Each "
            "further case is sent, and it ends when there are fewer again."
        )
        return
    nowcast = cluster.details.get(NOWCAST) or {}
    yield (
        f"It covers {alert.covers}. Those add up to {behind.observed}, where "
        f"{behind.expected or NO_FORECAST} would be usual{' by now' * ('share' in nowcast)}."
    )
    if nowcast and alert.status == "open":
        yield (
            "Reports for that time are still arriving. Only those that have come were scanned, "
            "and the alert cannot end until later counts are complete."
        )
    if behind.baseline and str(behind.baseline) != str(behind.expected):
        yield (
            "Their baseline, the plain forecast that the map's chart and export give, is "
            f"{behind.baseline}. The expected count is what the scan held them to."
        )
    if left_out := int(behind.uncompared.sum()):
        yield (
            f"The scan left out {left_out:,} of those counts, for having no baseline or for "
            "looking like a fault, such as zeros from a location that has fallen silent. They are "
            "taken as expected, so the change is all in the others."
        )
    if alert.ended_because == "corrected":
        yield "It was withdrawn, since the counts or the map behind it have been corrected."
        return
    if not alert.superseded:
        yield _meaning_of_usual(monitor, cluster, is_part=actor().areas is not None)
        has_shares = "denominator" in behind.rates(range(len(cluster.locations)))
        if has_shares and saved.monitor.in_force.baselines == "forecast":
            yield "The forecast is of the share, so a larger denominator alone raises no alert."
    if (chance := cluster.details.get("probability")) is not None and alert.llr is not None:
        sure = "over 99%" if chance > 0.995 else f"{chance:.0%}"
        kind = f' It looks most like "{cluster.details["event"]}".' if monitor.events else ""
        yield f"The chance that an outbreak is under way is {sure}.{kind}"
    if (heading := cluster.details.get("heading")) is not None:
        yield f"It is in the traffic that heads {heading}."
    if cluster.details.get("after_gap"):
        yield "It follows a gap in reports. Ask whether some of the count belongs to the gap."
    budget = f'The monitor "{alert.monitor}" is set to alert about once in '
    budget += f"{monitor.alert_every_days:g} days"
    budget += ", but that does not limit extreme alerts." if alert.level == "extreme" else "."
    if alert.reaches_beyond:
        yield budget
    elif alert.recurrence_days is None:
        yield f"It has not been rated for how rare it is. {budget}"
    else:
        yield f"A change as strong as this, anywhere on the map, is {alert.rarity}. {budget}"
    is_rated = not alert.reaches_beyond
    if is_rated and cluster.provisional:
        yield "The monitor has little history yet, so that figure comes from simulated counts."
    elif is_rated and cluster.extrapolated:
        yield "Nothing in the monitor's history was as strong, so that figure is an estimate."
    if alert.superseded:
        yield "The monitor has been changed since, and its present settings do not find this."
    if alert.replayed:
        yield "It was found when the monitor replayed past counts, so nobody was notified."
    yield "An alert says that the counts are unusual, not why. Rule out a reporting fault first."


def _meaning_of_usual(monitor: Monitor, cluster: Cluster, *, is_part: bool) -> str:
    if METHODS[monitor.method].scans_regions and (by := SCORES[monitor.score].shares_by):
        return f"Usual means these locations' share of all cases, going by {by}."
    past = "their own recent past"
    if monitor.reference_period:
        past = f"their counts from {' to '.join(monitor.reference_period)}"
    meaning = f"Usual means a forecast from {past}, for the same time of the week."
    if cluster.map_wide:
        return f"{meaning} The whole map has moved together."
    if monitor.change != "absolute" and not is_part:
        return f"{meaning} It allows for how busy the whole map was, so this change is local."
    return meaning
