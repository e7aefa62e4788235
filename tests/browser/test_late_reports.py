"""Late reports on the Data page and in an alert, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.support import late_town, town
from tests.support.servers import eventually

pytestmark = [pytest.mark.slow, pytest.mark.further]


def test_an_officer_sees_the_delay_and_what_an_alert_will_come_to(
    service, officer, afterwards, configure
):
    api = service.api
    town.create(api, "late", stale_after_minutes=0)
    afterwards.callback(api.delete, "/datasets/late")
    configure(database_url=service.database_url)
    late_town.push_with_dates(late_town.rows(surge=[97, 98, 99]), "late")
    town.watch(api, "late", alert_every_days=365)

    officer.visit("/data?dataset=late&view=delay")
    slowest = officer.locator(".card", has_text="Delay by location").locator("tbody tr")
    expect(slowest.filter(has_text="Getting slower")).to_contain_text(late_town.SLOWING)
    officer.get_by_role("link", name="Test on this history").click()
    expect(officer.get_by_text("for doing nothing")).to_be_visible()
    expect(officer.locator(".graph .scatterlayer .trace")).to_be_visible()
    officer.screenshot(path="test-results/delay.png", full_page=True)

    [alert] = eventually(lambda: town.alerts(api, "late", status="open"), seconds=300)
    officer.visit(f"/alert?id={alert['id']}")
    expect(officer.locator("#page")).to_contain_text("so far; probably")
    expect(officer.locator(".graph")).to_contain_text("Incomplete")
    expect(officer.locator(".graph")).to_contain_text("Probably, in the end")
    officer.screenshot(path="test-results/late-alert.png", full_page=True)
