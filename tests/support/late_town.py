"""The town, with counts that take five days to arrive."""

from datetime import timedelta
from unittest.mock import patch

import numpy as np

from forewarn.files.source import Source
from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.core.database import transaction
from forewarn_backend.counts import pushing
from tests.support import late, town

DAYS, IDS = 100, list(town.GEOGRAPHY.locations.ids)
TODAY = late.MONDAY + DAYS - 1
SLOW, SLOWING = IDS[10], IDS[15]


def rows(mean=40, surge=()):
    means = np.full((DAYS, len(IDS)), mean, dtype=float)
    means[np.ix_(list(surge), town.CORNER)] *= 3
    delays = np.tile(late.DELAY[:, None], (DAYS, 1, len(IDS)))
    delays[:, :, IDS.index(SLOW)] = delays[-20:, :, IDS.index(SLOWING)] = late.DELAY[::-1]
    return late.versions(late.arrivals(means, delays), IDS)


def push_with_dates(rows, name="town"):
    source = Source(late.csv_of(rows).encode(), "late.csv")
    with transaction() as session:
        pushing.push(session, SYSTEM, name, source)


def push_on(api, period, rows):
    """What became known on that day, with no dates of its own."""
    lines = (f"{i},{late.DAYS.label(p)},{n}\n" for i, p, as_of, n in rows if as_of == period)
    body = "location,time,count\n" + "".join(lines)
    with patch.object(pushing, "now", lambda: late.DAYS.start(period) + timedelta(hours=2)):
        api.post("/datasets/town/counts", content=body, headers=town.CSV).raise_for_status()
