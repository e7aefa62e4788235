"""How complete a dataset's latest counts are. It is worked out once for each revision."""

from collections import OrderedDict
from threading import Lock

from sqlalchemy.orm import Session

from forewarn.errors import TooLargeError
from forewarn.monitor import Monitor
from forewarn.nowcast.completeness import Completeness, completeness_of
from forewarn.nowcast.history import too_few
from forewarn.nowcast.pace import PACES
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.nowcasts import arrivals
from forewarn_backend.report_dates import service as report_dates

UNMASKED = Mask(0)
_MOST_KEPT, _MOST_BYTES_KEPT = 16, 200_000_000  # the latest is kept whatever its size
_kept: OrderedDict[tuple[object, ...], Completeness | str] = OrderedDict()
_keeping = Lock()


def for_monitor(
    session: Session, dataset: Dataset, settings: Monitor, mask: Mask = UNMASKED
) -> Completeness | None:
    if settings.nowcast == "off":
        return None
    found = of_dataset(session, dataset, settings.country, mask)
    return None if isinstance(found, str) else found


def of_dataset(
    session: Session, dataset: Dataset, country: str | None, mask: Mask = UNMASKED
) -> Completeness | str:
    """Or else why there is none. Under a mask it rests on no hidden count."""
    calendar = dataset.calendar
    pace = PACES[calendar.cadence]
    if not dataset.has_counts:
        return too_few(0, calendar.unit, pace.fewest_reports)
    if not report_dates.has_any(session, dataset):
        revised = arrivals.periods_with_revisions(session, dataset, pace.reach())
        if revised < pace.fewest_reports:
            return too_few(revised, calendar.unit, pace.fewest_reports)
    counts = (dataset.id, dataset.revision, dataset.last_push_at, dataset.layout, calendar)
    key = (*counts, country, mask.below if mask else 0)
    if (found := _kept.get(key)) is None:
        found = _worked_out(session, dataset, country, mask)
        with _keeping:
            _kept[key] = found
            while len(_kept) > (_MOST_KEPT if _bytes_kept() < _MOST_BYTES_KEPT else 1):
                _kept.popitem(last=False)
    return found


def _bytes_kept() -> int:
    """A fit holds six arrays like its errors."""
    return sum(
        6 * each.fitted.errors.nbytes for each in _kept.values() if not isinstance(each, str)
    )


def _worked_out(
    session: Session, dataset: Dataset, country: str | None, mask: Mask
) -> Completeness | str:
    pace = PACES[dataset.calendar.cadence]
    try:
        revisions = arrivals.load(session, dataset, pace.reach(), mask)
    except TooLargeError:
        return "This dataset holds too many counts for its delay to be learned."
    if revisions is None:
        return too_few(0, dataset.calendar.unit, pace.fewest_reports)
    return completeness_of(revisions, country)
