"""Learning from verdicts takes the periods and places that were affected."""

import pytest
from sqlalchemy import delete

from forewarn_backend.core.database import transaction
from forewarn_backend.monitors.tables import Baseline
from tests.support import town
from tests.support.calls import bearer, start
from tests.support.planting import confirm_outbreak, planted
from tests.support.work import work

MODELS = "/datasets/town/monitors/main/models"


def learned_effect(api):
    api.post(MODELS, params={"use": False}).raise_for_status()
    work()
    return api.get(MODELS).json()["items"][0]["result"]["events"][0]["effects"]["count"]


@pytest.mark.parametrize(
    ("effect", "shape", "days", "spreading"), [(1.8, "patchy", 10, False), (4, "street", 3, True)]
)
def test_the_learned_effect_is_the_planted_one(api, effect, shape, days, spreading):
    counts = planted(effect, shape, days, seed=2, spreading=spreading)
    start(api, counts, method="gfss")
    confirm_outbreak(api, counts, shape, days)
    assert learned_effect(api) == pytest.approx(effect, rel=0.15)


def test_an_officer_adjusts_what_was_affected(api):
    def listed():
        return api.get("/datasets/town/labels").json()["items"]

    counts = planted(2.6, "corner", 4)
    start(api, counts, method="gfss")
    assert listed() == []
    [id_] = confirm_outbreak(api, counts, "corner", 4)
    path = f"/alerts/{id_}/label"
    own = {"locations": sorted(town.CORNER_IDS), "start": "2024-04-30", "end": "2024-05-03"}
    suggested = {"alert": id_, "type": "Norovirus", **own, "spans": {}, "adjusted": False}
    assert listed() == [suggested]
    assert learned_effect(api) == pytest.approx(2.6, rel=0.15)

    twice_as_long = {"end": "2024-05-07"}
    assert api.put(path, json=own | twice_as_long, headers=bearer(api, "viewer")).status_code == 403
    api.put(path, json=own | twice_as_long).raise_for_status()
    assert listed() == [suggested | twice_as_long | {"adjusted": True}]
    [entry, *_] = api.get("/audit-log", params={"about": f"alerts/{id_}"}).json()["items"]
    assert entry["changes"]["end"] == {"before": "2024-05-03", "after": "2024-05-07"}
    assert learned_effect(api) == pytest.approx(1.8, rel=0.1)

    for change, cause in [
        ({"locations": []}, '"locations" is not given'),
        ({"spans": {"L000": ["2024-04-29", "2024-05-01"]}}, 'a span for "L000" outside'),
        ({"locations": ["L999"]}, '"L999", which is not among the locations'),
        ({"end": "2024-04-01"}, "ends before it starts"),
        ({"end": "2025-05-03"}, "must lie within the counts"),
        ({"start": "soon"}, '"soon" is not a time'),
    ]:
        assert cause in api.put(path, json=own | change).json()["detail"]
    assert api.delete(path).json() == suggested

    with transaction() as session:  # as retention does, and then the alert's peak must serve
        session.execute(delete(Baseline))
    assert listed() == [suggested]
    api.patch(f"/alerts/{id_}", json={"verdict": "false_alarm"}).raise_for_status()
    assert (listed(), api.put(path, json=own).status_code) == ([], 409)
