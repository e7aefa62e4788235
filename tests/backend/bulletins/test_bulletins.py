import io
import os
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from forewarn.bulletin import summary
from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.bulletins.due import queue_due_bulletins
from forewarn_backend.bulletins.gathering import gather
from forewarn_backend.bulletins.schemas import BulletinIn
from forewarn_backend.core.database import transaction
from forewarn_backend.trends import reading
from tests.backend.bulletins.reading import PATH, make, pdf_of, rows, texts, word_of
from tests.support import diseases, late_town, pages, town
from tests.support.calls import bearer
from tests.support.command import forewarn
from tests.support.work import work

SETTINGS = "/datasets/ed/bulletin-settings"
# Nine weeks and two days. In the ninth week flu rises at one clinic in the West.
COUNTS = diseases.counts((40, "stream == 'flu' and location == 'A' and 60 <= day"), days=65)
LAST_WEEK = COUNTS.query("'2024-02-26' <= time <= '2024-03-03'")
ARABIC = "ارتفعت الحالات"
MARKUP = '= #panic("x") *bold* $x$ <w:p> &amp; // {{a}}'


def unwatched(api, counts=COUNTS, places=diseases.CLINICS, **settings):
    api.put("/datasets/ed", json={"cadence": "day", **settings}).raise_for_status()
    if places is not None:
        api.put("/datasets/ed/locations", content=places.to_csv(index=False)).raise_for_status()
    keys = [key for key in ("location", "time", "stream") if key in counts]
    diseases.push(api, counts.groupby(keys, as_index=False)["count"].sum(min_count=1))


def key_for(api, *areas):
    made = api.post("/keys", json={"name": "own", "role": "officer", "areas": areas}).json()
    return {"Authorization": f"Bearer {made['key']}"}


def picture(kind="PNG", size=(60, 20)):
    Image.new("RGB", size, "navy").save(saved := io.BytesIO(), kind)
    return saved.getvalue()


def test_both_files_give_the_weeks_figures_and_verdicts_and_an_area_only_its_own(api):
    diseases.create(api, COUNTS)
    work()
    [alert] = (a for a in town.alerts(api, "ed", status="open") if a["locations"] == ["A"])
    verdict = {"verdict": "confirmed", "event_type": "School outbreak"}
    api.patch(f"/alerts/{alert['id']}", json=verdict).raise_for_status()
    api.post("/datasets/ed/notes", json={"day": "2024-02-27", "text": "Schools reopened"})
    api.post("/datasets/ed/notes", json={"day": "2024-03-04", "text": "A later note"})

    made = make(api, commentary="We are testing.")
    flu = LAST_WEEK.query("stream == 'flu'").groupby("location")["count"].sum()
    assert made["title"] == "Week 9 of 2024: 26 February to 3 March 2024"
    for text in texts(api, made):
        assert f"This week's count was {flu.sum():,}, above the expected range" in text
        assert "1 confirmed" in text
        assert all(part in text for part in ("School outbreak", "We are testing.", "reopened"))
        assert "A later note" not in text
    word = word_of(api, made)
    assert rows(word, "Highest")["1. Clinic A"][0] == str(flu["A"])
    assert len(word.inline_shapes) == 3  # two streams and the map

    east = key_for(api, "East")
    own = make(api, east)
    assert own["areas"] == ["East"]
    assert "all-clear" not in own["summary"]
    for text in texts(api, own):
        assert f"count was {flu[['D', 'E', 'F']].sum():,}" in text
        assert not any(part in text for part in ("Clinic A", "Clinic B", "School outbreak"))
    assert [each["id"] for each in api.get(PATH, headers=east).json()["items"]] == [own["id"]]
    for ending in ("", ".pdf", ".docx"):
        assert api.get(f"{PATH}/{made['id']}{ending}", headers=east).status_code == 404
    assert api.delete(f"{PATH}/{made['id']}", headers=east).status_code == 404
    assert api.post(PATH, json={"areas": ["West"]}, headers=east).status_code == 422
    assert "Letterhead" not in pages.text(pages.shown(api, "/bulletins", "", **east))


def test_small_counts_are_masked_whoever_asks_and_an_unmasked_one_is_kept_from_viewers(api):
    unwatched(api, places=diseases.CLINICS.assign(population=1000))
    before, viewer = make(api), bearer(api, "viewer")
    assert api.get(f"{PATH}/{before['id']}.pdf", headers=viewer).status_code == 200
    api.put("/datasets/ed", json={"cadence": "day", "mask_below": 5}).raise_for_status()

    word = word_of(api, after := make(api, map_stream="pertussis"))
    cells = LAST_WEEK.query("stream == 'pertussis'").groupby(["location", "time"])["count"].sum()
    assert cells.max() < 5
    hidden = (cells > 0).sum()
    assert rows(word, "Stream")["Pertussis"][0] == f"{hidden} to {4 * hidden}"
    for rate, count, _ in rows(word, "Highest").values():
        assert rate == " to ".join(f"{100 * int(end):,}" for end in count.split(" to ")) != count
        assert " to " in count
    assert [each["id"] for each in api.get(PATH, headers=viewer).json()["items"]] == [after["id"]]
    assert api.get(f"{PATH}/{before['id']}.docx", headers=viewer).status_code == 404
    assert api.get(f"{PATH}/{before['id']}.docx").status_code == 200


def test_it_is_of_one_revision_though_a_push_comes_meanwhile_and_it_stays_so(api, monkeypatch):
    unwatched(api)
    load = reading.cells_of

    def load_after_a_push(*arguments):
        monkeypatch.setattr(reading, "cells_of", load)
        diseases.push(api, LAST_WEEK.query("age == '65+'").drop(columns="age").assign(count=1000))
        return load(*arguments)

    monkeypatch.setattr(reading, "cells_of", load_after_a_push)
    first, second = make(api), make(api)
    assert (first["revision"], second["revision"]) == (1, 2)
    total = LAST_WEEK.query("stream == 'flu'")["count"].sum()
    flu = [rows(word_of(api, each), "Stream")["Flu"][0] for each in (first, second)]
    assert flu == [f"{total:,}", "42,000"]
    assert "from revision 1 of" in texts(api, first)[0]


def test_any_script_prints_and_markup_stays_text(api):
    names = ["臺北市", "مستشفى الملك", "서울", "दिल्ली", MARKUP, "ལྷ་ས"]  # the last has no font
    unwatched(api, COUNTS.replace({"flu": "<svg>&"}), diseases.CLINICS.assign(name=names))
    api.put(SETTINGS, json={"department": "衛生局 #x"}).raise_for_status()
    api.put(f"{SETTINGS}/logo", content=picture("JPEG")).raise_for_status()

    made = make(api, commentary=f"{MARKUP}\x07\u202e\r\n\r\n{ARABIC}")
    for text in texts(api, made):
        assert all(part in text for part in (MARKUP, "衛生局 #x", "臺北市", "<svg>&"))
        assert "\u202e" not in text
    pdf, word = pdf_of(api, made), word_of(api, made)
    fonts = " ".join(f["/BaseFont"] for p in pdf.pages for f in _values(p["/Resources"]["/Font"]))
    assert all(script in fonts for script in ("CJK", "Arabic", "Devanagari"))
    assert [image.image.size for image in pdf.pages[0].images] == [(60, 20)]
    assert [p.text for p in word.paragraphs if p._p.xpath(".//w:bidi")] == [ARABIC]


def _values(dictionary):
    return [value.get_object() for value in dictionary.values()]


def test_missing_counts_and_the_lack_of_a_monitor_are_no_good_news(api):
    gone = COUNTS.eval("stream == 'flu' and location < 'D' and time >= '2024-02-26'")
    unwatched(api, COUNTS.assign(count=COUNTS["count"].mask(gone).astype("Int64")))
    made = make(api)
    assert "Flu: direction unclear." in made["summary"]
    assert "not an all-clear. No monitor watches" in made["summary"]
    assert "Counts missing: flu (21)." in texts(api, made)[0]
    assert "so far" in make(api, week="2024-03-05")["summary"]


@pytest.mark.parametrize(
    ("days", "monitor", "areas", "why"),
    [
        (8, {}, [], 'The monitor "main" had too few counts to check.'),
        (8, {"areas": ["West"]}, ["East"], "No monitor watches these counts"),
        pytest.param(63, {"streams": ["flu"]}, [], "watches pertussis.", marks=pytest.mark.further),
        pytest.param(63, {"areas": ["West"]}, [], "3 of 6 locations.", marks=pytest.mark.further),
        pytest.param(63, {}, [], None, marks=pytest.mark.further),
    ],
)
def test_a_quiet_week_is_an_all_clear_only_if_all_was_checked(api, days, monitor, areas, why):
    diseases.create(api, diseases.counts(days=days), monitor=monitor)
    work()
    with transaction() as session:
        unchecked = gather(session, SYSTEM, "ed", BulletinIn(areas=areas)).unchecked
    assert why in unchecked if why else unchecked is None


def test_thresholds_are_given_only_when_asked_for_and_equal_the_librarys(api):
    import forewarn

    weeks = pd.date_range("2012-10-01", "2020-01-20", freq="7D")
    height = 600 + 60 * ((weeks - pd.Timedelta(days=200)).year % 4)
    counts = 20 + height * np.exp(-(((weeks.day_of_year + 160) % 365 - 180) ** 2) / 1500)
    frame = pd.DataFrame(
        {"time": weeks, "location": "A", "stream": "flu", "count": counts.astype(int)}
    )
    unwatched(api, frame, None, cadence="week")
    assert "threshold" not in make(api)["summary"]

    api.put(SETTINGS, json={"thresholds_for": ["flu"], "seasons_left_out": [2015]})
    [wanted] = forewarn.run_thresholds(frame, without=[2015]).rows
    [text, _] = texts(api, make(api))
    assert f"above the epidemic threshold of {wanted['epidemic']:,.0f}" in text
    assert "Left out: 2015/16." in text
    assert f"A year earlier it was {frame['count'].iloc[-53]}." in text

    # A second location, whose last count is blank, may hold the epidemic.
    diseases.push(api, frame.assign(count=frame["count"].mask(frame.index > 380).astype("Int64")))
    diseases.push(api, frame.assign(location="B", count=1))
    with transaction() as session:
        told = str(summary.sentences(gather(session, SYSTEM, "ed", BulletinIn())))
    assert "count was 1." in told
    assert "threshold" not in told
    shown = pages.text(pages.shown(api, "/trends", "?view=seasons"))
    assert "Some counts of this week are missing" in shown
    assert "below the epidemic" not in shown


def test_a_schedule_makes_one_a_week_and_says_when_it_could_not(api):
    def tick(at):
        with transaction() as session:
            queue_due_bulletins(session, at)
        work()
        return api.get(PATH).json()["items"]

    unwatched(api, COUNTS.query("time < '2024-01-04'"), timezone="Asia/Taipei")
    due = datetime.fromisoformat(api.put(SETTINGS, json={"weekday": "friday"}).json()["next_at"])
    assert f"{pd.Timestamp(due).tz_convert('Asia/Taipei'):%A %H:%M}" == "Friday 08:00"
    assert tick(due) == []
    assert "was not made" in (shown := pages.text(pages.shown(api, "/bulletins")))
    assert "no finished week" in shown

    unwatched(api, timezone="Asia/Taipei")
    assert tick(due + timedelta(days=6)) == []
    [made] = tick(late := due + timedelta(days=22))
    assert (made["created_by"], made["last_day"]) == ("Forewarn", "2024-03-03")
    assert tick(late) == [made]
    assert "was not made" not in pages.text(pages.shown(api, "/bulletins"))
    assert api.put(SETTINGS, json={}).json()["next_at"] is None


def test_what_cannot_be_made_is_refused_with_the_reason(api):
    api.put("/datasets/ed", json={"cadence": "day"})
    assert "has no counts" in api.post(PATH).json()["detail"]
    unwatched(api)
    for wanted, reason in (
        ({"week": "9999-12-31"}, "They run from 2024-01-01 to 2024-03-05"),
        ({"areas": ["North"]}, 'The areas are "East", "West"'),
        ({"map_stream": "mumps"}, 'no stream "mumps"'),
        ({"commentary": "\0"}, "NUL"),
    ):
        answer = api.post(PATH, json=wanted)
        assert (answer.status_code, reason in answer.json()["detail"]) == (422, True), answer.text
    for logo in (b"<svg/>", picture()[:60], picture("GIF"), b""):
        assert "PNG or JPEG" in api.put(f"{SETTINGS}/logo", content=logo).json()["detail"]
    assert api.put(SETTINGS, json={"thresholds_for": ["mumps"]}).status_code == 422
    assert api.post(PATH, headers=bearer(api, "viewer")).status_code == 403
    assert api.get(PATH).json()["items"] == []


@pytest.mark.slow
@pytest.mark.further
def test_the_command_saves_both_files(api, tmp_path):
    unwatched(api)
    (words := tmp_path / "words.txt").write_text("From a file.")
    done = forewarn("bulletin", "ed", "--out", tmp_path, "--area", "West", "--commentary", words)
    assert done.returncode == 0, done.stderr
    [made] = api.get(PATH).json()["items"]
    assert (made["areas"], made["commentary"]) == (["West"], "From a file.")
    for kind in ("pdf", "docx"):
        saved = tmp_path / f"ed-2024-03-03-bulletin-1.{kind}"
        assert saved.read_bytes() == api.get(f"{PATH}/1.{kind}").content


@pytest.mark.further
def test_the_service_starts_without_the_bulletins_libraries(database):
    code = (
        "import sys, forewarn_worker.tasks, forewarn_cli.webapp as web; web.create(); "
        "sys.exit(str({'typst', 'docx'} & set(sys.modules)).removeprefix('set()') or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], env=os.environ, capture_output=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.further
@pytest.mark.parametrize(
    ("cadence", "rule", "periods", "mean", "title"),
    [
        ("hour", "h", 400, 3, "Week 2 of 2020: 6 to 12 January 2020"),
        ("week", "7D", 1, 3, "Week 1 of 2020: 1 to 7 January 2020"),
        ("day", "D", 800, 0, "Week 9 of 2022: 28 February to 6 March 2022"),
        ("month", "MS", 30, 3, "June 2022"),
        ("year", "YS", 3, 1e8, "2022"),
    ],
)
@pytest.mark.parametrize(
    "places", [None, diseases.CLINICS.assign(lon=1.5, lat=1.5)], ids=["no map", "one spot"]
)
def test_any_cadence_and_any_map_has_a_bulletin(api, cadence, rule, periods, mean, title, places):
    times = pd.date_range("2020-01-01", periods=periods, freq=rule)
    frame = pd.MultiIndex.from_product([["A", "B"], times], names=["location", "time"]).to_frame(
        False
    )
    frame["count"] = np.random.default_rng(0).poisson(mean, len(frame))
    unwatched(api, frame, places, cadence=cadence, timezone="Pacific/Auckland")
    assert all(title in text for text in texts(api, make(api)))


@pytest.mark.further
def test_a_week_that_is_still_arriving_says_what_it_will_come_to(api):
    town.create(api, "ed")
    late_town.push_with_dates(late_town.rows(), "ed")
    town.watch(api, "ed")
    work()
    summary = make(api)["summary"]
    assert "so far, and is likely to end at" in summary
    assert "falling" not in summary
