"""What a replay finds, and its JSON form."""

from dataclasses import dataclass

from forewarn.alerting.tracking import Alert
from forewarn.alerting.wording import sentence
from forewarn.data.geography import Locations
from forewarn.data.periods import Calendar
from forewarn.data.results import Json, Notice


@dataclass(frozen=True)
class Replay:
    alerts: tuple[Alert, ...]
    share_under_alert: float
    notes: tuple[str, ...]
    notices: tuple[Notice, ...] = ()

    def to_json(self, calendar: Calendar, locations: Locations) -> Json:
        alerts = [
            {
                "direction": alert.direction,
                "opened": calendar.label(alert.opened),
                "resolved": None if alert.resolved is None else calendar.label(alert.resolved),
                "summary": sentence(alert.peak, locations, calendar),
                "recurrence_days": alert.peak.recurrence_days,
                "extrapolated": alert.peak.extrapolated,
                "provisional": alert.notified[0].provisional,
                "updates": [
                    {"time": calendar.label(cluster.found), "locations": list(cluster.locations)}
                    for cluster in alert.notified
                ],
            }
            for alert in self.alerts
        ]
        return {
            "share_under_alert": self.share_under_alert,
            "alerts": alerts,
            "notices": [notice.to_json(calendar) for notice in self.notices],
            "notes": list(self.notes),
        }
