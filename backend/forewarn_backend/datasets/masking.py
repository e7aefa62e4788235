"""Hides small counts of cases, from which a person could be recognised.

A reader knows every count that is not hidden, so any exact sum would be an equation in those that
are. A sum that holds one is therefore given as a range, and a baseline is rounded.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forewarn.alerting.wording import number
from forewarn.arrays import Floats
from forewarn_backend.access.actor import Actor
from forewarn_backend.datasets.tables import Dataset

# A range is narrowed only to steps of this many times `below`, which no one count can span.
_STEP = 10


@dataclass(frozen=True)
class Amount:
    """A figure as a reader is given it: from `low` to `high` inclusive, or else just `under`."""

    low: float
    high: float
    under: int | None = None

    @classmethod
    def exactly(cls, value: float) -> "Amount":
        return cls(value, value)

    @property
    def is_exact(self) -> bool:
        return self.low == self.high and self.under is None

    @property
    def exact(self) -> float | None:
        return self.low if self.is_exact else None

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    def __str__(self) -> str:
        if self.under is not None:
            return f"under {self.under}"
        return number(self.low) if self.is_exact else f"{number(self.low)} to {number(self.high)}"


@dataclass(frozen=True)
class Mask:
    """Counts from 1 up to, but not including, `below` are hidden. It is false if none can be."""

    below: int

    @classmethod
    def of(cls, dataset: Dataset, actor: Actor | None = None) -> "Mask":
        """With no actor, it is the mask for what leaves the service: downloads, notifications."""
        trusted = actor is not None and actor.may("manage")
        return cls(0 if trusted or dataset.kind != "cases" else dataset.mask_below)

    def __bool__(self) -> bool:
        return self.below > 1

    def hides(self, counts: ArrayLike) -> NDArray[np.bool_]:
        return np.greater(counts, 0) & np.less(counts, self.below)

    def counts(self, counts: Floats) -> Floats:
        return np.where(self.hides(counts), np.nan, counts)

    def filled(self, counts: Floats) -> Floats:
        """Each hidden count as the middle of its range. What is made from these gives none away."""
        return np.where(self.hides(counts), self.below // 2, counts)

    def bounds(self, counts: Floats) -> tuple[Floats, Floats]:
        """The least and the most that each could be."""
        hidden = self.hides(counts)
        return np.where(hidden, 1, counts), np.where(hidden, self.below - 1, counts)

    def total(self, counts: Floats) -> Amount:
        """What the counts that are shown imply, narrowed to one step if it spans several."""
        true, low, high = (float(np.nansum(each)) for each in (counts, *self.bounds(counts)))
        if not self.hides(counts).any():
            return Amount.exactly(true)
        step = _STEP * self.below
        last = max((high - low + 1) // step - 1, 0)
        within = min((true - low) // step, last)
        start = low + within * step
        end = high if within == last else start + step - 1
        return Amount(start, end, self.below if end < self.below else None)

    def baseline(self, value: float) -> Amount:
        """A small one may be the mean, or the median, of a few hidden counts."""
        if self and value < self.below:
            return Amount(0, self.below, self.below)
        return Amount.exactly(round(value) if self else value)

    def band(self, expected: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
        """As `baseline`, for arrays. Where it is small, it is the middle of its range."""
        if not self:
            return expected, lower, upper
        return (
            np.where(expected < self.below, self.below / 2, np.round(expected)),
            np.where(lower < self.below, 0, np.floor(lower)),
            np.maximum(np.ceil(upper), self.below),
        )
