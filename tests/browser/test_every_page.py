"""Each page, light on a desktop and dark on a phone: accessible, and no wider than the screen."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.servers import eventually

pytestmark = pytest.mark.slow

UNDRAWN = ".graph:not(:has(svg)), .still-map:empty, #timeline:empty, #chart:empty"
OPEN_FOLDS = "document.querySelectorAll('.fold').forEach((fold) => (fold.open = true))"
OVERFLOW = "document.documentElement.scrollWidth - innerWidth"
# Only these are sent back: the rest of axe's report takes Playwright long to copy.
VIOLATIONS = "axe.run({resultTypes: ['violations']}).then((report) => report.violations)"


@pytest.mark.parametrize(
    ("scheme", "width"), [pytest.param("light", 1360, marks=pytest.mark.further), ("dark", 375)]
)
def test_axe_finds_nothing_serious_and_nothing_overflows(officer, service, surge, scheme, width):
    page, own, faults = officer, f"dataset={surge['dataset']}", []
    hook = service.api.post("/webhooks", json={"url": "http://127.0.0.1:9/", "datasets": ["none"]})
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": width, "height": 800})
    views = ("completeness", "delay", "notices", "revisions", "upload", "sources", "settings")
    for path in (
        *("/", f"/report?{own}", f"/alert?id={surge['id']}", f"/map?{own}", "/new", "/nowhere"),
        *(f"/setup?{own}", f"/studies?{own}", *(f"/data?{own}&view={view}" for view in views)),
        f"/data?{own}&view=sources&new=sftp",
        *(f"/trends?{own}&area=*", f"/trends?{own}&view=seasons", f"/bulletins?{own}"),
        *("/settings", f"/settings/monitor?{own}", f"/settings/monitor?{own}&monitor=main"),
        *(f"/settings/{tab}" for tab in ("notifications", "people", "keys", "audit")),
        f"/settings/notification?id={hook.json()['id']}",
    ):
        page.visit(path)
        expect(page.locator("h1")).to_be_attached()
        expect(page.locator("h1")).not_to_have_text("This page cannot be shown")
        eventually(lambda: not page.locator(UNDRAWN).count())
        page.evaluate(OPEN_FOLDS)
        page.evaluate(Axe().axe_script)
        faults += [
            (path, found["id"], found["nodes"][0]["html"][:200])
            for found in page.evaluate(VIOLATIONS)
            if found["impact"] in ("serious", "critical")
        ]
        if (extra := page.evaluate(OVERFLOW)) > 0:
            faults.append((path, f"{extra} px too wide"))
    service.api.delete(f"/webhooks/{hook.json()['id']}")
    assert faults == []
