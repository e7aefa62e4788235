"""The delay for a reader: how it runs for each stream, and which locations are slow."""

from dataclasses import dataclass

import numpy as np

from forewarn.arrays import Floats
from forewarn.data.series import is_stream
from forewarn.nowcast.completeness import Completeness
from forewarn.nowcast.pace import PACES

# Against the median location, and against its own past. Each must also be half a period longer.
SLOW, SLOWER, LEAST_DIFFERENCE = 1.5, 1.25, 0.5


@dataclass(frozen=True)
class LocationDelay:
    location: str
    mean: float  # periods from a case's own to that of its report
    mean_before: float
    is_slow: bool
    is_slower: bool


@dataclass(frozen=True)
class Delays:
    """Each figure is a mean over a week's reports, or for hours a day's."""

    shares: dict[str, list[float]]  # by stream: of the final count, at each age from 0
    mean: float
    periods_before: int  # when `mean_before` was
    locations: list[LocationDelay]  # the slowest first


def delays_of(late: Completeness) -> Delays:
    fitted, pace = late.fitted, PACES[late.calendar.cadence]
    layers = [at for at, key in enumerate(late.series) if is_stream(key)]
    axes = (len(late.series), len(late.locations))
    # Nothing has arrived of a period that no location has yet published.
    is_published = ~np.isnan(fitted.past_counts).all(axis=2, keepdims=True)
    past = (fitted.past_shares * is_published).reshape(*is_published.shape[:2], *axes)[:, :, layers]
    sizes = fitted.levels.mean(axis=0).reshape(axes)[layers] + 1e-6
    before = max(min(2 * pace.half_life, len(past) - pace.cycle), 0)
    shares, earlier = (past[: len(past) - back][-pace.cycle :].mean(axis=0) for back in (0, before))

    def mean_delay(shares: Floats) -> Floats:
        """[location]: the sum over ages of the share still to come."""
        return np.asarray(np.average(np.maximum(1 - shares, 0).sum(axis=0), 0, sizes))

    means, means_before = mean_delay(shares), mean_delay(earlier)
    typical = float(np.median(means))
    locations = [
        LocationDelay(
            id_,
            round(mean, 1),
            round(was, 1),
            is_slow=mean >= max(SLOW * typical, typical + LEAST_DIFFERENCE),
            is_slower=mean >= max(SLOWER * was, was + LEAST_DIFFERENCE),
        )
        for id_, mean, was in zip(
            late.locations, means.tolist(), means_before.tolist(), strict=True
        )
    ]
    by_stream = ((shares * sizes).sum(axis=2) / sizes.sum(axis=1)).round(2).T.tolist()
    return Delays(
        {late.series[layer]: own for layer, own in zip(layers, by_stream, strict=True)},
        round(float(np.average(means, weights=sizes.sum(axis=0))), 1),
        before,
        sorted(locations, key=lambda each: (-each.mean, each.location)),
    )
