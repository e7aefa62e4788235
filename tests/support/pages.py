"""A dashboard page as its callback sends it, for tests that need no browser."""

import csv

PARTS = ("top", "banner", "page")


def shown(api, path, search="", **headers):
    body = {
        "output": "..top.children...banner.children...page.children..",
        "outputs": [{"id": part, "property": "children"} for part in PARTS],
        "inputs": [
            {"id": "address", "property": "pathname", "value": path},
            {"id": "address", "property": "search", "value": search},
            {"id": "redraw", "property": "data"},
        ],
    }
    answer = api.post("http://testserver/_dash-update-component", json=body, headers=headers)
    return answer.raise_for_status().json()["response"]["page"]["children"]


def every(tree, kind=None):
    """Each component of this type, or else each piece of text, in order."""
    if isinstance(tree, list):
        return [found for child in tree for found in every(child, kind)]
    if isinstance(tree, dict):
        return [tree] * (tree["type"] == kind) + every(tree["props"].get("children"), kind)
    return [tree] if isinstance(tree, str) and kind is None else []


def text(tree):
    return " ".join(every(tree))


def rows(tree, section="Tbody"):
    """Of the last table that has this section."""
    lines = every(every(tree, section)[-1], "Tr")
    return [[text(cell) for cell in every(line, "Td")] for line in lines]


def traces(tree, name):
    """Each line of this name in the page's charts."""
    figures = (graph["props"]["figure"] for graph in every(tree, "Graph"))
    return [trace for figure in figures for trace in figure["data"] if trace["name"] == name]


def downloaded(api, name, **query):
    answer = api.get(f"http://testserver/download/{name}", params=query).raise_for_status()
    return list(csv.DictReader(answer.text.removeprefix("\ufeff").splitlines()))
