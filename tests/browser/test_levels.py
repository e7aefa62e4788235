"""Extreme alerts on each page, and known events in a monitor's test."""

import csv

import pytest
from playwright.sync_api import expect

from tests.support import town
from tests.support.servers import eventually

pytestmark = pytest.mark.slow


def test_an_extreme_count_brings_a_closed_alert_back(officer, service, surge, names):
    page, api, dataset = officer, service.api, surge["dataset"]
    api.patch(f"/alerts/{surge['id']}", json={"verdict": "false_alarm"}).raise_for_status()
    counts = town.counts(days=161, surge=[158, 159, 160])
    counts.values[160, 0, 0] = 3000
    town.push(api, counts, first=160, name=dataset)
    eventually(lambda: town.alerts(api, dataset, level="extreme"), seconds=120)

    page.visit(f"/?dataset={dataset}")
    expect(page.locator(".headline.alarm")).to_contain_text("1 extreme alert open")
    for words in ("Extreme", "Needs attention again", "False alarm"):
        expect(page.locator(".alert").first).to_contain_text(words)
    with page.expect_download() as started:
        page.get_by_text("Alerts as CSV").click()
    with started.value.path().open(encoding="utf-8-sig") as file:
        assert {row["url"]: row["level"] for row in csv.DictReader(file)}[surge["url"]] == "extreme"
    page.visit(f"/report?dataset={dataset}")
    expect(page.locator(".extreme-card .tag.extreme")).to_be_visible()
    page.visit(f"/map?dataset={dataset}")
    expect(page.locator("#frame-panel .alert").first.locator(".tag.extreme")).to_be_visible()
    expect(page.locator(".marks .extreme")).to_have_count(1)

    page.goto(surge["url"])
    for words in ("at least 10 times what was expected", names["L000"], "3,000"):
        expect(page.locator(".extreme-card")).to_contain_text(words)
    expect(page.locator(".history")).to_contain_text("Turned extreme")
    page.get_by_role("button", name="Keep it closed").click()
    expect(page.get_by_role("button", name="Keep it closed")).to_have_count(0)
    page.visit(f"/?dataset={dataset}")
    expect(page.locator(".group", has_text="Ongoing").locator(".alert").first).to_contain_text(
        "Extreme"
    )


def test_a_monitors_form_switches_extremes_off(officer, service, surge):
    page, path = officer, f"/datasets/{surge['dataset']}/monitors/main"
    page.visit(f"/settings/monitor?dataset={surge['dataset']}&monitor=main")
    page.get_by_text("Advanced").click()
    page.get_by_label("Extreme counts").select_option("false")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#toasts")).to_contain_text("Saved")
    assert service.api.get(path).json()["fields"]["extreme"] is False
    expect(page.get_by_label("Extreme counts")).to_have_value("false")


def test_a_destination_takes_only_extreme_alerts(officer, service, receiver, afterwards):
    page, hook = officer, service.api.post("/webhooks", json={"url": receiver.url}).json()
    afterwards.callback(service.api.delete, f"/webhooks/{hook['id']}")
    page.visit(f"/settings/notification?id={hook['id']}")
    page.get_by_label("Extreme").check()
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#toasts")).to_contain_text("Saved")
    [saved] = [h for h in service.api.get("/webhooks").json()["items"] if h["id"] == hook["id"]]
    assert saved["levels"] == ["extreme"]


def test_typed_and_uploaded_events_are_replayed_and_kept(officer, service, surge, names, tmp_path):
    page, header, file = officer, "name,locations,first_period\n", tmp_path / "events.csv"
    service.api.patch(f"/alerts/{surge['id']}", json={"verdict": "confirmed"}).raise_for_status()
    file.write_text(f"{header}Long ago,L002 L003,2020-01-01\n")
    page.visit(f"/settings/monitor?dataset={surge['dataset']}&monitor=main")
    page.get_by_text("Events that you know of", exact=True).click()
    typed, start = page.locator("[name=events]"), page.get_by_role("button", name="Test this")
    typed.fill(f"{header}Fair,L999,2024-06-07")
    start.click()
    expect(page.locator(".problem:not(:empty)")).to_contain_text('line 2: location "L999"')

    fair = f"{header}{names['L004']},L000,2024-06-07\n"
    typed.fill(fair)
    page.get_by_label("Add events from a file").set_input_files(file)
    start.click()
    rows = page.locator("table", has_text="Known event").locator("tbody tr")
    expect(rows).to_have_count(3, timeout=300_000)
    expect(rows).to_contain_text([names["L004"], "Outside the span", "Confirmed alert"])
    expect(rows.first).to_contain_text("Named")
    expect(typed).to_have_value(f"{fair}Long ago,L002 L003,2020-01-01\n")
    page.reload()
    expect(typed).to_have_value(f"{fair}Long ago,L002 L003,2020-01-01\n")
