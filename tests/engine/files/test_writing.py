import numpy as np

from forewarn.data.panel import Reports
from forewarn.data.periods import Calendar
from forewarn.files.writing import counts_csv


def test_many_locations_come_sorted_in_few_pieces():
    random, calendar = np.random.default_rng(0), Calendar("day", "UTC")
    ids, streams = tuple(map(str, random.permutation(7000))), ("b", "a")
    values = random.poisson(9, (2, 2, len(ids))).astype(float)
    pieces = list(counts_csv(Reports(calendar, 19000, streams, ids, values)))
    rows = sorted(
        (ids[place], calendar.label(19000 + row), streams[stream], f"{value:.0f}", "observed")
        for (row, stream, place), value in np.ndenumerate(values)
    )
    assert "".join(pieces).splitlines()[1:] == [",".join(row) for row in rows]
    assert 2 < len(pieces) < 10
