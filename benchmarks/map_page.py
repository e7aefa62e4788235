"""The map page in Chromium, with 3,000 polygons or 5,000 street segments, and 500 frames.

These are wall-clock figures, so nothing else should be running.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

from benchmarks.measure import report
from forewarn_backend.datasets.geojson import feature_collection
from tests.support import build, town
from tests.support.browser import chromium
from tests.support.servers import Service, eventually

SLOW = True
_DAYS, _STEPS = 640, 40
_GEOJSON = {"Content-Type": "application/geo+json"}
_CORNER = np.array([3.0, 54.5])

# Each step is timed until the browser has painted it.
_TIMED = """async (step, steps) => {
    const times = [];
    for (let index = 0; index < steps; index += 1) {
        const started = performance.now();
        step(index);
        await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
        times.push(performance.now() - started);
    }
    return times.reduce((sum, time) => sum + time) / steps;
}"""
_OUR_STEPS = f"""(steps) => {{
    const slider = document.querySelector("#timeline input");
    return ({_TIMED})((index) => {{
        slider.value = slider.max - 13 * (index + 1);
        slider.dispatchEvent(new Event("input"));
    }}, steps);
}}"""
_BARE_STEPS = f"""async ([url, steps]) => {{
    const {{ shapes, kind }} = await (await fetch(url)).json();
    const box = document.createElement("div");
    const {{ width, height }} = document.getElementById("map").getBoundingClientRect();
    box.style.cssText = `width: ${{width}}px; height: ${{height}}px`;
    document.getElementById("frame").style.display = "none";
    document.body.append(box);
    const map = L.map(box, {{ preferCanvas: true, zoomSnap: 0.25 }});
    const lines = kind === "segments";
    const layer = L.geoJSON(shapes, {{ weight: lines ? 5 : 0.6, fillOpacity: 0.85 }});
    map.fitBounds(layer.getBounds(), {{ padding: [24, 24], animate: false }}).addLayer(layer);
    await new Promise((done) => setTimeout(done, 1000));
    const colours = Array.from({{ length: 64 }}, (_, step) => `rgb(${{4 * step}},99,99)`);
    const style = () => ({{ [lines ? "color" : "fillColor"]: colours[(Math.random() * 64) | 0] }});
    return ({_TIMED})(() => layer.setStyle(style), steps);
}}"""


def main():
    with (
        tempfile.TemporaryDirectory() as home,
        Service(Path(home)) as service,
        chromium() as browser,
    ):
        _load(service.api, "areas", *_areas(3000), {"max_neighbours": 5})
        _load(
            service.api, "streets", *_streets(26), {"method": "network", "path_length": [50, 200]}
        )
        for name in ("areas", "streets"):
            path = f"/datasets/{name}/monitors/main"
            eventually(lambda path=path: not service.api.get(path).json()["replaying"], 1200)
        for name in ("areas", "streets"):
            _measure(service, browser, name)


def _measure(service, browser, name):
    """In a browser that has cached nothing."""
    context = browser.new_context(viewport={"width": 1360, "height": 820})
    context.request.get(service.fresh_link(), max_redirects=0)
    page, calls = context.new_page(), []
    started = time.monotonic()
    page.goto(f"{service.url}/map?dataset={name}&length=long")
    page.locator("#time-label:not(:empty)").wait_for()
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    first_map = time.monotonic() - started
    page.locator("#chart .legendtext").first.wait_for()

    shapes = f"/map-data/{name}/main/shapes"
    count = len(context.request.get(service.url + shapes).json()["shapes"])
    frames = int(page.locator("#timeline input").get_attribute("max")) + 1
    page.on("request", lambda request: calls.append(request.url))
    ours = page.evaluate(_OUR_STEPS, _STEPS)
    # The page also asks, every few seconds, whether there is a new run.
    fetches = [url for url in calls if "/map-data/" in url and "/status" not in url]
    bare = page.evaluate(_BARE_STEPS, [shapes, _STEPS])
    report(f"{count:,} {name} shapes: first map", first_map, "s", at_most=3)
    report("  frames", frames, at_least=500)
    report("  a slider step", ours, "ms")
    report("  against a bare Leaflet restyle", ours / bare, "times", at_most=1.2)
    report("  fetches while stepping", len(fetches), at_most=0)
    context.close()


def _load(api, name, locations, streets, monitor):
    api.put(f"/datasets/{name}", json={"cadence": "day"}).raise_for_status()
    ids = build.ids(len(locations))
    files = {"locations": feature_collection(locations, [{"id": id_} for id_ in ids])}
    if streets:
        files["streets"] = feature_collection(streets, [{}] * len(streets))
    for kind, content in files.items():
        sent = api.put(f"/datasets/{name}/{kind}", content=json.dumps(content), headers=_GEOJSON)
        sent.raise_for_status()
    town.push(api, build.panel(np.random.default_rng(1).poisson(20, (_DAYS, len(ids)))), name=name)
    town.watch(api, name, forecast="seasonal", max_window=2, alert_every_days=85, **monitor)


def _areas(count):
    """Irregular cells with about 30 corners each."""
    points = shapely.multipoints(_CORNER + np.random.default_rng(0).random((count, 2)) * [1.7, 1])
    cells = shapely.get_parts(shapely.voronoi_polygons(points))
    cells = shapely.segmentize(shapely.intersection(cells, points.envelope), 0.0035)
    return list(shapely.transform(cells, lambda xy: xy + 0.0012 * np.sin(400 * xy[:, ::-1]))), None


def _streets(side):
    """A grid of 200 m blocks, with a sensor on each block of the streets that run east."""
    step = np.array([0.003097, 0.001797])
    blocks = [
        shapely.LineString(_CORNER + np.array(ends) * step)
        for a in range(side)
        for b in range(side - 1)
        for ends in ([(b, a), (b + 1, a)], [(a, b), (a, b + 1)])
    ]
    return [block.interpolate(0.4, normalized=True) for block in blocks[::2]], blocks
