"""The simulated county's laboratory results, which come days after the sample was taken."""

from datetime import timedelta

import numpy as np
import shapely

from forewarn.arrays import Floats
from forewarn.data.results import Json
from forewarn.files.source import Source
from forewarn_cli.demo import county

MONITOR: Json = {"alert_every_days": 365}
SLOW, SLOWING = "A12", "A45"

_DAYS, _LONGEST_DELAY, _MEAN_DELAY = 130, 10, 2.0
_RESULTS_PER_PERSON = 1.5e-3
_OUTBREAK_AREAS, _OUTBREAK_RISKS = 4, (1.3, 1.7, 2.2, 2.6, 3.0)
_SUNDAY, _SUNDAYS_SHARE = 6, 0.2


def counts_file() -> Source:
    """Each version of each count, with its `as_of`."""
    days = [county.LAST_DAY - timedelta(back) for back in reversed(range(_DAYS))]
    arrived = np.random.default_rng(4).poisson(_means()[:, None] * _delays(days[0].weekday()))
    so_far, is_news = arrived.cumsum(axis=1), arrived > 0
    is_news[:, 0] = True
    ids, lines = county.ids(), ["location,time,as_of,count"]
    lines += (
        f"{ids[place]},{days[day]},{days[day + age]},{so_far[day, age, place]}"
        for day, age, place in np.argwhere(is_news).tolist()
        if day + age < _DAYS
    )
    return Source(("\n".join(lines) + "\n").encode(), "simulated_results.csv")


def _means() -> Floats:
    """[day, area], with an outbreak in the north-east that has only partly been reported."""
    shapes, populations = county.areas()
    means = np.tile(_RESULTS_PER_PERSON * populations, (_DAYS, 1))
    nearest = np.argsort(shapely.distance(shapes, shapely.Point(5, 4)))[:_OUTBREAK_AREAS]
    means[-len(_OUTBREAK_RISKS) :, nearest] *= np.array(_OUTBREAK_RISKS)[:, None]
    return means


def _delays(first_weekday: int) -> Floats:
    """[day, age, area]: the share that comes at each age. Little is reported on a Sunday."""
    ages, ids = np.arange(_LONGEST_DELAY + 1)[:, None], county.ids()
    means = np.full((_DAYS, 1, len(ids)), _MEAN_DELAY)
    means[..., ids.index(SLOW)] *= 3
    means[-21:, :, ids.index(SLOWING)] *= 3
    weights = (ages + 1) * (means / (means + 2)) ** ages  # a negative binomial of size 2
    is_sunday = (first_weekday + np.arange(_DAYS)[:, None, None] + ages) % 7 == _SUNDAY
    weights = weights * np.where(is_sunday, _SUNDAYS_SHARE, 1)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
