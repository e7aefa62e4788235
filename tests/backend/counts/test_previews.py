"""What a preview says, what is remembered, and exports that hold only a part of each total."""

from dataclasses import replace

from forewarn.files.options import ImportSettings
from forewarn.files.source import Source
from forewarn_backend.counts import pushing
from forewarn_dashboard.data.preview import fingerprint
from tests.support import build, pages, town
from tests.support.calls import HEADER, bearer, called, post, stored

VISIT = "mrn,zip,date\n771,L001,2024-01-30\n"


def test_a_preview_shows_what_will_be_stored_and_what_is_surprising(api, anonymous):
    def surprises(body, **query):
        return " ".join(post(api, body, dry_run=True, **query).json()["outlook"]["surprises"])

    town.create(api)
    counts = town.counts(31, surge=[30])
    town.push(api, counts, stop=30)
    seen = post(api, VISIT + "772,L002,2024-01-29\n773,Unknown,2024-01-29", dry_run=True).json()
    was, outlook = counts.values[:, 0].astype(int), seen["outlook"]
    assert f"{max(was[29, 1], was[28, 2])} becomes 1" in outlook["surprises"][0]
    assert (outlook["rows_left_out"], outlook["cases_left_out"]) == (1, 1)
    assert outlook["totals"][-1] == {
        "time": "2024-01-30",
        "stored": was[29].sum(),
        "after": was[29].sum() - was[29, 1] + 1,
    }
    assert [row["count"] for row in seen["sample"]] == [str(was[28, 1]), "1", "1", str(was[29, 2])]

    tenfold = replace(counts, values=10 * counts.values)
    start, last = counts.first, counts.last
    assert "10 times their values" in surprises(build.wide_csv(tenfold.between(start, last - 1)))
    assert "times the usual" in surprises(build.wide_csv(tenfold.between(last, last)))
    assert surprises(build.wide_csv(counts)) == ""  # an outbreak in one corner is no surprise
    wrong = surprises("location,time,stream,count\nL000,2019-01-01,other,9\n")
    assert "2019" in wrong
    assert '"other"' in wrong
    assert "15 stored counts" in surprises(HEADER + f"L000,2024-01-30,{was[29, 0]}", replace="span")

    feed = bearer(api, "feed")
    seen = anonymous.post("/api/v1/datasets/town/counts?dry_run=true", content=VISIT, headers=feed)
    assert (seen.json()["outlook"], len(seen.json()["sample"])) == (None, 1)
    assert api.get("/datasets/town").json()["revision"] == 1
    assert post(api, VISIT).json()["corrected"] == 1  # a program is never asked


def test_running_totals_do_not_stick_to_the_dataset(api):
    def file(day, counts):
        return HEADER + "".join(f"L000,2024-01-{day + i},{n}\n" for i, n in enumerate(counts))

    town.create(api)
    totals = Source(file(10, [100, 110]).encode(), "totals.csv")
    called(pushing.push, totals, import_settings=ImportSettings(cumulative=True), remember=True)
    post(api, file(12, [18, 22, 25, 27])).raise_for_status()
    assert [row.split(",")[3] for row in stored(api)] == ["10", "18", "22", "25", "27"]

    form = {"dataset": "town", "store": "yes"}
    files = {"file": ("plain.csv", file(16, [18, 22, 25, 27]))}
    answer = api.post("http://testserver/do/push-counts", data=form, files=files).text
    assert "chosen for totals.csv" in answer
    assert "Nothing was stored" in answer
    assert api.get("/datasets/town").json()["revision"] == 2


def test_a_dhis2_export_of_changes_corrects_only_its_own_categories(api):
    def total(*rows, **query):
        header = "dataelement,period,orgunit,categoryoptioncombo,value,deleted\n"
        post(
            api, header + "".join(f"mal,2024W5,L000,{r}\n" for r in rows), **query
        ).raise_for_status()
        return stored(api)[0].split(",")[3]

    town.create(api, cadence="week", import_settings={"duplicates": "sum"})
    assert total("u5,3,false", "o5,4,false") == "7"
    assert total("o5,9,false", dry_run=True) == "7"
    assert total("o5,5,false") == "8"
    api.post("/datasets/town/pushes/2/undo").raise_for_status()
    assert total("u5,2,false") == "6"
    assert total("u5,2,true") == "4"
    assert total("u5,1,false", replace="span") == "1"
    assert total("u5,1,true") == "0"


def test_the_previews_fields_settle_what_the_reader_asks(api):
    def send(**fields):
        form = {"dataset": "town", "checked": fingerprint(Source(text, "a.csv")), **fields}
        answer = api.post(
            "http://testserver/do/push-counts", data=form, files={"file": ("a.csv", text)}
        )
        return answer.json()["message"] or pages.text(answer.json()["show"]["preview"])

    api.put("/datasets/town", json={"cadence": "week"})
    api.put("/datasets/town/locations", content='id,x,y\n"N, Lake",0,0\n"S, Lake",1,0\n')
    text = b"state,county,week,cases,value\nN,Lake,5,,1\nS,Lake,5,-9,1\n"
    chosen = {"column-location": "county", "column-within": "state", "ignore_columns": "val*"}
    assert "Give “Year of the weeks” below" in send(**chosen)
    chosen |= {"year": "2024", "weeks": "iso", "blank": "zero"}
    assert "give “Codes for an unknown count” below: -9." in send(**chosen)
    assert send(**chosen, missing="-9", store="yes").startswith("Stored")
    assert stored(api) == [
        '"N, Lake",2024-01-29,count,0,observed',
        '"S, Lake",2024-01-29,count,,missing',
    ]
