import json

import numpy as np
import pytest

from forewarn.files.writing import counts_csv
from tests.engine.files.samples import HEADER, by_time, cells, read, refusal, said, series, workbook

DAY = "2024-03-01"


def days(counts):
    return series([f"2024-03-{day + 1:02}" for day in range(len(counts))], counts)


def values(counts, delimiter=",", **options):
    rows = days(counts).replace('","', f'"{delimiter}"').replace('A,"', f'A{delimiter}"')
    rows = rows.replace(HEADER, HEADER.replace(",", delimiter))
    return list(by_time(read(rows, **options)).values())


def test_unknown_and_suppressed_counts_are_never_zero():
    assert values(["", "X", "NA", "n/a", "-"]) == ["missing"] * 5
    assert values(["<5", "< 10", "*", "1-9", "Suppressed"]) == ["suppressed"] * 5


@pytest.mark.parametrize(
    ("texts", "delimiter", "right"),
    [
        (["1,204", "12.0", "1e3", "1,234,567", "1,23,456"], ",", [1204, 12, 1000, 1234567, 123456]),
        (["1 204", "1'204", "1\u202f204"], ",", [1204] * 3),
        (["12.000", "7.000"], ",", [12, 7]),
        (["12,000"], ",", [12000]),
        (["1.204", "12.000", "5"], ";", [1204, 12000, 5]),
        (["1,204", "5"], ";", [1204, 5]),
        (["12,000", "0,000"], ";", [12, 0]),
        (["1.204,0", "3,00"], ",", [1204, 3]),
    ],
)
def test_separators_are_read_for_the_whole_file(texts, delimiter, right):
    assert values(texts, delimiter) == right


def test_a_mark_that_could_be_either_needs_the_option():
    assert "--decimal" in str(refusal(days(["1.000", "950"])))
    assert values(["1.000", "950"], decimal="comma") == [1000, 950]
    assert "--decimal" in str(refusal(days(["1,204"]), fractional=True))
    assert values(["1,204", "0,5"], ";", fractional=True) == [1.204, 0.5]


@pytest.mark.parametrize(
    "text", ["-1", "\u22121", "1.5", "1.204", "12,34", "1_000", "inf", "1e999", "5%", "3000000000"]
)
def test_what_is_not_a_count_is_refused_with_its_line(text):
    assert [problem.line for problem in refusal(days(["1", text])).problems] == [3]


def test_the_same_key_with_another_count_is_refused_naming_both_lines():
    rows = series([DAY, "2024-03-02", DAY], [5, 1, 6])
    assert "line 4" in str(refusal(rows))
    assert "line 2" in str(refusal(rows))
    assert by_time(read(rows, duplicates="sum"))[DAY] == 11
    assert by_time(read(rows, duplicates="last"))[DAY] == 6
    assert by_time(read(series([DAY, DAY], [5, 5])))[DAY] == 5
    assert by_time(read(series([DAY, DAY], [5, "<5"]), duplicates="sum"))[DAY] == "suppressed"


def test_totals_and_unlocated_bins_are_reported_and_never_summed_with_their_parts():
    rows = "borough,date,age group,count\n" + "".join(
        f"{place},{DAY},{age},{count}\n"
        for place in ("Bronx", "Citywide", "Unknown")
        for age, count in (("0-17", 3), ("All ages", 10), ("18+", 7))
    )
    assert '"age group" differs' in str(refusal(rows))
    for options in ({"duplicates": "sum"}, {"where": {"Age_Group": "all ages"}}):
        for known in (None, ["Bronx"]):
            reading = read(rows, known=known, **options)
            assert cells(reading) == {("Bronx", DAY): 10}
            assert "Citywide" in said(reading)
            assert "Unknown" in said(reading)
    assert "Citywide" in read(rows, ["Bronx", "Citywide"], duplicates="sum").reports.locations


def test_an_id_is_matched_across_case_and_spaces_with_a_note():
    reading = read(series([DAY], location=" e38000001 "), known=["E38000001"])
    assert reading.reports.locations == ("E38000001",)
    assert "e38000001" in said(reading)


@pytest.mark.parametrize("skip_unknown", [False, True])
def test_an_id_that_lost_its_zero_gets_a_hint(skip_unknown):
    error = refusal(series([DAY], location="1001"), known=["01001"], skip_unknown=skip_unknown)
    assert '"01001": a spreadsheet may have dropped' in str(error)


def test_unknown_locations_are_refused_unless_skipped():
    rows = series([DAY]) + f"B,{DAY},2\n"
    assert "--skip-unknown" in str(refusal(rows, known=["A"]))
    reading = read(rows, known=["A"], skip_unknown=True)
    assert (cells(reading), reading.rows) == ({("A", DAY): 1}, 2)
    assert '"B"' in said(reading)


@pytest.mark.parametrize(
    ("totals", "right"),
    [
        ([100, 103, 103, 110], [3, 0, 7]),
        ([100, 110, 90, 93, 96], [10, "missing", 3, 3]),
        ([100, 110, 0, 0, 130, 135], [10, "missing", "missing", "missing", 5]),
        ([100, 110, 1200, 130, 135], [10, "missing", "missing", 5]),
        ([100, 110, "", 130, 135], [10, "missing", "missing", 5]),
    ],
)
def test_running_totals_give_no_false_dip_or_surge(totals, right):
    assert values(totals, cumulative=True) == right


def test_a_skipped_day_of_running_totals_is_missing_even_for_cases():
    rows = days([10, 20, 30, 40]) + "B,2024-03-01,5\nB,2024-03-03,25\nB,2024-03-04,24\n"
    reading = read(rows, cumulative=True)
    assert not (reading.to_panel().values[:, 0, 1] >= 0).any()
    assert "gap" in said(reading)
    assert "fell" in said(reading)


@pytest.mark.parametrize(
    "rows",
    [
        f"time,N,S\n{DAY},1,2\n",
        f",date,year,N,S,Total\n1,{DAY},2024,1,2,3\n",
        f"when,N,S\n{DAY},1,2\n",
        f"location,{DAY}\nN,1\nS,2\n",
        f"id,date,count\nN,{DAY},1\nS,{DAY},2\n",
        f"spot,date,widgets\nN,{DAY},1\nS,{DAY},2\n",
        f"area_name,area_code,date,new_cases,total_cases\nx,N,{DAY},1,8\ny,S,{DAY},2,9\n",
    ],
)
def test_the_shape_of_a_table_is_worked_out(rows):
    assert cells(read(rows)) == {("N", DAY): 1, ("S", DAY): 2}


def test_a_wide_table_may_have_places_named_like_roles():
    rows = f"date,Station,Market\n{DAY},1,2\n2024-03-02,3,4\n"
    assert read(rows).reports.locations == ("Market", "Station")


def test_a_wide_tables_ids_may_look_like_times_or_their_names():
    reading = read(f"date,HR,KW,20010203\n{DAY},1,2,3\n")
    assert cells(reading) == {("HR", DAY): 1, ("KW", DAY): 2, ("20010203", DAY): 3}


def test_known_ids_pick_the_location_column():
    reading = read(f"state,county,date,count\nNY,Kings,{DAY},1\n", known=["Kings"])
    assert reading.columns == {"location": "county", "time": "date", "count": "count"}


@pytest.mark.parametrize(
    ("rows", "remedy"),
    [
        (f"state,county,date,count\nNY,Kings,{DAY},1\n", "--column location="),
        (f"location,date,cases,deaths\nA,{DAY},1,0\n", "--column count="),
        (f"location,date,ili,resp\nA,{DAY},1,0\n", "--column count="),
        (f"location,date,cum_cases\nA,{DAY},1\n", "--cumulative"),
        (f"location,onset date,report date,count\nA,{DAY},{DAY},1\n", "--column time="),
        (f"location,time\nA,{DAY}\n", "--line-list"),
        (f"{DAY},5,6\n2024-03-02,7,8\n", "no header"),
        (f"A,{DAY},5\nA,2024-03-02,7\n", "no header"),
    ],
)
def test_an_ambiguous_table_names_what_settles_it(rows, remedy):
    assert remedy in str(refusal(rows))


def test_several_count_columns_are_streams():
    reading = read(f"location,date,ili,resp\nA,{DAY},1,0\n", columns={"count": "ili,resp"})
    assert cells(reading) == {("A", DAY, "ili"): 1, ("A", DAY, "resp"): 0}


VISITS = (
    "MRN,DOB,Visit Date,Zip,Age,Temperature,Chief Complaint\n"
    f"SECRET1,1980-01-01,{DAY} 10:17,01001,44,38,SECRET cough\n"
    f'SECRET2,1990-01-01,{DAY} 23:59,01001,34,39,"SECRET, and\nmore"\n'
    "SECRET3,1970-01-01,2024-03-02 00:01,01002,54,37,SECRET\n"
    "SECRET4,1970-01-01,2024-03-02 08:00,,54,37,SECRET\n"
)


def test_a_line_list_is_counted_and_nothing_else_is_kept():
    reading = read(VISITS)
    assert cells(reading) == {("01001", DAY): 2, ("01002", "2024-03-02"): 1}
    assert reading.kind == "cases"
    assert "SECRET" not in repr(reading)


@pytest.mark.parametrize(
    "rows",
    [VISITS + "SECRET,5\n" + VISITS, VISITS.partition("\n")[2], VISITS.replace("10:17", "x")],
)
def test_a_refused_line_list_quotes_no_other_column(rows):
    assert "SECRET" not in str(refusal(rows))


def test_an_age_is_never_taken_for_the_count():
    assert cells(read(f"date,zip,age\n{DAY},01001,44\n")) == {("01001", DAY): 1}


def test_the_documented_recipes_read_their_exports():
    fluview = (
        "PERCENTAGE OF VISITS FOR INFLUENZA-LIKE-ILLNESS REPORTED BY SENTINEL PROVIDERS\n"
        "REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,AGE 0-4,ILITOTAL,TOTAL PATIENTS\n"
        "States,Ohio,2014,53,X,X,812,9000\nStates,Florida,2014,53,X,X,X,X\n"
    )
    assert cells(read(fluview, weeks="mmwr")) == {
        ("Ohio", "2014-12-28"): 812,
        ("Florida", "2014-12-28"): "missing",
    }
    dhis2 = (
        "dataelement,period,orgunit,categoryoptioncombo,value,lastupdated\n"
        "mal,2004W10,ouA,under5,3,2004-03-09\nmal,2004W10,ouA,over5,4,2004-03-09\n"
    )
    as_json = {
        "period": "2004W10",
        "orgUnit": "ouA",
        "dataValues": [{"dataElement": "mal", "value": "7"}],
    }
    for export in (dhis2, json.dumps(as_json)):
        assert cells(read(export, duplicates="sum")) == {("ouA", "2004-03-01", "mal"): 7}
    names, row = ["Data", "Period", "Organisation unit", "Value"], ["mal", "2004W10", "ouA", "7"]
    analytics = {"headers": [{"column": name} for name in names], "rows": [row]}
    for export in (f"{','.join(names)}\n{','.join(row)}", json.dumps(analytics)):
        assert cells(read(export, columns={"stream": "Data"})) == {("ouA", "2004-03-01", "mal"): 7}
    weekly = "timeResolution,geographyregion,count\n2014-53,OH_Lake,2\n"
    assert cells(read(weekly, weeks="mmwr")) == {("OH_Lake", "2014-12-28"): 2}
    table = f"timeResolution,geographyzipcode,count\n{DAY},01001,2\n"
    assert cells(read(table)) == {("01001", DAY): 2}
    details = "Date,Time,HospitalName,ZipCode,Region,C_BioSense_ID,Age,ChiefComplaintOrig\n"
    details += '03/01/2024,10:17 AM,General,01001,MA_Hampden,x,4,"cough,\nfever"\n' * 2
    columns = {"location": "ZipCode", "time": "Date"}
    visits = read(details, line_list=True, columns=columns, date_order="mdy")
    assert cells(visits) == {("01001", DAY): 2}


def test_a_formula_stays_text_in_a_spreadsheet_and_reads_back():
    reading = read(f"location,time,stream,count\n=1+1,{DAY},@x,3\n")
    printed = "".join(counts_csv(reading.reports))
    assert printed.splitlines()[1] == f"'=1+1,{DAY},'@x,3,observed"
    assert cells(read(printed)) == {("=1+1", DAY, "@x"): 3}


def test_a_negative_number_is_no_formula():
    assert f"\n-1,{DAY}," in "".join(counts_csv(read(f"location,time,count\n-1,{DAY},3\n").reports))


@pytest.mark.parametrize(("kind", "right"), [("cases", [3, 0]), ("sensor", [3, np.nan])])
def test_a_location_with_no_row_at_all_is_zero_only_for_cases(kind, right):
    panel = read(f"location,time,count\nA,{DAY},3\n", known=["A", "B"], kind=kind).to_panel()
    np.testing.assert_array_equal(panel.at_locations(["A", "B"]).values.ravel(), right)


@pytest.mark.parametrize("other", ["MILL END", "Mill\xa0End", "Mill End.", "\uff2dill End"])
def test_a_second_spelling_does_not_split_a_series_unless_both_report_at_once(other):
    rows = f"Mill End,2024-03-01,1\n{other},2024-03-02,2\nMill End,2024-03-03,3\n"
    joined = read("location,time,count\n" + rows)
    assert joined.reports.locations == ("Mill End",)
    assert "another spelling" in said(joined)
    streams = read("stream,time,count,location\n" + rows.replace("\n", ",A\n"))
    assert streams.reports.streams == ("Mill End",)
    apart = read(f"location,time,count\n{rows}{other},2024-03-01,4\n")
    assert (len(apart.reports.locations), "kept as separate" in said(apart)) == (2, True)


def test_an_id_with_and_without_its_zero_is_pointed_out():
    assert '"01001", "1001"' in said(read(f"location,time,count\n01001,{DAY},1\n1001,{DAY},2\n"))


@pytest.mark.parametrize("remark", ["", "rain"])
def test_a_wide_table_may_have_a_column_of_remarks(remark):
    reading = read(f"date,A,B,Remarks\n{DAY},1,2,{remark}\n2024-03-02,3,4,{remark}\n")
    assert reading.reports.locations == ("A", "B")
    assert '"Remarks"' in said(reading)


def test_each_unknown_heading_is_refused_once_and_dots_match_spaces():
    wide = f"date,New.York,X1,X2\n{DAY},1,2,3\n2024-03-02,4,5,6\n"
    assert len(refusal(wide, known=["New York"]).problems) == 2
    assert read(wide, known=["New York"], skip_unknown=True).reports.locations == ("New York",)


def test_a_long_table_with_no_locations_is_one_series_unless_its_times_repeat():
    assert "one series" in said(read(f"time,Count\n{DAY},3\n"))
    assert "no location column" in str(refusal(f"time,Count\n{DAY},3\n{DAY},3\n"))


def test_a_workbooks_text_follows_the_decimal_option():
    book = workbook([["location", "time", "count"], ["A", DAY, "1.000"], ["B", DAY, 950]])
    assert "--decimal" in str(refusal(book))
    assert cells(read(book, decimal="comma")) == {("A", DAY): 1000, ("B", DAY): 950}
