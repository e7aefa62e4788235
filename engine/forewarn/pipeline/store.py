"""Where the driver gets its counts, and the results that need not be made again."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from forewarn.alerting.peaks import Marks, marks_of
from forewarn.alerting.rater import NULL_BATCHES
from forewarn.arrays import Floats
from forewarn.data.panel import Panel
from forewarn.data.scans import Scan
from forewarn.forecast.base import Forecast
from forewarn.forecast.baselines import Forecaster
from forewarn.forecast.training import without
from forewarn.pipeline.scanner import Scanner

_CELLS_AT_ONCE = 2_000_000
_PERIODS_AT_ONCE = range(168, 840)
_SPARE_NULL_BATCHES = 16  # kept for a replay under another budget


class Store(ABC):
    """Memory or a database, for one scanner."""

    def __init__(self, scanner: Scanner, streams: int) -> None:
        self.scanner = scanner
        self.cells = len(scanner.geography.locations) * streams  # in one period
        fitting = _CELLS_AT_ONCE // self.cells
        # So that years of history never have to fit in memory.
        self.periods_at_once = min(max(fitting, _PERIODS_AT_ONCE.start), _PERIODS_AT_ONCE.stop)

    @abstractmethod
    def counts(self, first: int, last: int) -> Panel:
        """In the map's order, with at least the counts that there are in this span."""

    @abstractmethod
    def baselines(self, first: int, last: int) -> Forecast:
        """For at least this span."""

    def marks(self, first: int, last: int) -> Mapping[int, Marks]:
        """Of the periods that were scanned before the driver started."""
        return {}

    def scans(self, periods: range) -> Mapping[int, Scan]:
        """Those that are stored, and that the scanner would only make again."""
        return {}

    def inputs(self, first: int, last: int) -> tuple[Panel, Forecast]:
        """The counts and baselines that the scans from `first` to `last` read."""
        scanner, scanned = self.scanner, self.scanner.complete_at(last)
        if scanner.reference and scanned >= scanner.reference.stop:
            self._learn_reference(scanner.reference)
        counts = self.counts(scanner.counts_from(first, last), last)
        earliest = min(max(scanner.baselines_from(first, last), counts.first), scanned)
        if scanner.plan.baselines in ("own", "none"):
            return counts, Forecast.unknown(counts, range(earliest, scanned + 1))
        return counts, self.baselines(earliest, scanned)

    def reference_marks(self) -> Mapping[int, Floats] | None:
        scanner, calibration = self.scanner, self.scanner.calibration
        if scanner.reference and calibration.reference_marks is None:
            self._learn_reference(scanner.reference)
            counts, baselines = self._hindcast(scanner.reference)
            scans = (scanner.scan(counts, baselines, p) for p in self._runs_of(scanner.reference))
            marks = ((scan.run.period, marks_of(scan.run)) for scan in scans)
            calibration.reference_marks = {p: own for p, own in marks if own is not None}
        return calibration.reference_marks

    def null_scores(self, periods: Sequence[int]) -> list[float]:
        scanner, known = self.scanner, self.scanner.calibration.null_scores
        if reference := scanner.reference:
            runs = self._runs_of(reference)
            periods = runs[len(runs) // 2 :: max(len(runs) // 7, 1)][-NULL_BATCHES:]
        for period in set(periods) - set(known):
            inputs = self._hindcast(reference) if reference else self.inputs(period, period)
            known[period] = scanner.simulate(*inputs, period)
        scores = [score for period in periods for score in known[period]]
        for period in sorted(set(known) - set(periods))[:-_SPARE_NULL_BATCHES]:
            del known[period]
        return scores

    def _learn_reference(self, reference: range) -> None:
        if self.scanner.calibration.through is None:
            self.scanner.learn(*self._hindcast(reference), reference[0], reference[-1])

    def _hindcast(self, reference: range) -> tuple[Panel, Forecast]:
        forecaster, ends = self.scanner.forecaster, (reference[0], reference[-1])
        assert isinstance(forecaster, Forecaster)
        counts = without(self.counts(*ends).between(*ends).with_strata(), forecaster.excluded)
        return counts, forecaster.hindcast(counts)

    def _runs_of(self, periods: range) -> range:
        """The runs that scan these periods."""
        lag = self.scanner.plan.monitor.reporting_lag
        return range(periods.start + lag, periods.stop + lag)
