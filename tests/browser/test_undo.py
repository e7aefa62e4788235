"""An officer is warned about a wrong file, stores it all the same, and takes it back."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_first_map import drop
from tests.support import build, town

pytestmark = pytest.mark.slow


def test_a_wrong_file_and_a_wrong_map_need_a_second_yes_and_can_be_undone(
    officer, service, afterwards
):
    page, api = officer, service.api
    town.create(api, "slips")
    afterwards.callback(api.delete, "/datasets/slips")
    counts = town.counts(60)
    town.push(api, counts, name="slips")
    before = [api.get(f"/datasets/slips/{part}").text for part in ("counts.csv", "locations")]

    page.visit("/data?dataset=slips&view=upload")
    rows = "".join(f"<b>{id_}</b>,{id_},2024-02-28,1\n" for id_ in counts.locations)
    drop(page, "<i>wrong</i>.csv", f"note,location,time,count\n{rows},L000,2021-12-20,3\n")
    preview = page.locator("#preview")
    expect(preview.locator(".callout.bad")).to_contain_text("becomes 1")
    expect(preview.locator(".callout.bad")).to_contain_text("dates in 2021. ")
    page.get_by_role("button", name="Store these counts").click()
    expect(page.locator("#toasts")).to_contain_text("Nothing was stored")
    expect(preview.locator(".graph .trace").first.locator(".point")).to_have_count(61)
    page.screenshot(path="test-results/preview.png", full_page=True)
    page.get_by_label("I have read the warnings").check()
    page.get_by_role("button", name="Store these counts").click()
    expect(page.locator("#toasts")).to_contain_text("16 corrected")

    expect(preview).to_be_empty()
    drop(page, "map.csv", build.locations_csv(town.GEOGRAPHY).replace("L015", "NEW"), 1)
    expect(page.locator("#map-preview")).to_contain_text('takes 1 location off the map: "L015"')
    page.get_by_label("I have read the warnings").check()
    page.screenshot(path="test-results/map-preview.png", full_page=True)
    page.get_by_role("button", name="Replace the map").click()
    expect(page.locator("#toasts")).to_contain_text("16 locations stored")

    page.visit("/data?dataset=slips&view=revisions")
    for file in ("<i>wrong</i>.csv", "map.csv"):
        row = page.get_by_role("row").filter(has_text=file)
        row.get_by_role("button", name="Undo").click()
        expect(row).to_contain_text("Undone by")
    expect(page.get_by_role("button", name="Reverse")).to_have_count(2)
    assert [api.get(f"/datasets/slips/{p}").text for p in ("counts.csv", "locations")] == before

    for day in range(60, 106):
        api.post(
            "/datasets/slips/counts", content=f"time,L000\n2024-01-01,{day}"
        ).raise_for_status()
    page.reload()
    expect(page.get_by_text("Revisions 51 to 2 of 51")).to_be_visible()
    page.get_by_role("link", name="Older").click()
    expect(page.get_by_text("Revisions 1 to 1 of 51")).to_be_visible()
    page.get_by_role("link", name="Newer").click()
    page.get_by_role("link", name="16", exact=True).first.click()
    expect(page.get_by_text("1 to 17 of 17 in revision 4")).to_be_visible()
