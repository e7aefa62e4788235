"""Makes the screenshots of the README and the manual, from a fresh demo.

Run it from the project's root: python -m scripts.take_screenshots
"""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect

from tests.support import build, town
from tests.support.browser import chromium
from tests.support.servers import Service, eventually

IMAGES = Path("docs/images")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as home,
        Service(Path(home), "demo") as demo,
        chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.set_default_timeout(600_000)
        expect.set_options(timeout=600_000)
        page.goto(demo.link)
        page.locator("#chart .legendtext").first.wait_for()
        save(page, "map")

        for name in ("simulated-region", "simulated-county"):
            query = {"dataset": name, "status": "open"}
            found = eventually(
                lambda q=query: demo.api.get("/alerts", params=q).json().get("items"), 600
            )
        page.goto(next(alert["url"] for alert in found if alert["monitor"]))
        expect(page.locator(".still-map .legend")).to_contain_text("Firm core")
        save(page, "alert", height=1180)
        page.get_by_role("link", name="See on the map").click()
        page.locator("#chart .legendtext").first.wait_for()
        save(page, "outbreak-map")
        page.goto(f"{demo.url}/?dataset=simulated-region")
        page.locator(".states").wait_for()
        save(page, "today", height=1170)
        page.goto(f"{demo.url}/trends?dataset=simulated-region&stream=ili&area=*")
        page.locator(".js-plotly-plot .scatterlayer .trace").first.wait_for(state="attached")
        save(page, "trends", height=600)

        town.create(demo.api, "clinics")
        page.goto(f"{demo.url}/setup?dataset=clinics")
        counts = build.wide_csv(town.counts()).encode()
        file = {"name": "visits.csv", "mimeType": "text/csv", "buffer": counts}
        page.locator("input[type=file]").first.set_input_files(file)
        page.get_by_role("button", name="Store these counts").wait_for()
        save(page, "upload", height=1000)


def save(page: Page, name: str, height: int = 800) -> None:
    page.set_viewport_size({"width": 1280, "height": height})
    page.wait_for_timeout(4000)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    # A palette makes the file a third of the size.
    small = picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(IMAGES / f"{name}.png", optimize=True)
    page.set_viewport_size({"width": 1280, "height": 800})


if __name__ == "__main__":
    main()
