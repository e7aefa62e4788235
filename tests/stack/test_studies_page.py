"""Studies from the dashboard, on real workers."""

import csv
import json

import pytest
from playwright.sync_api import expect

from forewarn_cli.demo import county, districts
from tests.support.servers import eventually
from tests.support.town import CSV

pytestmark = pytest.mark.slow

DATASET = "/datasets/districts"
MARKUP = "=<b>Odd</b> & co"  # the name of an unusual area


@pytest.fixture(scope="module")
def names(service):
    """Loads the demo's weekly counts, and gives each area's name."""
    api, areas = service.api, json.loads(county.locations_file().data)
    named = {area["properties"]["id"]: area["properties"] for area in areas["features"]}
    named[districts.UNUSUAL[-1]]["name"] = MARKUP
    api.put(DATASET, json={"cadence": "week", "stale_after_minutes": 0}).raise_for_status()
    api.put(f"{DATASET}/locations", json=areas).raise_for_status()
    counts = districts.counts_file().data
    api.post(f"{DATASET}/counts", content=counts, headers=CSV).raise_for_status()
    yield {id_: area["name"] for id_, area in named.items()}
    api.delete(DATASET).raise_for_status()


def open_form(service, page, button):
    page.goto(service.fresh_link())
    page.get_by_role("link", name="Studies").click()
    page.get_by_role("link", name=button).click()
    page.wait_for_url("**/studies?new=*")
    page.goto(f"{page.url}&dataset=districts")


def test_a_trend_study_ranks_the_unusual_areas_and_draws_each(service, page, names):
    open_form(service, page, "Find unusual trends")
    page.get_by_label("What to study").select_option("asthma")
    page.get_by_role("button", name="Start the study").click()

    expect(page.get_by_text("Flagged 5 of 80 areas")).to_be_visible(timeout=180_000)
    flagged = page.get_by_role("row").filter(has_text="Flagged").get_by_role("button")
    assert set(flagged.all_inner_texts()) == {names[id_] for id_ in districts.UNUSUAL}
    expect(page.get_by_role("row").filter(has_text="R-hat")).to_contain_text("Yes")
    expect(page.locator("#study-map canvas").first).to_be_visible()
    page.get_by_role("button", name=MARKUP).click()
    expect(page.locator("#study-area h2")).to_have_text(MARKUP)
    expect(page.locator("#study-area .legendtext")).to_contain_text(["All areas", "This area"])

    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV").click()
    saved = download.value.path().read_bytes().decode("utf-8-sig")
    assert saved.startswith("location,name,probability,flagged,periods_observed\n")
    rows = list(csv.DictReader(saved.splitlines()))
    assert {row["location"] for row in rows[:5]} == set(districts.UNUSUAL)
    assert (len(rows), f"'{MARKUP}" in {row["name"] for row in rows}) == (80, True)

    study = page.url.rpartition("study=")[2]
    service.api.delete(f"/jobs/{study}").raise_for_status()
    flagged.first.click()
    expect(page.locator("#study-area")).to_have_text(f"There is no study {study}.")


def test_a_scheduled_forecast_has_a_slider_and_raises_an_alert(service, page, names):
    open_form(service, page, "Forecast a threshold")
    page.get_by_label("What to study").select_option("flu")
    page.locator("[name=threshold]").fill("300")
    page.get_by_label("The threshold is").select_option("100000")
    page.get_by_text("Repeat it as counts arrive").click()
    page.get_by_label("Alert when an area is").select_option("0.8")
    page.get_by_role("button", name="Start the study").click()
    expect(page.locator("form .problem")).to_contain_text("Give its schedule a name")
    page.get_by_label("Name of the schedule").fill("flu")
    page.get_by_role("button", name="Start the study").click()

    page.get_by_role("link", name="Threshold forecast: flu").click()
    label = page.locator("#study-map output")
    expect(label).to_have_text("Forecast: week of 15 Dec 2025", timeout=180_000)
    page.get_by_role("slider").press("ArrowLeft")
    expect(label).to_have_text("Week of 8 Dec 2025")
    [alert] = service.api.get("/alerts", params={"dataset": "districts"}).json()["items"]
    flagged = page.get_by_role("row").filter(has_text="Flagged").get_by_role("button")
    assert flagged.all_inner_texts() == [names[id_] for id_ in alert["locations"]]


def test_a_running_study_shows_its_progress_and_can_be_cancelled(service, page, names):
    study = service.api.post(f"{DATASET}/studies", json={"stream": "flu", "draws": 20_000}).json()
    eventually(lambda: service.api.get(f"/jobs/{study['id']}").json()["share_done"], seconds=300)
    page.goto(service.fresh_link())
    page.goto(f"{service.url}/studies?study={study['id']}")
    expect(page.locator("#study-progress")).to_contain_text("Fitting the model")
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("The study was cancelled.")).to_be_visible()
