"""What a pipeline has worked out from the past, other than its scores and its alerts."""

import io
from dataclasses import asdict, dataclass, field

import numpy as np

from forewarn.arrays import Floats
from forewarn.scan.scores.overdispersed.noise import Noise
from forewarn.scan.scores.overdispersed.score import Learned


@dataclass(eq=False)
class Calibration:
    """It only saves work: a pipeline that starts without one finds the same."""

    through: int | None = None  # the last period on which the next three rest
    learned: Learned | None = None
    new_normal: tuple[str, ...] = ()
    reference_scores: Floats | None = None
    null_scores: dict[int, list[float]] = field(default_factory=dict)  # by period

    def to_bytes(self) -> bytes:
        arrays = {
            "through": np.array([] if self.through is None else [self.through], dtype=np.int64),
            "new_normal": np.array(self.new_normal, dtype=str),
            "null_periods": np.array(list(self.null_scores), dtype=np.int64),
            "null_scores": np.array(list(self.null_scores.values())),
        }
        if self.reference_scores is not None:
            arrays["reference_scores"] = self.reference_scores
        for part, noise in self.learned._asdict().items() if self.learned else ():
            arrays |= {f"{part}.{name}": values for name, values in asdict(noise).items()}
        stored = io.BytesIO()
        np.savez(stored, allow_pickle=False, **arrays)
        return stored.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Calibration":
        arrays = dict(np.load(io.BytesIO(stored)))
        noises = [
            Noise(*(arrays[f"{part}.{name}"] for name in Noise.__dataclass_fields__))
            for part in Learned._fields
            if f"{part}.excess" in arrays
        ]
        return cls(
            next(iter(arrays["through"].tolist()), None),
            Learned(*noises) if noises else None,
            tuple(arrays["new_normal"].tolist()),
            arrays.get("reference_scores"),
            dict(zip(arrays["null_periods"].tolist(), arrays["null_scores"].tolist(), strict=True)),
        )
