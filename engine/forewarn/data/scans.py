"""What the pure stages make of one period: all that rating and tracking need."""

from collections.abc import Mapping
from dataclasses import dataclass

from forewarn.arrays import Bools, Floats
from forewarn.data.results import Run

Learned = Mapping[str, Floats]  # what a method has learned from past errors, by name


@dataclass(frozen=True, eq=False)
class Scan:
    """It rests on no budget and no alert, so a stored one can be rated again."""

    run: Run  # not yet rated, unless the method rates as it scans
    silent: Bools  # [location]: gave no count that can be believed
    lead_in: int | None = None  # the periods that a baseline needs, if that is why there is none
