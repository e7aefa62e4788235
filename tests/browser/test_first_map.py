"""From nothing to an alert, with no terminal."""

from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from forewarn_backend.core.database import now
from tests.support import build, town

pytestmark = pytest.mark.slow


def drop(page, name, text, zone=0):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode("cp1252")}
    page.locator("input[type=file]").nth(zone).set_input_files(file)


def as_a_spreadsheet_saves_it(counts, days):
    lines = ["Date;Clinic;Visits"]
    for day in days:
        label = f"{date(2024, 1, 1) + timedelta(day):%d/%m/%Y}"
        pairs = zip(counts.locations, counts.values[day, 0], strict=True)
        lines += [f"{label};{id_};{count:.0f}" for id_, count in pairs]
    return "\r\n".join(lines)


def test_a_first_upload_leads_to_a_first_alert(officer, service):
    page = officer
    page.visit("/new")
    page.get_by_label("What is it called?").fill("Urgences été")
    page.get_by_label("time zone").fill("Mars/Olympus")
    page.get_by_role("button", name="Continue").click()
    expect(page.locator("form .problem")).to_contain_text('"Mars/Olympus" is not a time zone')
    page.get_by_label("time zone").fill("Europe/Paris")
    page.get_by_role("button", name="Continue").click()

    expect(page.get_by_role("heading", name="Set up Urgences-ete")).to_be_visible()
    drop(page, "clinics.csv", build.locations_csv(town.GEOGRAPHY))
    expect(page.get_by_role("heading", name="16 locations")).to_be_visible()
    drop(page, "visits.csv", as_a_spreadsheet_saves_it(town.counts(surge=[158, 159]), range(160)))
    expect(page.locator("#preview")).to_contain_text("2,560 rows")
    expect(page.get_by_label("Count column")).to_contain_text("Visits (guessed)")
    assert service.api.get("/datasets/Urgences-ete").json()["revision"] == 0
    page.get_by_role("button", name="Store these counts").click()

    page.get_by_label("How often can you look into an alert?").select_option("14")
    page.get_by_role("button", name="Start watching").click()
    page.get_by_role("link", name="Open the map").click(timeout=300_000)
    expect(page.locator("#frame-panel")).to_contain_text("busier than expected since 7 Jun")
    monitor = service.api.get("/datasets/Urgences-ete/monitors/default").json()
    assert monitor["settings"]["alert_every_days"] == 14

    page.visit("/?dataset=Urgences-ete")
    expect(page.locator(".headline")).to_contain_text("1 new alert to look into")


def test_a_file_that_reads_two_ways_asks_which_and_remembers(officer, service):
    page = officer
    town.create(service.api, "unclear")
    page.visit("/data?dataset=unclear&view=upload")
    drop(
        page, "visits.csv", as_a_spreadsheet_saves_it(town.counts(), [32]).replace("02/02", "03/02")
    )
    expect(page.locator("#preview")).to_contain_text("cannot be stored yet")
    expect(page.locator("#preview .callout")).to_contain_text("Order of dates")
    expect(page.get_by_role("button", name="Store these counts")).to_have_count(0)

    page.get_by_label("Order of dates").select_option("mdy")
    page.get_by_role("button", name="Store these counts").click()
    expect(page.locator("#toasts")).to_contain_text("16 new counts")
    assert service.api.get("/datasets/unclear").json()["first"] == "2024-03-02"

    drop(page, "more.csv", as_a_spreadsheet_saves_it(town.counts(), [33]))
    expect(page.locator("#preview")).to_contain_text("chosen for visits.csv")
    expect(page.get_by_label("Order of dates")).to_have_value("mdy")


def test_an_all_clear_is_given_only_when_a_monitor_can_see(officer, service):
    page, api = officer, service.api
    town.create(api, "calm")
    town.watch(api, "calm", alert_every_days=90)
    page.visit("/?dataset=calm")
    expect(page.locator(".headline.unknown")).to_contain_text("this is not an all-clear")

    town.push(api, town.counts(start=str(now().date() - timedelta(160))), name="calm")
    expect(page.locator(".headline.clear")).to_contain_text("All clear", timeout=300_000)


def test_satscans_files_by_year_lead_to_a_map_and_an_alert(officer, service, afterwards):
    page, places = officer, town.GEOGRAPHY.locations
    page.visit("/new")
    page.get_by_label("What is it called?").fill("registry")
    page.get_by_text("Every year").click()
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_role("heading", name="Set up registry")).to_be_visible()
    rows = zip(places.ids, places.xy, strict=True)
    drop(page, "towns.geo", "".join(f"{id_} {lat} {lon}\n" for id_, (lon, lat) in rows))
    expect(page.get_by_role("heading", name="16 locations")).to_be_visible()
    years = enumerate(town.counts(30, surge=[29]).values[:, 0], 1994)
    cases = (
        f"{id_} {row[i]:.0f} {year}\n" for year, row in years for i, id_ in enumerate(places.ids)
    )
    drop(page, "cancer.cas", "".join(cases))
    page.get_by_role("button", name="Store these counts").click()
    expect(page.get_by_label("How often can you look into an alert?")).to_have_value("7300")
    page.get_by_role("button", name="Start watching").click()
    page.get_by_role("link", name="Open the map").click(timeout=300_000)
    expect(page.locator("#frame-panel")).to_contain_text("busier than expected since 2023")

    page.visit("/data?dataset=registry&view=upload")
    drop(page, "towns.pop", "".join(f"{id_} 2000 900\n{id_} 2020 950\n" for id_ in places.ids), 3)
    expect(page.locator("#toasts")).to_contain_text("16 locations on 2 dates")
    afterwards.callback(service.api.delete, "/datasets/registry")
