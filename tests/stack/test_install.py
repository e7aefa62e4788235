"""Forewarn installs into a clean environment and runs its demo, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from tests.support.servers import Service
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


def check_demo(python, home):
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
        assert demo.api.get("/alerts", params={"dataset": "auckland"}).json()["items"]
        assert "Password" in browser.get("/sign-in").text
        page = browser.get(demo.link).raise_for_status().text
        linked = re.findall(r'(?:src|href)="(/[^"]+)"', page)
        assert any("/assets/" in path for path in linked)
        for path in (*linked, "/assets/map/viewer.mjs", "/docs/assets/swagger-ui.css"):
            answer = browser.get(path, timeout=60).raise_for_status()
            assert "html" not in answer.headers["content-type"], path


@pytest.mark.parametrize("then_a_wheel", further_unless([False, True], False))
def test_a_git_url_and_then_a_wheel_run_the_demo(tmp_path, then_a_wheel):
    """On one home, as an upgrade would, which also spares loading the demo twice."""
    if UV is None or not (ROOT / ".git").exists():
        pytest.skip("This needs uv and a git checkout")
    check_demo(installed(f"git+{ROOT.as_uri()}", tmp_path / "from-git"), tmp_path / "home")
    if not then_a_wheel:
        return
    uv("build", "--wheel", "--out-dir", tmp_path, ROOT)
    [wheel] = tmp_path.glob("*.whl")
    check_demo(installed(wheel.as_uri(), tmp_path / "from-wheel"), tmp_path / "home")
