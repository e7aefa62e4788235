"""What a replay finds, as JSON and as a frame."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from forewarn.alerting.tracking import Alert
from forewarn.alerting.wording import sentence
from forewarn.data.frames import times
from forewarn.data.geography import Locations
from forewarn.data.periods import Calendar
from forewarn.data.results import Context, Json, Notice

if TYPE_CHECKING:
    import geopandas as gpd


@dataclass(frozen=True)
class Replay:
    alerts: tuple[Alert, ...]
    share_under_alert: float
    notes: tuple[str, ...]
    notices: tuple[Notice, ...] = ()
    # Given by `forewarn.run_replay`.
    context: Context | None = field(default=None, repr=False, compare=False)
    streams: tuple[str, ...] = ()  # of the counts

    def to_json(self, calendar: Calendar, locations: Locations) -> Json:
        alerts = [
            {
                "direction": alert.direction,
                "level": alert.level,
                "opened": calendar.label(alert.opened),
                "resolved": None if alert.resolved is None else calendar.label(alert.resolved),
                "ended_because": alert.ended_because,
                "streams": list(alert.headline.streams_among(self.streams)),
                "strata": list(alert.headline.strata),
                "areas": locations.areas_holding(alert.headline.locations),
                "rule": alert.headline.rule,
                "summary": sentence(
                    alert.headline,
                    locations,
                    calendar,
                    withdrawn=alert.ended_because == "corrected",
                ),
                "recurrence_days": alert.headline.recurrence_days,
                "extrapolated": alert.headline.extrapolated,
                "provisional": alert.notified[0].provisional,
                **({"capped": True} if alert.peak.capped else {}),
                "updates": [
                    {
                        "time": calendar.label(cluster.found),
                        "locations": list(cluster.locations),
                        "level": cluster.level,
                    }
                    for cluster in alert.notified
                ],
            }
            for alert in self.alerts
        ]
        return {
            "share_under_alert": self.share_under_alert,
            "alerts": alerts,
            "notices": [notice.to_json(calendar, locations) for notice in self.notices],
            "notes": list(self.notes),
        }

    def to_frame(self) -> "gpd.GeoDataFrame":
        """A row for each alert, as they opened, at its strongest or its last update if later."""
        if self.context is None:
            raise ValueError("This replay has no map. Make it with forewarn.run_replay.")
        calendar, locations = self.context.calendar, self.context.locations
        # As in the JSON, an alert is provisional if it was so when it opened.
        peaks = [
            replace(alert.headline, provisional=alert.notified[0].provisional, level=alert.level)
            for alert in self.alerts
        ]
        leading = {
            "opened": times(calendar, (alert.opened for alert in self.alerts)),
            "resolved": times(calendar, (alert.resolved for alert in self.alerts)),
            "summary": np.array([sentence(peak, locations, calendar) for peak in peaks], dtype=str),
        }
        return self.context.frame_of(peaks, leading)
