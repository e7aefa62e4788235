"""The last release itself writes a home folder and a backup, and its client talks to this one."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from tests.support import build, town
from tests.support.command import forewarn
from tests.support.compatibility import breaking_changes
from tests.support.servers import Service, environment, eventually, free_port

pytestmark = [pytest.mark.slow, pytest.mark.further]
RELEASE = "c8ed3ad"
PACKAGES = ("engine", "backend", "worker", "dashboard", "cli", "migrations")
COUNTS = town.counts(175, surge=[158, 159])
COUNTS.values[159, 0, town.CORNER] *= 4
EXPORT, LOG = "/datasets/town/counts.csv", "/webhooks/1/deliveries"
ANA = {"name": "ana", "password": "a long enough password"}


@pytest.fixture(scope="module")
def code(tmp_path_factory):
    command = ["git", "-C", Path(__file__).parent.parent.parent, "archive", RELEASE]
    if not shutil.which("git") or (tar := subprocess.run(command, capture_output=True)).returncode:
        pytest.skip("This needs a git checkout with its history")
    folder = tmp_path_factory.mktemp("release")
    subprocess.run(["tar", "-x", "-C", folder], input=tar.stdout, check=True)
    return folder


@pytest.fixture(scope="module")
def left(code, tmp_path_factory):
    """What the release leaves: an open alert, whose message waits for its receiver."""
    home, backup = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("kept") / "backup.zip"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", os.pathsep.join(str(code / name) for name in PACKAGES))
        service = Service(home)
    with service:
        api, port = service.api, free_port()
        assert api.get("/groups").status_code == 404, "This is not the release"
        town.create(api, stale_after_minutes=0)
        town.push(api, COUNTS, stop=158)
        town.watch(api)
        eventually(lambda: town.reached(api), 600)
        hook = api.post("/webhooks", json={"url": f"http://127.0.0.1:{port}"}).json()
        key = api.post("/keys", json={"name": "feed", "role": "feed"}).json()
        api.post("/users", json=ANA | {"role": "officer"}).raise_for_status()
        town.push(api, COUNTS, 158, 159)
        [waiting] = eventually(lambda: api.get(LOG).json()["items"], 300)
        service.child("scheduler").suspend()  # or its retries would grow far apart
        [alert], counts = town.alerts(api, status="open"), api.get(EXPORT).text
        assert waiting["status"] == "waiting"
        assert forewarn("backup", backup, "--home", home, env=service.env).returncode == 0
        service.child("scheduler").kill()
    env = environment(key=key["key"], secret=hook["secret"]) | {"NO_PROXY": "127.0.0.1"}
    return SimpleNamespace(home=home, backup=backup, port=port, env=env, alert=alert, counts=counts)


@contextmanager
def listening(client, left, heard):
    with heard.open("w") as output:
        listener = subprocess.Popen(
            [*client, "listen", str(left.port)], env=left.env, stdout=output
        )
    try:
        eventually(heard.read_text)
        yield lambda: [line.split()[0] for line in heard.read_text().splitlines()[1:]]
    finally:
        listener.kill()
        listener.wait()


@pytest.mark.parametrize("kept_as", ["home", "backup"])
def test_what_the_release_left_opens_whole_and_carries_on(code, left, tmp_path, kept_as):
    home, client = left.home, [sys.executable, code / "examples" / "client.py"]
    if kept_as == "backup":
        home = tmp_path / "restored"
        assert forewarn("restore", left.backup, "--home", home, env=environment()).returncode == 0

    def push(first, last):
        rows = COUNTS.between(COUNTS.periods[first], COUNTS.periods[last])
        (file := tmp_path / "counts.csv").write_text(build.wide_csv(rows))
        command = [*client, "push", service.url, "town", file]
        return subprocess.check_output(command, env=left.env, text=True)

    with listening(client, left, tmp_path / "heard") as heard, Service(home) as service:
        api = service.api
        promised = json.loads((code / "docs" / "openapi.json").read_text())
        assert breaking_changes(promised, api.get(f"{service.url}/openapi.json").json()) == []
        assert api.get(EXPORT).text == left.counts
        assert httpx.post(f"{service.url}/sign-in", data=ANA, trust_env=False).status_code == 303
        assert eventually(heard) == ["alert.opened"]
        eventually(lambda: not api.get("/datasets/town/monitors/main").json()["replaying"], 300)
        [alert] = town.alerts(api, status="open")
        same = ("id", "opened", "locations", "observed", "direction")
        assert [alert[field] for field in same] == [left.alert[field] for field in same]

        assert push(159, 159) == "16 added, 0 corrected\n"
        eventually(lambda: "alert.updated" in heard())
        push(160, 174)
        eventually(lambda: "alert.resolved" in heard())
        told = [delivery["body"] for delivery in api.get(LOG).json()["items"]]
        assert {event["data"]["id"] for event in told} == {alert["id"]}
        assert heard().count("alert.opened") == 1
