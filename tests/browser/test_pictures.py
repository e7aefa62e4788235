"""Maps on paper, and as pictures."""

import io

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from tests.support.servers import eventually

pytestmark = pytest.mark.slow

# The mean lightness, from 0 to 1, of what a map's canvas has painted.
LIGHTNESS = """() => {
  const canvas = document.querySelector(".leaflet-overlay-pane canvas");
  if (!canvas) return null;
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let [sum, painted] = [0, 0];
  for (let at = 0; at < data.length; at += 4) {
    if (data[at + 3] < 128) continue;
    sum += data[at] + data[at + 1] + data[at + 2];
    painted += 1;
  }
  return sum / painted / 765 || null;
}"""
# Printing takes the page as it is when the event's listeners have returned.
WHEN_PRINTED = f"() => {{ dispatchEvent(new Event('beforeprint')); return ({LIGHTNESS})(); }}"
NOTE_WRITING = """() => {
  const { fillText } = CanvasRenderingContext2D.prototype;
  window.written = [];
  CanvasRenderingContext2D.prototype.fillText = function (text, x, y, ...rest) {
    const at = this.getTransform().transformPoint({ x, y });
    window.written.push([text, at.x, at.y, this.measureText(text).width]);
    fillText.call(this, text, x, y, ...rest);
  };
}"""
# Names are written afresh at each move or change of theme, and the old ones linger unseen.
SAVE_AS_NAMES_CHANGE = """() => {
  dispatchEvent(new Event("themechange"));
  document.getElementById("save-png").click();
}"""


def test_a_map_prints_light_and_its_picture_is_whole(officer, service, surge):
    page, dataset = officer, surge["dataset"]
    credit = "Counts by the <b>Town Clinics</b> Trust, under CC BY 4.0. " * 4
    service.api.put(f"/datasets/{dataset}", json={"cadence": "day", "description": credit})
    for path in (f"/report?dataset={dataset}", f"/map?dataset={dataset}&monitor=main"):
        page.emulate_media(color_scheme="dark")
        page.visit(path)
        page.locator(".main-svg").first.wait_for()
        dark = eventually(lambda: page.evaluate(LIGHTNESS))
        printed = page.evaluate(WHEN_PRINTED)
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        assert page.evaluate(LIGHTNESS) == pytest.approx(dark, abs=0.01)
        page.pdf(path=f"test-results/printed-{path[1:4]}.pdf")
        page.emulate_media(color_scheme="light")
        expect(page.locator("html")).to_have_attribute("data-theme", "light")
        assert printed == pytest.approx(page.evaluate(LIGHTNESS), abs=0.01)
        assert abs(printed - dark) > 0.1

    page.evaluate(NOTE_WRITING)
    page.get_by_text("Export", exact=True).click()
    with page.expect_download() as download:
        page.get_by_text("Picture (PNG)").click()
    download.value.save_as("test-results/picture.png")
    pixels = imread(io.BytesIO(download.value.path().read_bytes()))[..., :3]
    written = page.evaluate("window.written")
    texts = [text for text, *_ in written]
    assert {"Alert", "Extreme", "Strongest", "No data"} < set(texts)
    assert credit.strip() in " ".join(texts)
    assert all(y < len(pixels) and 2 * width < pixels.shape[1] for _, _, y, width in written)
    # This name lies on the darkest colour, and is pale just beside its letters.
    [(x, y, width)] = [place for text, *place in written if text == "L005"]
    beside, below = pixels[int(y), int(x + width + 3)], pixels[int(y) + 30, int(x)]
    assert np.mean(beside) > 0.75 > 0.6 > np.mean(below)


def test_a_picture_has_only_the_names_that_show(officer, surge):
    page = officer
    page.visit(f"/map?dataset={surge['dataset']}&monitor=main")
    page.locator(".main-svg").first.wait_for()
    page.evaluate(NOTE_WRITING)
    with page.expect_download():
        page.evaluate(SAVE_AS_NAMES_CHANGE)
    assert [text for text, *_ in page.evaluate("window.written")].count("L005") == 1
