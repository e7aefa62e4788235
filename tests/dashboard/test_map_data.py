import base64

import numpy as np

from tests.support import town
from tests.support.work import work


def test_a_busier_place_among_emptied_neighbours_is_not_painted_quieter(api):
    counts, (crowded, *emptied) = town.counts(), town.CORNER
    counts.values[-2:, 0, crowded] *= 2
    counts.values[-2:, 0, emptied] = 2
    town.create(api)
    town.push(api, counts)
    town.watch(api)
    work()
    [stored] = api.get("/datasets/town/monitors/main/frames", params={"limit": 1}).json()["items"]
    assert stored["heat"][crowded] < 0

    frame = api.get("http://testserver/map-data/town/main/span").json()["frames"][-1]
    assert {alert["direction"] for alert in frame["alerts"]} == {"busier", "quieter"}
    halves = np.frombuffer(base64.b64decode(frame["heat"]), "<u2")
    painted = (halves.astype("<u4") << 16).view("<f4")
    assert painted[crowded] > 0 > painted[emptied].max()
