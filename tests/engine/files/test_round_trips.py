import contextlib
import csv
import io
import random
from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forewarn.data.panel import MISSING, SUPPRESSED, Reports
from forewarn.data.periods import Calendar
from forewarn.errors import InputError
from forewarn.files.writing import counts_csv
from tests.engine.files.samples import cells, read
from tests.engine.files.saved import SAVED

IDS = ["01001", "NA", "1001", "Zürich", "a, b", 'the "Mall"', "x;y", "count", "1e5", "=A1", "#4"]
some_ids = st.lists(st.sampled_from(IDS), min_size=1, max_size=5, unique=True)


@given(
    ids=some_ids,
    cadence=st.sampled_from(["hour", "day", "week"]),
    zone=st.sampled_from(["UTC", "Pacific/Auckland", "Asia/Kolkata", "America/Sao_Paulo"]),
    start=st.sampled_from(["2018-02-17", "2018-11-03", "2024-04-06", "2024-09-28", "1969-12-30"]),
    weekday=st.integers(0, 6),
    periods=st.integers(2, 60),
    seed=st.integers(0, 99),
)
def test_what_is_printed_reads_back_the_same(ids, cadence, zone, start, weekday, periods, seed):
    calendar = Calendar(cadence, zone, weekday if cadence == "week" else 0)
    choices = [0.0, 1, 17, 1204, 2**31 - 1, MISSING, SUPPRESSED]
    values = np.random.default_rng(seed).choice(choices, (periods, 2, len(ids)))
    reports = Reports(calendar, calendar.parse(start), ("a", "b"), tuple(sorted(ids)), values)
    again = read("".join(counts_csv(reports)), timezone=zone).reports
    assert (again.calendar, again.first) == (calendar, reports.first)
    assert (again.streams, again.locations) == (reports.streams, reports.locations)
    np.testing.assert_array_equal(again.values, values)


@given(
    ids=some_ids,
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    spelling=st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %B %Y", "%b %d, %Y", "%Y%m%d"]
    ),
    is_wide=st.booleans(),
    has_title=st.booleans(),
    seed=st.integers(0, 99),
)
def test_counts_survive_any_way_of_saving(
    ids, delimiter, encoding, spelling, is_wide, has_title, seed
):
    chance = random.Random(seed)
    days = [date(2024, 2, 27) + timedelta(day) for day in range(5)]
    truth = {(id_, day): chance.randrange(3000) for id_ in ids for day in days}
    if is_wide:
        header = ["Date", *ids]
        rows = [[day.strftime(spelling), *(f"{truth[i, day]:,}" for i in ids)] for day in days]
    else:
        header = ["Site", "DATE", "Visits"]
        rows = [[id_, day.strftime(spelling), f"{n}.0"] for (id_, day), n in truth.items()]
    chance.shuffle(rows)
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [["Counts, 2024"]] * has_title + [header, *rows]
    )
    reading = read(text.getvalue().encode(encoding))
    assert cells(reading) == {(id_, day.isoformat()): n for (id_, day), n in truth.items()}


@pytest.mark.parametrize("form", SAVED)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(form):
    chance = random.Random(form)
    original = SAVED[form].encode() if isinstance(SAVED[form], str) else SAVED[form]
    for _ in range(25):
        data = bytearray(original)
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(data))
            data[place : place + chance.randint(0, 3)] = chance.choices(b'\n",;:-09T[{\xff\\ ', k=1)
        with contextlib.suppress(InputError):
            assert np.isfinite(read(bytes(data)).reports.values).all()
