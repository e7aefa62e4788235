"""Hides small counts of cases, from which a person could be recognised."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forewarn.alerting.wording import AFTER_GAP
from forewarn.arrays import Floats
from forewarn.data.results import Json
from forewarn_backend.access.actor import Actor
from forewarn_backend.datasets.tables import Dataset

# A count can be worked out from a score, so all else is blanked.
_HARMLESS = {
    *("id", "locations", "segments", "scope", "start", "end", "direction", "expected"),
    *("rarity", "recurrence_days", "extrapolated", "provisional", "level", "after_gap"),
}
_SENTENCE = re.compile(r"(.*): .*? since (.*) \(\S+ against (\S+)\)", re.DOTALL)


@dataclass(frozen=True)
class Mask:
    """Counts from 1 up to, but not including, `below` are hidden."""

    below: int

    @classmethod
    def of(cls, dataset: Dataset, actor: Actor | None = None) -> "Mask":
        """With no actor, it is the mask for what leaves the service: downloads, notifications."""
        trusted = actor is not None and actor.may("manage")
        return cls(0 if trusted or dataset.kind != "cases" else dataset.mask_below)

    def hides(self, counts: ArrayLike) -> NDArray[np.bool_]:
        return np.greater(counts, 0) & np.less(counts, self.below)

    def counts(self, counts: Floats) -> Floats:
        return np.where(self.hides(counts), np.nan, counts)

    def sentence(self, summary: str, direction: str, observed: float) -> str:
        if not self.hides(observed):
            return summary
        caveat = AFTER_GAP if summary.endswith(AFTER_GAP) else ""
        if (parts := _SENTENCE.fullmatch(summary.removesuffix(caveat))) is None:
            return f"{direction.capitalize()} than expected (under {self.below}){caveat}"
        place, since, expected = parts.groups()
        figures = f"under {self.below} against {expected}"
        return f"{place}: {direction} than expected since {since} ({figures}){caveat}"

    def cluster(self, found: Json) -> Json:
        """A cluster in its JSON form. One that was stored before there were levels is ordinary."""
        found = found | {"level": found.get("level", "ordinary")}
        if extreme := found.get("extreme"):
            found["extreme"] = {id_: None if self.hides(n) else n for id_, n in extreme.items()}
        parts = [found, *found.get("by_stream", {}).values()]
        if not any(self.hides(part["observed"]) for part in parts):
            return found
        if not self.hides(found["observed"]):
            return found | {"by_stream": None}
        masked = {key: value if key in _HARMLESS else None for key, value in found.items()}
        if "summary" in found:
            said = (found[key] for key in ("summary", "direction", "observed"))
            masked["summary"] = self.sentence(*said)
        return masked

    def result(self, result: Json) -> Json:
        """A run in its JSON form."""
        return result | {"clusters": [self.cluster(c) for c in result.get("clusters", ())]}
