"""An undo reaches DHIS2's categories, and never moves a week."""

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from forewarn.files.options import ImportSettings
from forewarn.files.source import Source
from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.core.database import transaction
from forewarn_backend.counts import pushing
from forewarn_backend.counts.tables import Categories
from forewarn_backend.repairs import undo
from tests.backend.repairs.test_undo import STREAMS, made, state
from tests.support import town
from tests.support.calls import HEADER, post, stored

EXPORT = "dataelement,period,orgunit,categoryoptioncombo,value,deleted\n"
PARTS = st.dictionaries(st.sampled_from("uv"), st.sampled_from([None, 3, 4, 400]), min_size=1)
STEPS = st.one_of(
    st.tuples(st.sampled_from(["parts", "parts", "whole"]), PARTS),
    st.tuples(st.just("total"), st.sampled_from([7, 9])),
    st.tuples(st.just("undo"), st.integers(0, 9)),
)
FIRST = ("parts", {"u": 3, "v": 4})


def send(session, dataset, step, what):
    text = f"{STREAMS}A,2024-03-01,mal,{what}\n"
    if step != "total":
        rows = (f"mal,20240301,A,{name},{n or 1},{n is None}\n" for name, n in what.items())
        text = EXPORT + "".join(rows) + "mal,20240301,B,u,1,False\n"
    how = {"import_settings": ImportSettings(duplicates="sum"), "replace_span": step == "whole"}
    return pushing.push(session, SYSTEM, dataset.name, Source(text.encode(), "a.csv"), **how)


@settings(max_examples=12, suppress_health_check=list(HealthCheck))
@given(st.lists(STEPS, min_size=3, max_size=6))
@example([FIRST, ("parts", {"u": 400}), ("parts", {"v": 5}), ("undo", 1)])
@example([FIRST, ("parts", {"u": 4, "v": 3}), ("undo", 1)])
@example([FIRST, ("parts", {"u": 40}), ("undo", 1), ("undo", 1)])
@example([FIRST, ("total", 9), ("parts", {"u": None, "v": 5}), ("undo", 1)])
def test_totals_are_as_if_the_undone_exports_had_never_come(database, steps):
    with transaction() as session:
        dataset, twin, events, void = made(session, "cases"), made(session, "cases"), {}, set()
        for step, what in steps:
            if step != "undo":
                events.setdefault(send(session, dataset, step, what).revision, (step, what))
            elif standing := sorted(events.keys() - void):
                target = standing[what % len(standing)]
                events[undo.undo(session, SYSTEM, dataset.name, target).revision] = (step, target)
                void = set()
                for revision in sorted(events, reverse=True):
                    if events[revision][0] == "undo" and revision not in void:
                        void.add(events[revision][1])
        for revision, (step, what) in events.items():
            if step != "undo" and revision not in void:
                send(session, twin, step, what)
        assert state(session, dataset) == state(session, twin)
        for each in (dataset, twin):
            send(session, each, "parts", {"v": 50})
        assert state(session, dataset) == state(session, twin)


def test_categories_from_before_they_were_kept_by_revision_still_count(database):
    with transaction() as session:
        dataset = made(session, "cases")
        send(session, dataset, "total", 7)
        cell = {"period": dataset.first_period, "stream": 0, "location": "A"}
        session.add(Categories(dataset_id=dataset.id, **cell, total=7, split=FIRST[1]))
        send(session, dataset, "parts", {"u": 400})
        send(session, dataset, "parts", {"v": 5})
        assert "A,2024-03-01,mal,405," in state(session, dataset)[0]
        undo.undo(session, SYSTEM, dataset.name, 2)
        assert "A,2024-03-01,mal,8," in state(session, dataset)[0]


@pytest.mark.parametrize("way", ["POST /pushes/1/undo", "DELETE /streams/count"])
def test_counts_are_not_brought_back_into_weeks_that_begin_on_another_day(api, way):
    method, path = way.split()
    town.create(api, cadence="week")
    post(api, HEADER + "L000,2024-01-01,5\nL000,2024-01-08,6\n").raise_for_status()
    api.request(method, f"/datasets/town{path}").raise_for_status()
    post(api, HEADER + "L000,2024-02-04,7\nL000,2024-02-11,8\n").raise_for_status()
    before, refused = stored(api), api.post("/datasets/town/pushes/2/undo")
    assert (refused.status_code, stored(api)) == (409, before)
    assert "began on Monday" in refused.text and "now begin on Sunday" in refused.text
    api.post("/datasets/town/pushes/3/undo").raise_for_status()
