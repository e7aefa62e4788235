"""A line list with ids is a set of cases."""

from collections import Counter

import numpy as np
import pytest

from forewarn import InputError, read_counts
from forewarn.files.options import ImportSettings
from forewarn.files.source import Source
from forewarn.files.writing import counts_csv
from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.core.database import transaction
from forewarn_backend.counts import pushing, store
from forewarn_backend.datasets import places
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.schemas import DatasetIn
from forewarn_backend.repairs import streams, undo

COLUMNS = {"time": "onset_date", "stream": "disease", "location": "postcode"}
WITH_IDS = ImportSettings(columns=COLUMNS | {"case_id": "id", "stratum": "age"})


@pytest.fixture
def session(database):
    with transaction() as session:
        datasets.put(session, SYSTEM, "cases", DatasetIn(cadence="day"))
        places.put_locations(session, SYSTEM, "cases", Source(b"id,x,y\nA,0,0\nB,1,0\n", "map.csv"))
        yield session


def line_list(cases):
    rows = (f"{id_},{at},2024-03-0{day},flu,{age},Jo Doe" for id_, (at, day, age) in cases)
    return Source("\n".join(["id,postcode,onset_date,disease,age,name", *rows]).encode(), "l.csv")


def push(session, cases, **how):
    file = line_list(cases.items())
    return pushing.push(session, SYSTEM, "cases", file, import_settings=WITH_IDS, **how)


def stored(session):
    dataset = datasets.find(session, SYSTEM, "cases")
    if not dataset.has_counts:
        return Counter()
    reports = store.load_reports(session, dataset, *datasets.span(dataset), parts=True)
    rows = reports.to_frame().query("count > 0").itertuples()
    return Counter({(r.location, r.time.day, getattr(r, "stratum", "")): r.count for r in rows})


@pytest.mark.parametrize("seed", range(5))
def test_the_counts_are_those_of_each_cases_last_place(session, seed):
    random, standing, known = np.random.default_rng(seed), {}, {}
    for _ in range(14):
        if standing and random.random() < 0.35:
            undo.undo(session, SYSTEM, "cases", revision := int(random.choice(list(standing))))
            del standing[revision]
        else:
            cases = {
                id_: (random.choice(["A", "B"]), random.integers(1, 4), random.choice(["x", "y"]))
                for id_ in random.choice(8, 3)
            }
            moved = {id_: cell for id_, cell in cases.items() if known.get(id_) != cell}
            standing |= {push(session, cases).revision: moved} if moved else {}
        known = {id_: cell for moves in standing.values() for id_, cell in moves.items()}
        assert stored(session) == Counter(known.values())


def test_a_whole_file_takes_away_the_cases_that_it_omits(session):
    push(session, {1: ("A", 1, "x"), 2: ("B", 1, "x"), 3: ("B", 2, "x")})
    push(session, {1: ("A", 1, "x")}, replace_span=True)
    assert stored(session) == {("A", 1, "x"): 1, ("B", 2, "x"): 1}
    streams.remove(session, SYSTEM, "cases", "flu")
    push(session, {4: ("A", 1, "x")})
    assert stored(session) == {("A", 1, "x"): 1}


@pytest.mark.parametrize(
    ("files", "counts"),
    [
        (("reported_day1", "reported_day2"), (4, 1)),
        (("reported_day1", "corrected_whole_day"), (4, 0)),
    ],
)
def test_published_lists_lose_no_case(session, reference, files, counts):
    def send(name, **more):
        file = Source.of(reference / "cases/line_lists" / f"{name}.csv")
        settings = ImportSettings(columns=COLUMNS | {"as_of": "report_date"} | more)
        return pushing.push(session, SYSTEM, "cases", file, import_settings=settings)

    for name in files:
        send(name, case_id="case_id")
    assert (stored(session)["A", 1, ""], stored(session)["B", 1, ""]) == counts
    assert any("It lowers 1 stored count. Without ids" in n for n in send("reported_day2").notes)


def test_a_repeated_id_counts_once_where_its_last_row_is():
    cases = [(7, ("A", 1, "x")), (8, ("B", 1, "x")), (7, ("B", 1, "x"))]
    reading = read_counts(line_list(cases), WITH_IDS.model_dump())
    assert "".join(counts_csv(reading.reports.settled("cases"), reading.cases)).splitlines() == [
        "location,time,stream,count,status,stratum,case_id",
        "B,2024-03-01,flu,2,observed,x,8 7",
    ]
    with pytest.raises(InputError, match="line 3: the case's id is empty"):
        read_counts(line_list([cases[0], ("", ("A", 1, "x"))]), WITH_IDS.model_dump())
