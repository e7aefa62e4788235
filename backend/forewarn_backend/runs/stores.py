"""Gives the engine's driver its counts, baselines and earlier results from Postgres."""

from collections.abc import Mapping

from sqlalchemy.orm import Session

from forewarn.alerting.peaks import Marks
from forewarn.data.panel import Panel
from forewarn.data.scans import Scan
from forewarn.forecast.base import Forecast
from forewarn.forecast.training import Excluded
from forewarn.monitor.plan import Plan
from forewarn.pipeline.calibration import Calibration
from forewarn.pipeline.scanner import Scanner
from forewarn.pipeline.store import Store
from forewarn_backend.alerts import verdicts
from forewarn_backend.counts.service import earliest_change
from forewarn_backend.counts.store import load_panel
from forewarn_backend.datasets.places import load_geography
from forewarn_backend.monitors import baselines, frames, scans
from forewarn_backend.monitors.tables import SavedMonitor, Timeline
from forewarn_backend.nowcasts import completeness


class DatabaseStore(Store):
    """It reads with `session`, and saves the baselines that it issues with `commit`."""

    def __init__(
        self, session: Session, commit: baselines.Commit, monitor: SavedMonitor, plan: Plan
    ) -> None:
        self._session, self._commit, self._monitor = session, commit, monitor
        self._dataset = dataset = monitor.dataset
        # A verdict bears on the baselines that are issued after it. Those before it stand.
        excluded = [
            Excluded(alert.locations, alert.start, alert.end)
            for alert in verdicts.of_dataset(session, dataset)
            if alert.verdict != "false_alarm"
        ]
        scanner = Scanner(plan, load_geography(session, dataset), excluded)
        scanner.completeness = completeness.for_monitor(session, dataset, plan.monitor)
        super().__init__(scanner, len(dataset.streams) + len(dataset.parts))
        self._timeline: Timeline | None = None
        self._heat_from: int | None = None

    def resume(self, timeline: Timeline) -> None:
        """Take up its marks, and as much of its calibration as still holds."""
        self._timeline = timeline
        if timeline.layout == self._dataset.layout and timeline.calibration:
            calibration = Calibration.from_bytes(timeline.calibration)
            revised = earliest_change(self._session, self._dataset, timeline.revision)
            self.scanner.calibration = (
                calibration if revised is None else calibration.before(revised)
            )

    def reuse_scans(self, heat_from: int) -> None:
        self._heat_from = heat_from

    def counts(self, first: int, last: int) -> Panel:
        return load_panel(self._session, self._dataset, first, last, parts=True)

    def baselines(self, first: int, last: int) -> Forecast:
        periods = range(first, last + 1)
        return baselines.up_to_date(
            self._session, self._commit, self._dataset, self.scanner, periods
        )

    def inputs(self, first: int, last: int) -> tuple[Panel, Forecast]:
        if self.scanner.plan.baselines == "own":  # only for charts: the detector works out its own
            self.baselines(self.scanner.complete_at(first), self.scanner.complete_at(last))
        return super().inputs(first, last)

    def marks(self, first: int, last: int) -> Mapping[int, Marks]:
        return frames.marks(self._session, self._timeline, first, last) if self._timeline else {}

    def scans(self, periods: range) -> Mapping[int, Scan]:
        if self._heat_from is None:
            return {}
        return scans.sound(self._session, self._monitor, self.scanner, periods, self._heat_from)
