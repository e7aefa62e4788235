"""Strata and denominators through pushes, corrections and undos."""

import csv
import io
import itertools

import numpy as np
import pytest

from forewarn.files.options import ImportSettings
from forewarn.files.source import Source
from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.core.database import transaction
from forewarn_backend.counts import pushing, service, store
from forewarn_backend.datasets import places
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.schemas import DatasetIn
from forewarn_backend.repairs import streams, undo

BY_AGE = ImportSettings(columns={"stratum": "age", "denominator": "visits"})
CELLS = list(itertools.product("AB", (1, 2), ("young", "middle", "old")))


@pytest.fixture
def session(database):
    with transaction() as session:
        datasets.put(session, SYSTEM, "ed", DatasetIn(cadence="day"))
        places.put_locations(session, SYSTEM, "ed", Source(b"id,x,y\nA,0,0\nB,1,0\n", "map.csv"))
        yield session


def push(session, cells):
    rows = [f"{id_},2024-03-0{day},flu,{age},{n},{n + 50}" for (id_, day, age), n in cells.items()]
    file = Source("\n".join(["location,time,stream,age,count,visits", *rows]).encode(), "ed.csv")
    return pushing.push(session, SYSTEM, "ed", file, import_settings=BY_AGE)


def exported(session, **how):
    return list(csv.DictReader(io.StringIO("".join(service.export(session, SYSTEM, "ed", **how)))))


def totals(session):
    """The count and denominator of each location and day that has any."""
    dataset = datasets.find(session, SYSTEM, "ed")
    if not dataset.has_counts:
        return {}
    frame = store.load_panel(session, dataset, *datasets.span(dataset), parts=True).to_frame()
    rows = frame.dropna(subset="denominator").itertuples()
    return {(row.location, row.time.day): (row.count, row.denominator) for row in rows}


@pytest.mark.parametrize("seed", range(4))
def test_a_total_is_the_sum_of_the_strata_that_stand(session, seed):
    random, standing = np.random.default_rng(seed), {}
    for _ in range(12):
        if standing and random.random() < 0.4:
            revision = int(random.choice(list(standing)))
            undo.undo(session, SYSTEM, "ed", revision)
            del standing[revision]
        else:
            cells = {CELLS[at]: int(random.integers(40)) for at in random.choice(len(CELLS), 4)}
            if (pushed := push(session, cells)).added + pushed.corrected:
                standing[pushed.revision] = cells
        sums = {}
        for (id_, day, _), n in {k: v for c in standing.values() for k, v in c.items()}.items():
            count, visits = sums.get((id_, day), (0, 0))
            sums[id_, day] = count + n, visits + n + 50
        assert totals(session) == sums


def test_correcting_one_stratum_keeps_what_was_in_none(session):
    push(session, {("A", 1, "young"): 3, ("A", 1, "old"): 4, ("A", 1, "All ages"): 10})
    before = exported(session)
    corrected = push(session, {("A", 1, "old"): 5})
    assert {row["stratum"]: row["count"] for row in exported(session)} == {
        "young": "3",
        "old": "5",
        "unknown": "3",
    }
    undo.undo(session, SYSTEM, "ed", corrected.revision)
    assert exported(session) == before


def test_counts_that_came_without_strata_have_unknown_ones_and_not_zeros(session):
    push(session, {("A", 1, "young"): 3, ("A", 2, "young"): 4})
    pushing.push(
        session, SYSTEM, "ed", Source(b"location,time,stream,count\nA,2024-03-02,flu,9", "x")
    )
    dataset = datasets.find(session, SYSTEM, "ed")
    counts = store.load_panel(session, dataset, *datasets.span(dataset), parts=True)
    np.testing.assert_equal(counts.with_strata().values[:, :, 0], [[3, 3], [9, np.nan]])
    assert dataset.streams == ["flu"]


def test_strata_follow_their_stream_when_it_is_renamed_or_removed(session):
    push(session, {("A", 1, "young"): 3, ("A", 1, "old"): 4})
    streams.rename(session, SYSTEM, "ed", "flu", "ILI")
    assert [(r["stream"], r["stratum"]) for r in exported(session)] == [
        ("ILI", "old"),
        ("ILI", "young"),
    ]
    streams.remove(session, SYSTEM, "ed", "ILI")
    assert not datasets.find(session, SYSTEM, "ed").has_counts


def test_a_masked_export_has_only_totals(session):
    push(session, {("A", 1, "young"): 3, ("A", 1, "old"): 40})
    [row] = exported(session, mask=Mask(5))
    assert (list(row)[3:], row["count"]) == (["count", "status"], "43")
