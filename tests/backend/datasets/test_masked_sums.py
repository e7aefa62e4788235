"""No masked count can be solved for, from all that a viewer is shown of an alert."""

import re

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from forewarn_backend.datasets.masking import Mask
from tests.support import build, pages, town
from tests.support.calls import bearer
from tests.support.work import work

IDS, BELOW, DAYS = build.ids(16), 5, 60


def watch(api, values, **fields):
    counts = build.panel(values)
    town.create(api, mask_below=BELOW)
    town.push_streams(api, counts)
    town.watch(api, **fields)
    work()
    return counts


def between(words):
    """The least and the most that a figure in words allows."""
    numbers = [float(n.replace(",", "")) for n in re.findall(r"[\d,.]+", words)]
    return (1, numbers[0] - 1) if words.startswith("under") else (numbers[0], numbers[-1])


def statements(api, counts, headers):
    """Each is some cells, as a cluster names them, and the least and the most of their sum."""

    def get(path):
        return api.get(path, headers=headers).raise_for_status().json()

    def of_figures(told, figures):
        low, high = figures.get("observed_between") or [figures["observed"]] * 2
        yield told, low, high
        if words := re.search(r"\(([^()]+) against", figures.get("summary") or ""):
            yield told, *between(words.group(1))
        for stream, own in (figures.get("by_stream") or {}).items():
            yield told | {"streams": [stream]}, own["observed"], own["observed"]

    for frame in get("/datasets/town/monitors/main/frames")["items"]:
        for told in (*frame["alerts"], *frame["clusters"]):
            yield from of_figures(told, told)
    for alert in get("/alerts?status=open")["items"]:
        yield from of_figures(alert, alert)
        for row in get(f"/alerts/{alert['id']}/locations")["items"]:
            yield from of_figures(alert | {"locations": [row["location"]]}, row)
        page = pages.shown(api, "/alert", f"?id={alert['id']}", **headers)
        for name, seen, *_ in pages.rows(page):
            yield alert | {"locations": [name]}, *between(seen)
        yield alert, *between(re.search(r"add up to (.+?), where", pages.text(page)).group(1))
        for line in pages.traces(page, "Observed") + pages.traces(
            page, "Suppressed: in this range"
        ):
            stream = [alert["streams"][int(line["yaxis"][1:] or 1) - 1]]
            for time, said in zip(line["x"], line.get("text", line["y"]), strict=True):
                day = alert | {"start": time[:10], "end": time[:10], "streams": stream}
                if said is not None:
                    yield day, *between(str(said))


def solved(counts, told):
    """The hidden cells of the corner's last days for which the statements leave just one value."""
    hidden = (counts.values > 0) & (counts.values < BELOW)
    rows, lows, highs = [], [], []
    for cluster, low, high in told:
        start, end = (counts.calendar.parse(cluster[k]) - counts.first for k in ("start", "end"))
        streams = [counts.streams.index(s) for s in cluster.get("streams") or counts.streams]
        cells = np.zeros_like(hidden)
        cells[
            np.ix_(range(start, end + 1), streams, [IDS.index(i) for i in cluster["locations"]])
        ] = True
        known = counts.values[cells & ~hidden].sum()
        rows.append(cells[hidden])
        lows.append(low - known)
        highs.append(high - known)
    equations = LinearConstraint(np.array(rows, dtype=float), lows, highs)
    found = []
    for index, (day, _, place) in enumerate(np.argwhere(hidden).tolist()):
        if day >= DAYS - 3 and place in town.CORNER:
            aim = np.eye(hidden.sum())[index]
            least, most = (
                milp(
                    sign * aim, constraints=equations, bounds=Bounds(1, BELOW - 1), integrality=1
                ).x[index]
                for sign in (1, -1)
            )
            found += [(day, place)] * (round(least) == round(most))
    return found


@pytest.mark.parametrize("streams", [1, 2])
@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"method": "gfss"},
        {"score": "permutation"},
        {"method": "planar", "score": "expectation"},
    ],
    ids=["default", "gfss", "permutation", "planar"],
)
def test_a_viewers_equations_leave_every_hidden_count_open(api, fields, streams):
    values = np.random.default_rng(3).poisson(0.2, (DAYS, streams, 16)).astype(float)
    values[-1, :, town.CORNER] = np.array([[9], [8], [4]])
    counts = watch(api, values, **fields)
    assert any("L004" in alert["locations"] for alert in town.alerts(api, status="open"))
    assert (DAYS - 1, 4) in solved(counts, statements(api, counts, {}))  # an officer's do
    assert solved(counts, statements(api, counts, bearer(api, "viewer"))) == []


def test_a_permutation_scans_expected_counts_do_not_add_up_to_a_hidden_one(api):
    viewer, seen = bearer(api, "viewer"), []
    for hidden in (1, 4):
        values = np.random.default_rng(3).poisson(300, (DAYS, 16)).astype(float)
        values[-5, 5], values[-1, 5] = hidden, 700
        watch(api, values, score="permutation", max_window=2, study_period=8)
        [alert] = [a for a in town.alerts(api, status="open") if a["end"] == "2024-02-29"]
        page = pages.shown(api, "/alert", f"?id={alert['id']}", **viewer)
        seen.append([pages.rows(page), pages.traces(page, "Baseline"), alert["expected"]])
        api.delete("/datasets/town").raise_for_status()
    assert seen[0][:2] == seen[1][:2] and seen[0][2] != seen[1][2]


@pytest.mark.parametrize("usual", [0, 9])
def test_ears_shows_a_viewer_the_same_whatever_the_hidden_count_in_its_baseline(api, usual):
    viewer, seen = bearer(api, "viewer"), []
    for hidden in (1, 4):
        values = np.full((DAYS, 16), float(usual))
        values[-4, 5], values[-1, 5] = hidden, 45
        watch(api, values, method="ears", min_sd=3, significance="none")
        [alert] = town.alerts(api)
        assert alert["expected"] == pytest.approx((6 * usual + hidden) / 7)
        monitor, path = "/datasets/town/monitors/main", f"/alerts/{alert['id']}"
        paths = (path, f"{path}/locations", f"{monitor}/frames", f"{monitor}/baselines")
        shown = [api.get(each, headers=viewer).raise_for_status().text for each in paths]
        page = pages.shown(api, "/alert", f"?id={alert['id']}", **viewer)
        shown += [
            pages.text(page),
            pages.traces(page, "Baseline"),
            pages.traces(page, "Usual range"),
        ]
        shown.append(
            pages.downloaded(api, "map.csv", dataset="town", monitor="main", at=alert["end"])
        )
        seen.append([str(each).replace(alert["id"], "") for each in shown])
        api.delete("/datasets/town").raise_for_status()
    assert seen[0] == seen[1]


def test_a_corrections_figures_are_kept_from_viewers_and_messages(api, receiver):
    values = np.random.default_rng(3).poisson(0.2, (DAYS, 16)).astype(float)
    values[-1, town.CORNER] = 9, 8, 4
    api.post("/webhooks", json={"url": receiver.url}).raise_for_status()
    counts = watch(api, values)
    counts.values[-1, 0, 0] = 12
    town.push(api, counts, DAYS - 1)
    work()
    [alert] = town.alerts(api, status="open")
    history = f"/alerts/{alert['id']}/history"
    assert f"({alert['observed'] - 3:.0f} against" in api.get(history).text
    assert "against" not in api.get(history, headers=bearer(api, "viewer")).text
    data = receiver.events()[-1]["data"]
    low, high = data["observed_between"]
    assert data["observed"] is None and low <= alert["observed"] <= high and high - low >= 3
    assert "against" not in data["correction"]


@pytest.mark.parametrize("cells", [0, 1, 2, 30, 34, 500])
def test_a_total_holds_the_truth_and_is_never_narrower_than_one_count_could_move_it(cells):
    random = np.random.default_rng(cells)
    for hidden in (np.ones(cells), np.full(cells, 4), random.integers(1, BELOW, cells)):
        total = Mask(BELOW).total(np.r_[0, 17.0, hidden])
        assert total.low <= 17 + hidden.sum() <= total.high
        assert min(3 * cells, 49) <= total.high - total.low < 100


def test_a_hidden_count_that_is_taken_as_expected_is_not_in_a_viewers_expected(api):
    viewer, seen = bearer(api, "viewer"), []
    for hidden in (1, 4):
        values = np.random.default_rng(3).poisson(20, (DAYS, 2, 16)).astype(float)
        values[-2:, :, town.CORNER] = 80
        values[:-1, 1, 1], values[-1, 1, 1] = np.nan, hidden
        watch(api, values, combine_streams=True)
        [alert] = [a for a in town.alerts(api, status="open") if "L001" in a["locations"]]
        assert alert["streams"] == ["a", "b"]
        path = f"/alerts/{alert['id']}"
        paths = (path, f"{path}/locations", "/datasets/town/monitors/main/frames?limit=1")
        seen.append(
            [re.findall(r'"expected":([\d.]+)', api.get(p, headers=viewer).text) for p in paths]
        )
        api.delete("/datasets/town").raise_for_status()
    assert seen[0] == seen[1]
