"""One who is limited to areas learns no count from outside them, by any route, page or message."""

import json
import re
from urllib.parse import urlencode

import pandas as pd

from forewarn_dashboard import app, live
from tests.support import diseases, pages, town
from tests.support.work import work

# The West's rash has a digit more than anything in the East, and so has any sum that holds it.
RATES = {"rash": 4}
WEST = "location in ['A', 'B', 'C']"
CROSSING = diseases.CLINICS.assign(lon=[174.70, 174.71, 174.895, 174.90, 174.91, 174.92])
COUNTS = diseases.counts(
    (200_000, WEST),
    (900_000, "location in ['A', 'C'] and day >= 66"),
    (8, "location == 'D' and day >= 66"),
    days=70,
    rates=RATES,
)
LARGE = re.compile(r"(?<![\w.:+-])\d{1,3}(,\d{3})+|(?<![\w.:+-])\d{6,7}(?![\w-])")


def leaks(text):
    """But for the rule's own threshold, and the charts' colours."""
    text = re.sub(r"6,?000,?000|rgba?\([^)]*\)", "", text)
    return [found.group() for found in LARGE.finditer(text) if len(found.group()) > 5]


def key(api, role, **limits):
    made = api.post("/keys", json={"name": role, "role": role, **limits}).raise_for_status()
    return {"Authorization": f"Bearer {made.json()['key']}"}


def drawn_again(api, name, arguments, headers):
    """A live part, as a browser may ask for any of them."""
    ids = {role: {"live": "x", "role": role} for role in ("content", "state", "timer")}
    output = "..{}.children...{}.data..".format(
        *(f'{{"live":["MATCH"],"role":"{role}"}}' for role in ("content", "state"))
    )
    state = {"name": name, "arguments": arguments, "digest": "", "basis": None}
    body = {
        "output": output,
        "outputs": [
            {"id": ids["content"], "property": "children"},
            {"id": ids["state"], "property": "data"},
        ],
        "inputs": [{"id": ids["timer"], "property": "n_intervals", "value": 1}],
        "state": [{"id": ids["state"], "property": "data", "value": state}],
    }
    return api.post("http://testserver/_dash-update-component", json=body, headers=headers).text


def everything_shown(api, web_app, alert, headers):
    """By address, the text of each GET of the API and the dashboard, each page and each part."""
    run = api.post("/datasets/ed/monitors/main/runs", json={}).json()["id"]
    job = api.post(f"/alerts/{alert}/stability").json()["id"]
    work(jobs=False)
    shown, ids = {}, {"alerts": alert, "runs": run, "jobs": job}
    for path, methods in api.get("http://testserver/openapi.json").json()["paths"].items():
        names = {"name": "ed", "monitor": "main", "id": ids.get([*path.split("/"), "", ""][3], 1)}
        address = re.sub(r"{(\w+)}", lambda found, names=names: str(names.get(found[1], 1)), path)
        for method in {"get", "post"}.intersection(methods):
            sent = {"json": {}} if method == "post" else {}
            answer = api.request(method, f"http://testserver{address}", headers=headers, **sent)
            shown[f"{method} {path}"] = answer.text
    query = {"dataset": "ed", "monitor": "main", "id": alert, "alert": alert, "at": "2024-03-10"}
    for rule in app.create_dashboard().server.url_map.iter_rules():
        if "GET" in rule.methods and rule.rule.startswith(("/download", "/map")):
            for kind in ("csv", "geojson"):
                address = re.sub("<.*>", kind, rule.rule)
                answer = api.get(f"http://testserver{address}", params=query, headers=headers)
                shown[address] = answer.text
    for path in app._PAGES:
        shown[path] = json.dumps(pages.shown(api, path, f"?{urlencode(query)}", **headers))
    known = query | {"id_": alert, "name": "ed", "full": True, "query": {"dataset": "ed"}}
    for name, (draw, _) in live._DRAWERS.items():
        wanted = draw.__code__.co_varnames[1 : draw.__code__.co_argcount]
        shown[name] = drawn_again(api, name, {each: known.get(each) for each in wanted}, headers)
    return shown


def test_no_route_page_or_message_gives_a_count_from_outside(api, web_app, receiver):
    for areas in ([], ["East"], ["Nowhere"]):
        api.post("/webhooks", json={"url": receiver.url, "areas": areas}).raise_for_status()
    rule = {"stream": "rash", "cases": 6_000_000, "days": 1, "within": "map"}
    diseases.create(api, COUNTS.query("time < '2024-03-07'"), "ed", CROSSING, {"rules": [rule]})
    work()
    diseases.push(api, COUNTS)
    work()
    diseases.push(
        api, COUNTS.query("location == 'C' and time >= '2024-03-10'").assign(count=800_000)
    )
    work()
    east, whole = key(api, "officer", areas=["East"]), town.alerts(api, "ed")
    own = api.get("/alerts", headers=east).json()["items"]

    crossing = [alert for alert in own if alert["reaches_beyond"]]
    assert len(own) < len(whole)
    assert crossing
    for alert in own:
        inside = COUNTS.query("location in @alert['locations'] and @alert['start'] <= time")
        inside = inside[inside["age"].isin(alert["strata"] or diseases.AGES)]
        assert set(alert["locations"]) <= set("DEF")
        assert alert["observed"] == inside.query("time <= @alert['end']")["count"].sum()
    assert crossing[0]["summary"].endswith("It reaches beyond your areas")
    for alert in whole:
        is_seen = alert["id"] in {each["id"] for each in own}
        assert api.get(f"/alerts/{alert['id']}", headers=east).status_code == (
            200 if is_seen else 404
        )

    id_ = crossing[0]["id"]
    to_all = everything_shown(api, web_app, id_, key(api, "officer"))
    assert sum(bool(leaks(text)) for text in to_all.values()) > 15
    to_east = everything_shown(api, web_app, id_, east)
    assert {place: found[:3] for place, text in to_east.items() if (found := leaks(text))} == {}
    assert "Clinic D" in to_east["/alert"]
    assert not [place for place, text in to_east.items() if re.search("Clinic [ABC]", text)]

    sent = [api.get(f"/webhooks/{hook}/deliveries").text for hook in (1, 2, 3)]
    assert [bool(leaks(text)) for text in sent] == [True, False, False]
    assert ["alert.opened" in text for text in sent] == [True, True, False]

    assert api.patch(f"/alerts/{id_}", json={"acknowledged": True}, headers=east).is_success
    assert api.get(f"/alerts/{id_}").json()["observed"] > 1_000_000


def test_a_feed_for_one_area_pushes_only_its_own(api):
    diseases.create(api, COUNTS.head(3))
    east = key(api, "feed", areas=["East"])

    def pushed(frame, **query):
        body = frame.to_csv(index=False)
        return api.post("/datasets/ed/counts", content=body, headers=east, params=query).status_code

    own = COUNTS.query("location == 'D'")
    assert [pushed(own), pushed(COUNTS), pushed(own, replace="span")] == [200, 403, 403]


def test_counts_are_filtered_and_added_up_by_area(api):
    diseases.create(api, COUNTS)
    export = api.get("/datasets/ed/counts.csv", params={"area": "East", "by": "area"})
    rows = pd.DataFrame(line.split(",") for line in export.text.splitlines()[1:])
    assert set(rows[0]) == {"East"}
    assert rows[3].astype(int).sum() == COUNTS.query(f"not ({WEST})")["count"].sum()
    assert api.get("/datasets/ed/counts.csv", params={"area": "Est"}).status_code == 422


def test_an_administrator_cannot_be_limited_and_a_limit_can_be_lifted(api):
    limited = {"name": "ana", "areas": ["East"], "datasets": ["ed"]}
    for path in ("/users", "/keys"):
        assert api.post(path, json=limited | {"role": "admin"}).status_code == 422
    user = api.post("/users", json=limited | {"role": "officer"}).json()
    assert api.patch(f"/users/{user['id']}", json={"role": "admin"}).status_code == 422
    lifted = api.patch(f"/users/{user['id']}", json={"areas": None}).json()
    assert (lifted["areas"], lifted["datasets"]) == (None, ["ed"])


def test_a_rule_across_the_border_neither_counts_nor_dates_the_cases_outside(api, receiver):
    api.post("/webhooks", json={"url": receiver.url, "areas": ["East"]}).raise_for_status()
    at = {1: "A", 2: "D", 3: "A", 4: "B", 5: "D"}
    cases = (
        (1, f"day == {day} and location == '{id_}' and age == '0-4'") for day, id_ in at.items()
    )
    days = [day for _, day in diseases.counts(*cases, days=6, rates={"mumps": 0}).groupby("time")]
    diseases.create(api, days[0], monitor={"rules": [{"stream": "mumps", "within": "map"}]})
    work()
    for day in days[1:]:
        diseases.push(api, day)
        work()
    heard = [(e["type"], e["data"]["observed"], e["data"]["start"]) for e in receiver.events()]
    assert heard == [("alert.opened", 1, "2024-01-03"), ("alert.updated", 2, "2024-01-03")]
    [part] = api.get("/alerts", headers=key(api, "officer", areas=["East"])).json()["items"]
    assert [update["time"] for update in part["updates"]] == ["2024-01-03", "2024-01-06"]


def test_a_part_is_not_held_to_a_share_of_the_whole_maps_count(api):
    counts = diseases.counts((60, "location == 'D' and day == 9"), days=10, rates=RATES)
    monitor = {"score": "population", "significance": "monte-carlo", "max_window": 1}
    diseases.create(api, counts, "ed", diseases.CLINICS.assign(population=1000), monitor)
    work()
    east = key(api, "officer", areas=["East"])
    part = api.get("/alerts", headers=east).json()["items"][0]
    earlier = counts.query("location in @part['locations'] and time < @part['start']")
    assert part["expected"] == earlier["count"].sum() / 9
    assert part["summary"].endswith("against a share of the whole map's count)")
    rows = api.get(f"/alerts/{part['id']}/locations", headers=east).json()["items"]
    assert {(row["expected"], row["baseline"]) for row in rows} == {(None, None)}
    assert "Clinic D" in pages.text(pages.shown(api, "/alert", f"?id={part['id']}", **east))


def test_an_alert_that_is_all_inside_is_as_rare_there_and_today_says_what_is_unwatched(api):
    counts = diseases.counts((6, "location == 'D' and day >= 66"), days=70, rates=RATES)
    diseases.create(api, counts, monitor={"areas": ["East"]})
    work()
    whole = town.alerts(api, "ed", status="open")[0]
    part = api.get(f"/alerts/{whole['id']}", headers=key(api, "officer", areas=["East"])).json()
    assert whole["rarity"].startswith("rarer than")
    assert part["rarity"] == whole["rarity"]
    assert "No monitor watches 3 of 6 locations in ed." in pages.text(pages.shown(api, "/"))
    for area in ("West", "Est"):
        assert "No monitor watches this area" in pages.text(pages.shown(api, "/", f"?area={area}"))
