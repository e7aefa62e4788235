"""Turns the results of an evaluation's parts into its figures."""

from collections.abc import Sequence

import numpy as np

from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.results import Json
from forewarn.evaluate.known_events import KnownEvent, findings
from forewarn.evaluate.outbreaks import DURATION
from forewarn.evaluate.splitting import budgets_tried
from forewarn.evaluate.trial import Detection, Outcome, Trial
from forewarn.forecast.band import Z_95
from forewarn.monitor import Monitor
from forewarn.monitor.registry import METHODS
from forewarn.phrases import counted

_KINDS = ("compact", "elongated", "street", "sudden", "gradual", "busier", "quieter")
_FEW_BUDGETS = 5


def combine(
    counts: Panel,
    geography: Geography,
    monitor: Monitor,
    results: Sequence[Json],
    events: Sequence[KnownEvent] = (),
) -> Json:
    """From the results of all parts, in any order. `events` are looked for in the real counts."""
    trial, calendar = Trial(counts, geography, monitor, results), counts.calendar
    budget, part = monitor.alert_every_days, results[0]["part"]
    outcomes = {days: trial.at(days) for days in budgets_tried(budget)}
    known = {
        days: findings(each.alerts, events, calendar, len(geography.locations), trial.judged)
        for days, each in outcomes.items()
    }
    own, notes = outcomes[budget], []
    if trial.judged[0] > max(part["judged"][0], counts.first):
        notes.append(
            f"The test starts at {calendar.label(trial.judged[0])}, when the monitor has enough "
            "history."
        )
    if own.days < _FEW_BUDGETS * budget:
        notes.append(
            f"{own.days:,.0f} days are few for one alert in {budget:g}: the rate is rough."
        )
    if monitor.significance == "none" and not METHODS[monitor.method].own_baselines:
        notes.append('With the significance "none", a scan rates nothing and never alerts.')
    by_kind = {
        kind: [
            each
            for each in own.detections
            if kind in (each.outbreak.shape, each.outbreak.onset, each.outbreak.direction)
        ]
        for kind in _KINDS
    }
    result = {
        "from": calendar.label(trial.judged[0]),
        "to": calendar.label(trial.judged[-1]),
        "days": own.days,
        "unit": calendar.unit,
        "duration": DURATION[calendar.cadence],
        "size": part["settings"]["size"],
        "outbreaks": len(own.detections),
        "alerts": len(own.alerts),
        **_burden(budget, own),
        "notifications_per_alert": _mean([len(alert.notified) for alert in own.alerts]),
        "detection": _figures(own.detections),
        "by_kind": [{"kind": kind, **_figures(some)} for kind, some in by_kind.items() if some],
        "curve": [
            _burden(days, each) | _figures(each.detections) | {"events_named": _named(known[days])}
            for days, each in outcomes.items()
        ],
        "events": known[budget],
        "notes": notes,
    }
    return {"summary": _summary(result), **result}


def _named(events: Sequence[Json]) -> int:
    return sum(event["outcome"] == "named" for event in events)


def _burden(budget: float, outcome: Outcome) -> Json:
    return {
        "alert_every_days": budget,
        "alerts_per_30_days": outcome.alerts_per_30_days,
        "share_under_alert": outcome.share_under_alert,
    }


def _figures(detections: Sequence[Detection]) -> Json:
    """Precision, recall and overlap are of locations, at the moment of detection."""
    pairs = [(set(d.found), set(d.outbreak.locations)) for d in detections if d.found]
    delays = [detection.periods for detection in detections]
    delay_interval = None
    if len(delays) > 1:
        reach = Z_95 * np.std(delays, ddof=1) / np.sqrt(len(delays))
        delay_interval = [max(float(np.mean(delays) - reach), 1.0), float(np.mean(delays) + reach)]
    return {
        "outbreaks": len(detections),
        "detection_rate": _mean([bool(detection.found) for detection in detections]),
        "detection_rate_interval": _wilson(len(pairs), len(detections)),
        "time_to_detect": _mean(delays),
        "time_to_detect_interval": delay_interval,
        "precision": _mean([len(found & true) / len(found) for found, true in pairs]),
        "recall": _mean([len(found & true) / len(true) for found, true in pairs]),
        "overlap": _mean([len(found & true) / len(found | true) for found, true in pairs]),
    }


def _mean(values: Sequence[float]) -> float | None:
    return float(np.mean(values)) if values else None


def _wilson(hits: int, trials: int) -> list[float] | None:
    """The 95% interval of Wilson (1927)."""
    if not trials:
        return None
    centre, size = hits + Z_95**2 / 2, trials + Z_95**2
    reach = Z_95 * (hits * (trials - hits) / trials + Z_95**2 / 4) ** 0.5
    return [max((centre - reach) / size, 0.0), min((centre + reach) / size, 1.0)]


def _summary(result: Json) -> str:
    alerts, found = result["alerts"], result["detection"]
    text = (
        f"Over {result['days']:,.0f} days it would have raised {alerts:,} "
        f"alert{'' if alerts == 1 else 's'} ({result['alerts_per_30_days']:.1f} in 30 days), and "
        f"been under alert {result['share_under_alert']:.0%} of the time."
    )
    outcomes = [event["outcome"] for event in result["events"]]
    if inside := len(outcomes) - outcomes.count("outside"):
        text += f" Of {counted(inside, 'known event')} it named {outcomes.count('named'):,}."
    if not found["outbreaks"]:
        return text
    return (
        f"{text} Of {found['outbreaks']:,} injected outbreaks it found "
        f"{found['detection_rate']:.0%}, and took {found['time_to_detect']:.1f} {result['unit']}s "
        "on average, misses included."
    )
