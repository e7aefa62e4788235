"""Tables of one shape that could pass for another."""

import json

import pytest

from forewarn.files.places import read_locations, read_streets
from tests.engine.files.samples import cells, read, refusal, said, series, source

FIRST, SECOND = "2024-03-01", "2024-03-02"


@pytest.mark.parametrize("times", [(FIRST, SECOND), (f"{FIRST} 10:12", f"{SECOND} 18:43")])
@pytest.mark.parametrize("place", ["zip", "site"])
def test_a_line_list_of_numbers_with_no_time_repeated_is_not_wide(times, place):
    reading = read(f"date,{place},age\n{times[0]},15213,34\n{times[1]},15217,51\n")
    assert cells(reading) == {("15213", FIRST): 1, ("15217", SECOND): 1}


@pytest.mark.parametrize(
    ("place", "ids", "known"),
    [("site_id", ("1", "2"), None), ("site", ("01", "02"), None), ("site", ("1", "2"), ["1", "2"])],
)
def test_numbers_that_are_plainly_ids_are_not_a_places_counts(place, ids, known):
    reading = read(f"date,{place},flu\n{FIRST},{ids[0]},34\n{SECOND},{ids[1]},51\n", known)
    assert cells(reading) == {(ids[0], FIRST): 34, (ids[1], SECOND): 51}


def test_a_wide_table_with_row_totals_may_have_a_place_called_town():
    reading = read(f"date,Town,Park,Total\n{FIRST},5,7,12\n{SECOND},6,,6\n")
    assert cells(reading) == {
        ("Town", FIRST): 5,
        ("Park", FIRST): 7,
        ("Town", SECOND): 6,
        ("Park", SECOND): "missing",
    }


@pytest.mark.parametrize("town", ["Ayr", "15213"])
def test_a_long_table_may_have_a_total_beside_its_parts(town):
    assert cells(read(f"date,Town,Men,Women,Total\n{FIRST},{town},5,7,12\n")) == {(town, FIRST): 12}


@pytest.mark.parametrize("times", [(FIRST, FIRST), (f"{FIRST} 10:12", f"{FIRST} 18:43")])
def test_a_refusal_that_follows_from_a_guessed_count_offers_the_line_list(times):
    text = f"date,zip,acuity\n{times[0]},01001,3\n{times[1]},01001,2\n"
    assert "--line-list" in str(refusal(text))
    assert cells(read(text, line_list=True)) == {("01001", FIRST): 2}


@pytest.mark.parametrize(
    ("column", "values"),
    [("age_group", ("0-4", "5-17")), ("mrn", ("771", "772")), ("payer", ("public", "private"))],
)
def test_two_groups_with_the_same_count_are_not_one_row_given_twice(column, values):
    text = f"location,time,count,{column}\nA,{FIRST},5,{values[0]}\nA,{FIRST},5,{values[1]}\n"
    message = str(refusal(text))
    assert all(part in message for part in ("line 2", "line 3", column, "--duplicates"))
    assert values[1] not in message
    assert cells(read(text, duplicates="sum")) == {("A", FIRST): 10}


@pytest.mark.parametrize(
    ("column", "values"),
    [("row", ("1", "2")), ("exported", (FIRST, SECOND)), ("notes", ("", "resent")), ("sex", "Ff")],
)
def test_a_row_given_twice_may_differ_in_its_number_stamp_or_remark(column, values):
    text = f"location,time,count,{column}\nA,{FIRST},5,{values[0]}\nA,{FIRST},5,{values[1]}\n"
    assert cells(read(text)) == {("A", FIRST): 5}


def test_saturdays_given_as_mmwr_weeks_end_them():
    saturdays = read(series(["2024-03-02", "2024-03-09"]), weeks="mmwr")
    assert cells(saturdays) == {("A", "2024-02-25"): 1, ("A", "2024-03-03"): 2}
    assert "ends a week" in said(saturdays)
    assert not said(read(series(["2024-03-03", "2024-03-10"]), weeks="mmwr"))


def test_a_form_upload_is_told_to_send_the_file_itself():
    body = f'--x\r\nContent-Disposition: form-data; name="f"\r\n\r\n{series([FIRST])}\r\n--x--\r\n'
    assert "--data-binary" in str(refusal(body, media_type="multipart/form-data; boundary=x"))


@pytest.mark.parametrize(("length", "geographic"), [(60, False), (0.001, True)])
def test_a_small_drawing_of_streets_lies_on_the_locations_plane(length, geographic):
    line = source(json.dumps({"type": "LineString", "coordinates": [[0, 0], [length, 0]]}))
    locations = read_locations(source("id,x,y\nA,0,0\nB,50,0\n"))
    assert read_streets(line, locations=locations).geographic == geographic
