"""What a scanner has worked out from the past."""

import io
from dataclasses import dataclass, field

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.scans import Learned

_OWN_ARRAYS = ("through", "new_normal", "reference_scores", "null_periods", "null_scores")


@dataclass(eq=False)
class Calibration:
    """It only saves work: a scanner that starts without one finds the same."""

    through: int | None = None  # the last period on which the next three rest
    learned: Learned = field(default_factory=dict)
    new_normal: tuple[str, ...] = ()
    reference_scores: Floats | None = None
    null_scores: dict[int, list[float]] = field(default_factory=dict)  # by period

    def before(self, period: int) -> "Calibration":
        """Without what rests on counts from `period` on."""
        nulls = {at: scores for at, scores in self.null_scores.items() if at < period}
        if self.through is not None and self.through >= period:
            return Calibration(null_scores=nulls if self.reference_scores is None else {})
        return Calibration(
            self.through, self.learned, self.new_normal, self.reference_scores, nulls
        )

    def to_bytes(self) -> bytes:
        arrays = {
            "through": np.array([] if self.through is None else [self.through], dtype=np.int64),
            "new_normal": np.array(self.new_normal, dtype=str),
            "null_periods": np.array(list(self.null_scores), dtype=np.int64),
            "null_scores": np.array(list(self.null_scores.values())),
        }
        if self.reference_scores is not None:
            arrays["reference_scores"] = self.reference_scores
        stored = io.BytesIO()
        np.savez(stored, allow_pickle=False, **arrays, **self.learned)
        return stored.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Calibration":
        arrays = dict(np.load(io.BytesIO(stored)))
        return cls(
            next(iter(arrays["through"].tolist()), None),
            {name: values for name, values in arrays.items() if name not in _OWN_ARRAYS},
            tuple(arrays["new_normal"].tolist()),
            arrays.get("reference_scores"),
            dict(zip(arrays["null_periods"].tolist(), arrays["null_scores"].tolist(), strict=True)),
        )
