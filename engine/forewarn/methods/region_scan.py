"""The detector for any family of regions with any score."""

from forewarn.data.geography import Geography
from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.data.results import Run
from forewarn.data.scans import Learned
from forewarn.forecast.base import Forecast
from forewarn.methods.base import Detector
from forewarn.monitor import Monitor
from forewarn.monitor.registry import SCORES
from forewarn.scan.limits import Limits
from forewarn.scan.regions.tree import Regions
from forewarn.scan.scores.base import Score


class RegionScan(Detector):
    def __init__(
        self, monitor: Monitor, geography: Geography, calendar: Calendar, regions: Regions
    ) -> None:
        super().__init__(monitor, geography, calendar)
        self.regions, self._limits = regions, _limits(monitor)
        self._score: Score = SCORES[monitor.score].load()(monitor, geography.locations)
        self.looks_back, self.learns_from = self._score.looks_back, self._score.learns_from

    def detect(self, counts: Panel, baselines: Forecast, *, heat: bool) -> Run:
        score = self._score.knowing(self.learned)
        return score.find(counts, baselines, self.regions, self._limits, heat=heat)

    def learn(self, counts: Panel, baselines: Forecast) -> Learned:
        return self._score.learn(counts, baselines)

    def annotated(self, run: Run, counts: Panel, baselines: Forecast) -> Run:
        return self._score.annotated(run, counts, baselines)


def _limits(monitor: Monitor) -> Limits:
    """SaTScan's scores come with SaTScan's defaults."""
    classic = SCORES[monitor.score].shares_by is not None
    return Limits(
        longest=monitor.max_window,
        max_share=monitor.max_share or (0.5 if classic else None),
        fewest_busier=(2 if classic else 0) if monitor.min_cases is None else monitor.min_cases,
        one_per_centre=classic,
    )
