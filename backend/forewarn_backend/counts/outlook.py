"""What a file would do to the stored counts, and what about that is surprising."""

import numpy as np
from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT, SUPPRESSED, Reports
from forewarn.data.series import Series, is_stream
from forewarn.files.counts import Reading
from forewarn.phrases import counted, listed, quoted
from forewarn_backend.counts import store
from forewarn_backend.counts.merging import blocks
from forewarn_backend.counts.schemas import Correction, Outlook, Totals
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset

_LARGEST_SHOWN, _PERIODS_SAMPLED, _PERIODS_AROUND, _MOST_POINTS = 5, 5, 28, 2000
_FEWEST_LOST = 5  # cases, for a count that falls by half to be remarked on
_TIMES_CORRECTED, _TIMES_USUAL = 4, 8
_FEWEST_CELLS, _FEWEST_CASES = 5, 20  # for either ratio to mean anything
_DAYS_OF_GAP = 45
_SHARE_LEFT_OUT = 0.1


def in_words(value: int) -> str:
    if value < 0:
        return {SUPPRESSED: "suppressed", ABSENT: "no row"}.get(value, "missing")
    return str(value)


class Watcher:
    """Is shown each piece of a merge, in order, and then gives the outlook."""

    def __init__(self, session: Session, dataset: Dataset, reading: Reading) -> None:
        self._dataset, self._reading, self._reports = dataset, reading, reading.reports
        self._totals_at = list(map(is_stream, reading.reports.streams))  # parts would count twice
        self._ids = load_places(session, dataset).all_ids
        self._totals: dict[int, tuple[int | None, int | None]] = {}
        self._largest: list[tuple[int, Correction]] = []
        self._falls: list[tuple[int, Correction]] = []
        self._fallen = 0
        self._corrected = np.zeros(3, dtype=np.int64)  # cells, and their sums before and after
        # By [stream, position]: the sum of the counts, and how many there are.
        self._new = np.zeros((2, len(self._reports.streams), len(self._ids)))
        self._usual = np.zeros_like(self._new)
        self.start: Reports | None = None  # the first periods, as they will be stored
        if dataset.has_counts:
            self._look_around(session)

    def __call__(self, block: store.Block, after: store.Cells) -> None:
        before, reports = block.cells, self._reports
        self._add_totals(block.first, before, after)
        if self.start is None:
            values = after[:_PERIODS_SAMPLED].astype(float)
            whole = Reports(reports.calendar, block.first, reports.streams, self._ids, values)
            self.start = whole.settled(self._dataset.count_kind).at_locations(reports.locations)
        self._new += _sums(np.where(before == ABSENT, after, ABSENT))
        where = np.nonzero((before >= 0) & (before != after))
        was, became = before[where].astype(np.int64), np.maximum(after[where], 0).astype(np.int64)

        def worst(sizes: np.ndarray) -> list[tuple[int, Correction]]:
            return [
                (int(sizes[i]), self._change(block, after, *(int(axis[i]) for axis in where)))
                for i in np.argsort(-sizes, kind="stable")[:_LARGEST_SHOWN]
                if sizes[i]
            ]

        lost = was - became
        has_fallen = (lost >= np.maximum(_FEWEST_LOST, was / 2)) & (lost**2 > 4 * (was + became))
        self._fallen += int(has_fallen.sum())
        self._falls += worst(lost * has_fallen)
        self._largest += worst(np.abs(lost))
        # A period that was under way at the last push is bound to grow.
        if pushed_at := self._dataset.last_push_at:
            had_ended = block.first + where[0] < reports.calendar.period_at(pushed_at)
            self._corrected += [had_ended.sum(), was[had_ended].sum(), became[had_ended].sum()]

    def outlook(self) -> Outlook:
        dataset, reading, left_out = self._dataset, self._reading, self._reading.left_out
        totals = self._reports.totals()
        new_streams = [s for s in totals.streams if s not in dataset.streams]
        doubts = list(map(str, reading.doubts))
        kept = totals.values.sum(where=totals.values > 0)
        if left_out.cases > _SHARE_LEFT_OUT * (left_out.cases + kept):
            doubts.append(f"Much of the file is left out: {left_out}.")
        surprises = [*self._of_corrections(), *self._of_level(), *self._of_span()]
        if new_streams and dataset.streams:
            had = listed(dataset.streams)
            surprises.append(f"It brings new streams: {listed(new_streams)}, beside {had}.")
        return Outlook(
            totals=self._chart(),
            largest=[change for _, change in _first(self._largest)],
            new_streams=new_streams,
            new_years=self._new_years(),
            rows_left_out=left_out.rows,
            cases_left_out=left_out.cases,
            surprises=surprises,
            doubts=doubts,
        )

    def _look_around(self, session: Session) -> None:
        """At the stored periods nearest to the file's, on each side."""
        (first, last), reports = datasets.span(self._dataset), self._reports
        end, start = min(reports.first - 1, last), max(reports.last + 1, first)
        before = (max(first, end - _PERIODS_AROUND + 1), end)
        for span in (before, (start, min(last, start + _PERIODS_AROUND - 1))):
            for block in blocks(session, self._dataset, *span, list(reports.streams)):
                self._add_totals(block.first, block.cells, block.cells)
                self._usual += _sums(block.cells)

    def _add_totals(self, first: int, before: store.Cells, after: store.Cells) -> None:
        def totals(cells: store.Cells) -> list[int | None]:
            cells = cells[:, self._totals_at]
            sums, known = np.maximum(cells, 0).sum(axis=(1, 2)), (cells >= 0).sum(axis=(1, 2))
            return [int(total) if has else None for total, has in zip(sums, known, strict=True)]

        self._totals |= dict(enumerate(zip(totals(before), totals(after), strict=True), first))

    def _chart(self) -> list[Totals]:
        # An empty point after each run of periods keeps a line from crossing a gap.
        periods = sorted({*self._totals, *(period + 1 for period in self._totals)})[:-1]
        pairs = ((p, self._totals.get(p, (None, None))) for p in periods[-_MOST_POINTS:])
        label = self._reports.calendar.label
        return [Totals(time=label(p), stored=was, after=will) for p, (was, will) in pairs]

    def _change(
        self, block: store.Block, after: store.Cells, row: int, stream: int, position: int
    ) -> Correction:
        return Correction(
            location=self._ids[position],
            time=self._reports.calendar.label(block.first + row),
            stream=Series.of(self._reports.streams[stream]).name,
            was=in_words(int(block.cells[row, stream, position])),
            became=in_words(int(after[row, stream, position])),
        )

    def _of_corrections(self) -> list[str]:
        found = []
        if self._falls:
            _, worst = _first(self._falls)[0]
            advice = " A list of visits replaces each day that it touches: send whole days."
            found.append(
                f"It cuts {counted(self._fallen, 'stored count')} by half or more. At "
                f"{quoted(worst.location)} on {worst.time[:16].replace('T', ' ')}, {worst.was} "
                f"becomes {worst.became}.{advice if self._reading.shape == 'line list' else ''}"
            )
        cells, was, became = self._corrected.tolist()
        if cells >= _FEWEST_CELLS and became >= _TIMES_CORRECTED * was >= 4 * _FEWEST_CASES:
            found.append(
                f"It replaces {counted(cells, 'stored count')} with {became / was:,.0f} times "
                f"their values: in all, {was:,} becomes {became:,}."
            )
        return found

    def _of_level(self) -> list[str]:
        """An outbreak is in some places. A rise everywhere at once is sooner another measure."""
        both = (self._new[1] > 0) & (self._usual[0] >= np.maximum(self._usual[1], 1))
        new, usual = (sums[0][both] / sums[1][both] for sums in (self._new, self._usual))
        if len(new) < _FEWEST_CELLS or np.quantile(new / usual, 0.2) < _TIMES_USUAL:
            return []
        times = np.median(new / usual)
        return [f"Its new counts are about {times:,.0f} times the usual, nearly everywhere."]

    def _new_years(self) -> list[int]:
        start, reports = self._reports.calendar.start, self._reports
        rows = np.flatnonzero((reports.values != ABSENT).any(axis=(1, 2))).tolist()
        years = sorted({start(reports.first + row).year for row in rows})
        if not self._dataset.has_counts:
            return years
        first, last = (start(period).year for period in datasets.span(self._dataset))
        return [year for year in years if not first <= year <= last]

    def _of_span(self) -> list[str]:
        """New years, unless the file only carries the stored counts on into one."""
        if not self._dataset.has_counts or not (years := self._new_years()):
            return []
        (first, last), reports = datasets.span(self._dataset), self._reports
        calendar = reports.calendar
        gap = max(calendar.periods_in(_DAYS_OF_GAP), 1)
        if years[0] > calendar.start(last).year and reports.first <= last + gap and len(years) == 1:
            return []
        return [
            f"It has dates in {', '.join(map(str, years[:5]))}{', ...' * (len(years) > 5)}. The "
            f"stored counts run from {calendar.label(first)[:10]} to {calendar.label(last)[:10]}."
        ]


def _sums(cells: store.Cells) -> np.ndarray:
    return np.stack([np.maximum(cells, 0).sum(axis=0), (cells >= 0).sum(axis=0)])


def _first(sized: list[tuple[int, Correction]]) -> list[tuple[int, Correction]]:
    return sorted(sized, key=lambda pair: -pair[0])[:_LARGEST_SHOWN]
