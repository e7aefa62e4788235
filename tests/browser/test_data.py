"""The Data page, in a real browser."""

from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from tests.support import town

pytestmark = pytest.mark.slow


def test_completeness_shows_who_is_silent_by_stream(service, officer, afterwards):
    api, ids = service.api, town.GEOGRAPHY.locations.ids
    town.create(api, "gaps")
    afterwards.callback(api.delete, "/datasets/gaps")
    stops = {"fever": [0] * 7 + [5] * 9, "<b>rash</b>": [0] * 15 + [20]}
    rows = (
        f"{id_},{date(2024, 3, 31) - timedelta(back)},{stream},20\n"
        for stream, days in stops.items()
        for id_, stopped in zip(ids, days, strict=True)
        for back in range(stopped, 60)
    )
    body = "location,time,stream,count\n" + "".join(rows)
    api.post("/datasets/gaps/counts", content=body, headers=town.CSV).raise_for_status()

    officer.visit("/data?dataset=gaps")
    expect(officer.locator(".figures")).to_contain_text("9 of 16")
    expect(officer.locator(".figures")).to_contain_text("96.6%")
    worst = officer.locator(".card", has_text="Gaps, worst first").locator("tbody tr")
    expect(worst).to_have_count(10)
    expect(worst.first).to_have_text("L015<b>rash</b>Mon 11 Mar 2024 Silent66.6%")
    expect(officer.locator(".graph").last).to_contain_text("L015 · <b>rash</b>")
    officer.screenshot(path="test-results/completeness.png", full_page=True)
    officer.get_by_label("Stream", exact=True).select_option(label="<b>rash</b>")
    expect(worst).to_have_count(1)
    expect(officer.locator(".figures")).to_contain_text("1 of 16")
