"""Forewarn installs into a clean environment and runs its demo, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

from tests.support.servers import Service, eventually
from tests.support.variations import further_unless

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
UV = shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv")


def uv(*arguments):
    subprocess.run([UV, "--quiet", *map(str, arguments)], check=True)


def installed(source, folder):
    """The Python of a new environment. The lock only picks versions, so the test is repeatable."""
    uv("venv", "--python", sys.executable, folder)
    python = folder / "bin" / "python"
    versions = ("--constraint", ROOT / "requirements.lock")
    uv("pip", "install", "--python", python, *versions, f"forewarn[demo] @ {source}")
    return python


def lend_kernels(python):
    """Those that other tests have compiled. numba takes them only where the source is the same."""
    [package] = python.parents[1].glob("lib/*/site-packages/forewarn")
    source = ROOT / "engine" / "forewarn"
    for file in source.rglob("*.nb[ic]"):
        copy = package / file.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)


def check_the_cordon(demo, page):
    """The demo opens on it, and reported it by ten."""
    monitor = demo.api.get("/datasets/auckland/monitors/default").json()
    alerts = demo.api.get("/alerts", params={"dataset": "auckland"}).json()["items"]
    early = [a for a in alerts if "2023-07-20T08" < a["opened"] < "2023-07-20T10:01"]
    assert monitor["settings"]["alert_every_days"] == 30
    near = {place for alert in early for place in alert["locations"]}
    assert near & {"107 Quay Street", "7 Custom Street East", "Te Ara Tahuhu Walkway"}

    page.goto(demo.link)
    expect(page.locator("#time-label")).to_contain_text("Thu 20 Jul 2023")
    expect(page.locator("#frame-panel")).to_contain_text("quieter than expected since 08:00")
    expect(page.locator("aside")).to_contain_text("Heart of the City")
    page.locator("#frame-panel").get_by_text("quieter than expected").first.click()
    expect(page.locator("#chart h2")).to_contain_text("near Quay Street")

    for name in ("simulated-county", "simulated-region", "simulated-borough"):
        query = {"dataset": name, "status": "open"}
        eventually(lambda q=query: demo.api.get("/alerts", params=q).json().get("items"), 400)
        assert "imulated" in demo.api.get(f"/datasets/{name}").json()["description"]
    page.goto("about:blank")


def check_demo(python, home, page):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "executable", str(python))
        patch.delenv("PYTHONPATH", raising=False)
        patch.setenv("PATH", os.defpath)  # as on a machine with no servers of its own
        patch.chdir(home.parent)
        assert "demo" in subprocess.check_output(
            [python.with_name("forewarn"), "--help"], text=True
        )
        demo = Service(home, "demo")
    with demo, httpx.Client(base_url=demo.url, follow_redirects=True, trust_env=False) as browser:
        check_the_cordon(demo, page)
        assert "Password" in browser.get("/sign-in").text
        [admin] = demo.api.get("/users").json()["items"]
        link = demo.api.post(f"/users/{admin['id']}/sign-in-links").json()["url"]
        html = browser.get(link).raise_for_status().text
        linked = re.findall(r'(?:src|href)="(/[^"]+)"', html)
        assert any("/assets/" in path for path in linked)
        for path in (*linked, "/assets/map/viewer.mjs", "/docs/assets/swagger-ui.css"):
            answer = browser.get(path, timeout=60).raise_for_status()
            assert "html" not in answer.headers["content-type"], path


@pytest.mark.parametrize("then_a_wheel", further_unless([False, True], False))
def test_a_git_url_and_then_a_wheel_run_the_demo(tmp_path, page, then_a_wheel):
    """On one home, as an upgrade would, which also spares loading the demo twice."""
    if UV is None or not (ROOT / ".git").exists():
        pytest.skip("This needs uv and a git checkout")
    python = installed(f"git+{ROOT.as_uri()}", tmp_path / "from-git")
    if not then_a_wheel:  # the longer variation compiles them all afresh
        lend_kernels(python)
    check_demo(python, tmp_path / "home", page)
    if not then_a_wheel:
        return
    uv("build", "--wheel", "--out-dir", tmp_path, ROOT)
    [wheel] = tmp_path.glob("*.whl")
    check_demo(installed(wheel.as_uri(), tmp_path / "from-wheel"), tmp_path / "home", page)
