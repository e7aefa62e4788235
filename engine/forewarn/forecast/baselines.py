"""Issues one baseline for each period, from data that ends before any window that holds it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from forewarn.data.panel import Panel
from forewarn.data.periods import Calendar
from forewarn.errors import InputError
from forewarn.forecast.base import Forecast, Model
from forewarn.forecast.faults import with_small_counts
from forewarn.forecast.seasonal import Seasonal
from forewarn.forecast.shares import at_denominators, standardised
from forewarn.forecast.special_days import HOLIDAY, SpecialDays
from forewarn.forecast.training import (
    FEWEST_PERIODS,
    Excluded,
    Training,
    known_span,
    reference_periods,
    without,
)
from forewarn.monitor import Monitor
from forewarn.monitor.registry import FORECASTS

LONGEST_HORIZON = 10_000
# Hourly baselines are issued a day at a time, with parameters chosen once a week.
_ISSUED_TOGETHER = {"hour": 24, "day": 1, "week": 1}
_ISSUES_PER_FIT = {"hour": 7, "day": 7, "week": 1}


class Forecaster:
    """A period's baseline depends only on the counts before it, and on its own denominator."""

    def __init__(
        self, monitor: Monitor, calendar: Calendar, excluded: Sequence[Excluded] = ()
    ) -> None:
        cadence, name, times = calendar.cadence, monitor.forecast, monitor.reference_period
        if monitor.cleaning == "paper" and cadence != "hour":
            raise InputError('The cleaning "paper" is for hourly counts. Use "standard".')
        self.reference = reference_periods(times, calendar) if times else None
        # A reference stands for the whole of its span, not for the level on which it ended.
        name = "seasonal" if self.reference and name == "auto" else name
        self._model: type[Model] = FORECASTS[name].load()
        self._earlier: int = self._model.looks_back(cadence)
        self._cleaning = monitor.cleaning
        self._training: int = self._model.training_periods[cadence]
        self._block = _ISSUED_TOGETHER[cadence]
        self._fit_every = self._block * _ISSUES_PER_FIT[cadence]
        self._gap: int = monitor.max_window
        self._fewest = FEWEST_PERIODS[cadence]
        self._special = SpecialDays.of(monitor, calendar)
        # An event that goes on for longer is the new normal, whatever was said of it.
        longest = len(self.reference) if self.reference else self._training // 4
        self.excluded = [e._replace(end=min(e.end, e.start + longest - 1)) for e in excluded]
        most = self._model.most_periods
        if self.reference and most and len(self.reference) > most:
            raise InputError(
                f'The forecast "{name}" trains on at most {calendar.span(most)}. '
                "Shorten reference_period, or choose another forecast."
            )

    @property
    def lead_in(self) -> int:
        """Periods of counts after which every period has a baseline, when training rolls."""
        return self._fewest + self._gap + self._block - 1

    def trained_through(self, period: int) -> int:
        if self.reference:
            return min(self.reference[-1], period - 1)
        return period - period % self._block - self._gap

    def reads_from(self, period: int) -> int:
        """The earliest count that can affect the baseline of `period`, or of any later one."""
        if self.reference:
            return min(self.reference[0], period - 1)
        return self._fitted_through(period) - self._training - self._earlier + 1

    def as_learned(self, counts: Panel, baselines: Forecast) -> Panel:
        """`counts`, made comparable with their `baselines`."""
        if not self._model.takes_small_counts:
            return counts
        return with_small_counts(counts, baselines.lower.values)

    def issue(self, counts: Panel, first: int, last: int) -> Forecast:
        arrays = np.full((3, last - first + 1, *counts.values.shape[1:]), np.nan)
        left_out: dict[int, Mapping[str, str]] = {}
        starts = range(first - first % self._block, last + 1, self._block)
        blocks = self._fixed(counts, starts) if self.reference else self._rolling(counts, starts)
        for block in blocks:
            # Whole blocks are forecast and then cut, so that the range asked for changes nothing.
            start, end = max(block.expected.first, first), min(block.expected.last, last)
            if start > end:
                continue
            part = block.between(start, end)
            # Rounded as they are when stored, so that live runs and replays agree exactly.
            for target, panel in enumerate((part.expected, part.lower, part.upper)):
                arrays[target, start - first : end - first + 1] = panel.values.astype(np.float32)
            left_out |= {p: why for p, why in block.left_out.items() if start <= p <= end}
        issued = Forecast.following(counts, range(first, last + 1), *arrays)
        return replace(issued, left_out=left_out)

    def ahead(self, counts: Panel, at: int, horizon: int) -> Forecast:
        """Train on periods up to and including `at`, and forecast the next `horizon`."""
        if not 1 <= horizon <= LONGEST_HORIZON:
            raise InputError(f"The horizon is {horizon}, but must be 1 to {LONGEST_HORIZON:,}.")
        history, calendar = self._history(counts, at), counts.calendar
        if self.reference:
            if at < self.reference[-1]:
                raise InputError(
                    f"reference_period ends at {calendar.label(self.reference[-1])}, after "
                    f"{calendar.label(at)}. Forecast from a later time."
                )
            history = counts.between(self.reference[0], self.reference[-1])
            if not known_span(history):
                raise InputError("There are no counts in reference_period. Choose another.")
        elif (known := known_span(history)) < self._fewest:
            raise InputError(
                f"A forecast needs {calendar.span(self._fewest)} of counts up to "
                f"{calendar.label(at)}, and there are {calendar.span(known)}."
            )
        training = self._cleaned(history)
        model = self._model(training.counts)
        made = self._predict(model.predict, training, range(at + 1, at + 1 + horizon))
        return model.in_hindsight(made, self._in_reach(counts, at), at, as_baseline=False)

    def hindcast(self, counts: Panel) -> Forecast:
        """Baselines for the reference period itself: each week's from all the other weeks."""
        assert self.reference is not None
        reference = counts.between(self.reference[0], self.reference[-1])
        training = self._cleaned(standardised(reference, reference))
        history, week = training.counts, counts.calendar.slots_per_week
        arrays = np.empty((3, *history.values.shape))
        for row in range(0, len(history.values), week):
            rows, others = slice(row, row + week), replace(history, values=history.values.copy())
            others.values[rows] = np.nan
            made = Seasonal(others).predict(others, history.periods[rows])
            arrays[:, rows] = made.expected.values, made.lower.values, made.upper.values
        made = Forecast.following(history, history.periods, *arrays)
        return at_denominators(made, reference, reference)

    def _rolling(self, counts: Panel, starts: range) -> Iterator[Forecast]:
        model, fitted_through = None, None
        for start in starts:
            history = self._history(counts, self.trained_through(start))
            if known_span(history) < self._fewest:
                continue
            training = self._cleaned(standardised(history, history))
            fit_on = self._history(counts, self._fitted_through(start))
            fit_on = fit_on if known_span(fit_on) >= self._fewest else history
            if model is None or fit_on.last != fitted_through:
                same = fit_on.last == history.last
                cleaned = training if same else self._cleaned(standardised(fit_on, fit_on))
                model, fitted_through = self._model(cleaned.counts), fit_on.last
                del cleaned
            periods = range(start, start + self._block)
            made, past = self._predict(model.baseline, training, periods), history.last
            longer = standardised(self._in_reach(counts, past), history)
            made = model.in_hindsight(made, longer, past, as_baseline=True)
            yield at_denominators(made, counts, history)
            del history, training, fit_on  # on a large map, each is a gigabyte

    def _fixed(self, counts: Panel, starts: range) -> Iterator[Forecast]:
        """Only periods after the reference have a baseline: no period may see its own count."""
        assert self.reference is not None
        if starts[-1] + self._block <= self.reference.stop:
            return
        history = counts.between(self.reference[0], self.reference[-1])
        training = self._cleaned(standardised(history, history))
        model = self._model(training.counts)
        for start in starts:
            if periods := range(max(start, self.reference.stop), start + self._block):
                made = self._predict(model.baseline, training, periods)
                yield at_denominators(made, counts, history)

    def _fitted_through(self, period: int) -> int:
        return period - period % self._fit_every - self._gap

    def _history(self, counts: Panel, through: int) -> Panel:
        return counts.between(through - self._training + 1, through)

    def _in_reach(self, counts: Panel, through: int) -> Panel:
        """So that a baseline is the same however much more of the past was loaded."""
        first = through - self._training - self._earlier + 1
        return counts.between(min(max(first, counts.first), through), through)

    def _cleaned(self, history: Panel) -> Training:
        seen = with_small_counts(history) if self._model.takes_small_counts else history
        training = self._model.training(seen, self._cleaning)
        counts = without(training.counts, self.excluded)
        if (special := self._special.kinds(history.periods) >= HOLIDAY).any():
            counts = replace(counts, values=np.where(special[:, None, None], np.nan, counts.values))
        return replace(training, counts=counts)

    def _predict(
        self, predict: Callable[[Panel, range], Forecast], training: Training, periods: range
    ) -> Forecast:
        """A holiday is expected to be like the next Sunday, with a band that spans both days."""
        history, calendar = training.counts, training.counts.calendar
        days_to_sunday = 6 - calendar.slots(np.array(periods)) // calendar.periods_in(1)
        shifts = days_to_sunday * calendar.periods_in(1) * (self._special.kinds(periods) == HOLIDAY)
        made = predict(history, range(periods.start, periods.stop + int(shifts.max())))
        own = np.arange(len(periods))
        lines = (
            made.expected.values[own + shifts],
            np.minimum(made.lower.values[own], made.lower.values[own + shifts]),
            np.maximum(made.upper.values[own], made.upper.values[own + shifts]),
        )
        arrays = (np.where(training.unfit, np.nan, values) for values in lines)
        left_out = dict.fromkeys(periods, training.left_out) if training.left_out else {}
        return replace(Forecast.following(history, periods, *arrays), left_out=left_out)
