"""What came when: pushes, corrections and the counts as they were known."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from forewarn.files.counts import read_counts
from forewarn.files.options import ReadOptions
from forewarn.files.source import Source
from forewarn.files.writing import counts_csv
from forewarn_backend.access.actor import Actor
from forewarn_backend.counts import pushing, revisions, service
from tests.support import town
from tests.support.calls import HEADER, called, post, stored


def test_pushes_and_their_corrections_are_listed(api):
    town.create(api)
    for rows in ("L001,2024-03-01,5", "L001,2024-03-01,7\nL002,2024-03-02,1", "L001,2024-03-01,*"):
        post(api, HEADER + rows).raise_for_status()
    newest = api.get("/datasets/town/pushes", params={"limit": 2}).json()
    oldest = api.get("/datasets/town/pushes", params={"cursor": newest["next"]}).json()
    assert [
        (push["revision"], push["last"], push["added"], push["corrected"])
        for push in newest["items"] + oldest["items"]
    ] == [(3, "2024-03-01", 0, 1), (2, "2024-03-02", 1, 1), (1, "2024-03-01", 1, 0)]
    changes = [[(c.was, c.became) for c in called(revisions.corrections, n)] for n in (1, 2, 3)]
    assert changes == [[], [("5", "7")], [("7", "suppressed")]]


def test_every_past_state_comes_back_from_as_of_and_from_the_file_of_revisions(api, monkeypatch):
    town.create(api, kind="sensor")
    rng, start = np.random.default_rng(0), datetime(2024, 4, 1, tzinfo=UTC)
    known, states = {}, {}
    for step in range(12):
        moment = start + timedelta(hours=step)
        monkeypatch.setattr(pushing, "now", lambda moment=moment: moment)
        keys = (
            f"L00{rng.integers(3)},2024-03-0{rng.integers(1, 5)},{rng.choice(['a', 'b'])}"
            for _ in range(5)
        )
        given = {key: int(rng.integers(3)) for key in keys}
        rows = "".join(f"{key},{count}\n" for key, count in given.items())
        post(api, "location,time,stream,count\n" + rows).raise_for_status()
        known = states[moment.isoformat()] = known | given
    file = Source(api.get("/datasets/town/revisions.csv").content, "revisions.csv")
    for moment, state in states.items():
        right = [f"{key},{count},observed" for key, count in sorted(state.items())]
        reading = read_counts(file, ReadOptions(kind="sensor", cadence="day", as_of=moment))
        printed = "".join(counts_csv(reading.reports)).splitlines()
        for rows in (stored(api, as_of=moment), printed):
            assert [row for row in rows if row.endswith("observed")] == right


def test_a_late_report_was_not_a_zero_before_it_came(api, monkeypatch):
    town.create(api)
    history = "".join(f"L001,2024-03-0{day},5\nL002,2024-03-0{day},5\n" for day in (1, 2))
    for hour, rows in ((1, history + "L001,2024-03-03,5"), (3, "L002,2024-03-03,6")):
        monkeypatch.setattr(pushing, "now", lambda h=hour: datetime(2024, 3, 4, h, tzinfo=UTC))
        post(api, HEADER + rows).raise_for_status()
    assert stored(api, as_of="2024-03-04T02:00")[-1] == "L002,2024-03-03,count,,missing"


def test_small_counts_are_masked_for_a_viewer(api):
    def counts(export, actor):
        return [row.split(",")[3] for row in "".join(called(export, actor=actor)).splitlines()[1:]]

    town.create(api, mask_below=5)
    post(api, HEADER + "L001,2024-03-01,3\nL002,2024-03-01,0\nL003,2024-03-01,5")
    post(api, HEADER + "L001,2024-03-01,4")
    viewer, officer = Actor("viewer", "viewer"), Actor("officer", "officer")
    assert counts(service.export, viewer) == ["", "0", "5"]
    assert counts(service.export, officer) == ["4", "0", "5"]
    assert counts(revisions.export, viewer) == ["", "0", "5", ""]
    assert counts(revisions.export, officer) == ["3", "0", "5", "4"]
    [hidden] = called(revisions.corrections, 2, actor=viewer)
    assert (hidden.was, hidden.became) == ("suppressed", "suppressed")


@pytest.mark.parametrize("file", ["counts.csv", "revisions.csv"])
def test_an_export_keeps_to_its_span(api, file):
    def times(**span):
        answer = api.get(f"/datasets/town/{file}", params=span).raise_for_status()
        return [row.split(",")[1] for row in answer.text.splitlines()[1:]]

    town.create(api)
    assert times() == []
    post(api, HEADER + "".join(f"L001,2024-03-0{day},5\n" for day in (1, 2, 3)))
    assert times(**{"from": "2024-03-02", "to": "2999-01-01"}) == ["2024-03-02", "2024-03-03"]
    assert times(**{"from": "2025-01-01"}) == times(to="2020-01-01") == []
