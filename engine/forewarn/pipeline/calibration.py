"""What a scanner has worked out from the past."""

import io
from dataclasses import dataclass, field

import numpy as np

from forewarn.alerting.peaks import WIDTH
from forewarn.arrays import Floats
from forewarn.data.scans import Learned

_FORMAT = 2  # what another one holds is worked out again
_OWN_ARRAYS = ("format", "through", "new_normal", "null_periods", "null_scores")
_REFERENCE_ARRAYS = ("reference_periods", "reference_sizes", "reference_marks")


@dataclass(eq=False)
class Calibration:
    """It only saves work: a scanner that starts without one finds the same."""

    through: int | None = None  # the last period on which the next three rest
    learned: Learned = field(default_factory=dict)
    new_normal: tuple[str, ...] = ()
    reference_marks: dict[int, Floats] | None = None
    null_scores: dict[int, list[float]] = field(default_factory=dict)  # by period

    def before(self, period: int) -> "Calibration":
        """Without what rests on counts from `period` on."""
        nulls = {at: scores for at, scores in self.null_scores.items() if at < period}
        if self.through is not None and self.through >= period:
            return Calibration(null_scores=nulls if self.reference_marks is None else {})
        return Calibration(self.through, self.learned, self.new_normal, self.reference_marks, nulls)

    def to_bytes(self) -> bytes:
        arrays = {
            "format": np.array(_FORMAT),
            "through": np.array([] if self.through is None else [self.through], dtype=np.int64),
            "new_normal": np.array(self.new_normal, dtype=str),
            "null_periods": np.array(list(self.null_scores), dtype=np.int64),
            "null_scores": np.array(list(self.null_scores.values())),
        }
        if (marks := self.reference_marks) is not None:
            arrays["reference_periods"] = np.array(list(marks), dtype=np.int64)
            arrays["reference_sizes"] = np.array([len(own) for own in marks.values()], np.int64)
            arrays["reference_marks"] = np.concatenate([np.empty((0, WIDTH)), *marks.values()])
        stored = io.BytesIO()
        np.savez(stored, allow_pickle=False, **arrays, **self.learned)
        return stored.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Calibration":
        arrays = dict(np.load(io.BytesIO(stored)))
        if arrays.get("format") != _FORMAT:
            return cls()
        marks = None
        if _REFERENCE_ARRAYS[0] in arrays:
            periods, sizes, rows = map(arrays.pop, _REFERENCE_ARRAYS)
            marks = dict(zip(periods.tolist(), np.split(rows, np.cumsum(sizes)), strict=False))
        return cls(
            next(iter(arrays["through"].tolist()), None),
            {name: values for name, values in arrays.items() if name not in _OWN_ARRAYS},
            tuple(arrays["new_normal"].tolist()),
            marks,
            dict(zip(arrays["null_periods"].tolist(), arrays["null_scores"].tolist(), strict=True)),
        )
