"""Taking back a push, replacing a span, and renaming and removing a stream."""

import itertools

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from forewarn.files.counts import read_counts
from forewarn.files.source import Source
from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.core.database import now, transaction
from forewarn_backend.counts import merging, pushing, service
from forewarn_backend.datasets import places
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.schemas import DatasetIn
from forewarn_backend.repairs import streams, undo
from tests.support import build, town
from tests.support.calls import HEADER, bearer, post, stored
from tests.support.command import forewarn

STREAMS = "location,time,stream,count\n"
MAP = Source(b"id,x,y\nA,0,0\nB,1,0\n", "map.csv")
CELLS = st.tuples(st.sampled_from("AB"), st.integers(1, 4), st.sampled_from(["flu", "gi"]))
FILES = st.dictionaries(CELLS, st.sampled_from(["0", "1", "2", "", "<5"]), min_size=1, max_size=6)
STEPS = st.one_of(
    st.tuples(st.sampled_from(["push", "push", "span"]), FILES),
    st.tuples(st.just("undo"), st.integers(0, 20)),
    st.tuples(st.just("remove"), st.sampled_from(["flu", "gi"])),
)
NAMES = (f"set-{number}" for number in itertools.count())


def made(session, kind):
    name = next(NAMES)
    dataset = datasets.put(session, SYSTEM, name, DatasetIn(cadence="day", kind=kind))
    places.put_locations(session, SYSTEM, name, MAP)
    return dataset


def push(session, dataset, cells, **how):
    rows = (f"{id_},2024-03-0{day},{stream},{n}\n" for (id_, day, stream), n in cells.items())
    file = Source((STREAMS + "".join(rows)).encode(), "counts.csv")
    return pushing.push(session, SYSTEM, dataset.name, file, **how)


def state(session, dataset, as_of=None):
    export = "".join(service.export(session, SYSTEM, dataset.name, as_of=as_of))
    return export, dataset.first_period, dataset.last_period, sorted(dataset.streams)


def said(step, cells, present):
    """What a step says of each cell. None is absent."""
    if step == "remove":
        return {cell: None for cell in present if cell[2] == cells}
    _, days, layers = zip(*cells, strict=True)
    span = itertools.product("AB", range(min(days), max(days) + 1), layers)
    return dict.fromkeys(span if step == "span" else ()) | cells


def replayed(events):
    """The slow and obvious way. An event is what a push said, or the revision that it undid."""
    void = set()
    for revision in sorted(events, reverse=True):
        if isinstance(events[revision], int) and revision not in void:
            void.add(events[revision])
    cells = {}
    for revision, event in events.items():
        cells |= {} if revision in void or isinstance(event, int) else event
    return {cell: value for cell, value in cells.items() if value is not None}, void


@settings(max_examples=25, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(STEPS, min_size=3, max_size=8), FILES, st.sampled_from(["cases", "sensor"]))
def test_undo_leaves_what_there_would_have_been(database, monkeypatch, steps, wrong, kind):
    monkeypatch.setattr(merging, "_CELLS_AT_ONCE", 8)
    with transaction() as session:
        dataset, events, history = made(session, kind), {}, []
        for step, what in steps:
            present, void = replayed(events)
            if step == "undo" and (standing := sorted(events.keys() - void)):
                target = standing[what % len(standing)]
                events[undo.undo(session, SYSTEM, dataset.name, target).revision] = target
            elif step == "remove" and what in dataset.streams:
                revision = streams.remove(session, SYSTEM, dataset.name, what).revision
                events[revision] = said(step, what, present)
            elif step in ("push", "span"):
                revision = push(session, dataset, what, replace_span=step == "span").revision
                if revision > len(events):
                    events[revision] = said(step, what, present)
            history.append((now(), state(session, dataset)[0]))
        twin = made(session, kind)
        if cells := replayed(events)[0]:
            push(session, twin, cells)
        before = state(session, dataset)
        assert before == state(session, twin)

        if (revision := push(session, dataset, wrong, replace_span=True).revision) > len(events):
            undo.undo(session, SYSTEM, dataset.name, revision)
        assert state(session, dataset) == before
        assert [state(session, dataset, at)[0] for at, _ in history] == [e for _, e in history]


def test_a_wrong_file_with_another_stream_and_year_leaves_no_trace_but_history(api, anonymous):
    town.create(api)
    town.push(api, town.counts(5))
    before, facts = stored(api), api.get("/datasets/town").json()
    post(api, STREAMS + "L000,2019-01-01,other,9\nL000,2024-01-01,count,1\n").raise_for_status()
    path = "/datasets/town/pushes/2/undo"
    for role in ("feed", "viewer"):
        assert anonymous.post(f"/api/v1{path}", headers=bearer(api, role)).status_code == 403
    assert len(stored(api)) > 50_000

    done = api.post(path).json()
    assert (done["revision"], done["undoes"], done["removed"], done["corrected"]) == (3, 2, 1, 1)
    assert stored(api) == before
    after = api.get("/datasets/town").json()
    assert [after[f] for f in ("first", "last", "streams")] == [
        "2024-01-01",
        facts["last"],
        ["count"],
    ]
    assert [p["undone_by"] for p in api.get("/datasets/town/pushes").json()["items"]] == [
        None,
        3,
        None,
    ]
    [entry] = api.get("/audit-log", params={"about": "datasets/town/pushes/3"}).json()["items"]
    assert entry["action"] == 'Undid revision 2 of "town"'
    assert [api.post(path.replace("2", n)).status_code for n in "29"] == [409, 404]

    history = Source(api.get("/datasets/town/revisions.csv").content, "revisions.csv")
    assert b"L000,2019-01-01,other,,absent" in history.data
    assert read_counts(history).reports.values.max() == town.counts(5).values.max()

    listing, undone = forewarn("undo", "town"), forewarn("undo", "town", 1)
    assert ("Undid revision 2" in listing.stdout, undone.returncode) == (True, 0)
    assert (stored(api), api.get("/datasets/town").json()["first"]) == ([], None)
    post(api, HEADER + "L000,1990-01-01,4").raise_for_status()


def test_a_map_can_be_previewed_and_undone_in_any_order(api):
    def put(text, **query):
        return api.put("/datasets/town/locations", content=text, params=query).json()

    def on_map():
        return api.get("/datasets/town/locations").json()

    town.create(api)
    town.push(api, town.counts(2))
    first, text = on_map(), build.locations_csv(town.GEOGRAPHY)
    seen = put(text.replace("L015", "NEW"), dry_run=True)
    assert (seen["added"], seen["taken_off"], on_map()) == (["NEW"], ["L015"], first)
    assert put(text.replace("L015", "NEW"))["revision"] == 2
    assert put("id,x,y\nL000,500,500\n")["moved"] == ["L000"]
    third = on_map()
    api.post("/datasets/town/pushes/2/undo").raise_for_status()
    assert on_map() == third
    api.post("/datasets/town/pushes/3/undo").raise_for_status()
    assert (on_map(), put(text)["revision"]) == (first, 5)


def test_a_stream_is_renamed_in_its_monitors_and_removed_only_when_none_names_it(api):
    def rename(old, new):
        return api.patch(f"/datasets/town/streams/{old}", json={"name": new})

    town.create(api)
    post(api, STREAMS + "L000,2024-01-01,flu/ili,1\nL000,2024-01-02,gi,2\n").raise_for_status()
    town.watch(api, streams=["flu/ili"])
    assert [rename("gi", new).status_code for new in ("FLU/ili", " ", "a\nb")] == [409, 422, 422]
    assert rename("flu/ili", "flu").json()["streams"] == ["flu", "gi"]
    assert api.get("/datasets/town/monitors/main").json()["fields"] == {"streams": ["flu"]}
    assert 'the monitor \\"main\\"' in api.delete("/datasets/town/streams/flu").text
    before = stored(api)
    removal = api.delete("/datasets/town/streams/gi").json()
    assert stored(api) == ["L000,2024-01-01,flu,1,observed"]
    api.post(f"/datasets/town/pushes/{removal['revision']}/undo").raise_for_status()
    assert stored(api) == before
