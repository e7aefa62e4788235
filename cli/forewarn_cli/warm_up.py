"""Compiles the kernels that monitors use, for an image or a folder that will be read-only."""

import numpy as np

from forewarn import Calendar, Geography, Locations, Panel, run_replay, run_scan
from forewarn.data.periods import Unit

_PERIODS: dict[Unit, int] = {"hour": 24 * 18, "day": 60, "week": 40}
_OTHER_MONITORS = (
    {"method": "planar"},
    {"method": "gfss"},
    {"score": "permutation", "significance": "monte-carlo", "replicates": 99},
)


def warm_up() -> None:
    random, ids = np.random.default_rng(0), tuple(map(str, range(24)))
    places = Geography(Locations.from_points(ids, random.random((len(ids), 2))))
    for unit, periods in _PERIODS.items():
        values = random.poisson(9, (periods, 2, len(ids))).astype(float)
        values[-2:, :, :3] *= 20  # a rise, zeros and a gap take every branch
        values[-30:-26, :, 3], values[-9:-6, :, 4] = 0, np.nan
        calendar = Calendar(unit)
        counts = Panel(calendar, calendar.parse("2024-01-01"), ("one", "two"), ids, values)
        for streams in (["one"], ["one", "two"]):
            run_replay(counts, places, {"streams": streams}, note=lambda _: None)
        for monitor in _OTHER_MONITORS if unit == "day" else ():
            run_scan(counts, places, monitor, note=lambda _: None)


if __name__ == "__main__":
    warm_up()
