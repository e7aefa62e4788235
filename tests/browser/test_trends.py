"""From Today to this season against the last five."""

import pandas as pd
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.slow
LINES = "document.querySelector('.js-plotly-plot').data"


def test_one_states_seasons_are_four_clicks_from_today(officer, service, reference, afterwards):
    page, api, file = officer, service.api, reference / "data/us_ilinet/ILINet.csv.gz"
    columns = {"location": "REGION", "count": "ILITOTAL", "denominator": "TOTAL PATIENTS"}
    settings = {"columns": columns, "weeks": "mmwr", "missing": ["X"]}
    api.put("/datasets/ili", json={"cadence": "week", "import_settings": settings})
    afterwards.callback(api.delete, "/datasets/ili")
    api.post("/datasets/ili/counts", content=file.read_bytes()).raise_for_status()

    page.visit("/?dataset=ili")
    page.locator(".states").get_by_role("link", name="ili").click()
    page.get_by_role("link", name="Seasons").click()
    expect(page.get_by_label("First week")).to_be_visible()
    page.get_by_label("Area", exact=True).select_option(label="Texas")
    expect(page.locator(".card h2").first).to_contain_text("Texas")
    expect(page.locator(".legendtext")).to_have_count(6)
    drawn = {
        line["name"]: dict(zip(line["x"], line["y"], strict=True)) for line in page.evaluate(LINES)
    }

    texas = pd.read_csv(file, header=1, na_values="X").query("REGION == 'Texas'")
    texas["percent"] = 100 * texas["ILITOTAL"] / texas["TOTAL PATIENTS"]
    for year in range(2014, 2020):
        own = texas.query("(YEAR == @year and WEEK >= 40) or (YEAR == @year + 1 and WEEK < 40)")
        season = {
            int(week): y for week, y in drawn[f"{year}/{year % 100 + 1}"].items() if y is not None
        }
        assert season == pytest.approx(own.set_index("WEEK")["percent"].to_dict(), abs=1e-3)

    thresholds = page.locator(".card", has_text="Thresholds")
    expect(thresholds).to_contain_text("from 9 earlier seasons")
    page.get_by_role("link", name="Leave out 2017/18").click()
    expect(thresholds).to_contain_text("from 8 earlier seasons")
    page.get_by_label("Name", exact=True).fill("Texas & co")
    page.get_by_role("button", name="Save the view").click()
    expect(page.get_by_role("heading", name="Saved as Texas & co")).to_be_visible()
    with page.expect_download() as started:
        page.locator(".modebar-btn").click()
    assert started.value.path().read_bytes().startswith(b"\x89PNG")
