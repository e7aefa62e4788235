"""Starting and stopping `forewarn serve`."""

import re
import socket
import subprocess

import httpx
import psycopg
import pytest

from forewarn_cli.servers.home import Home
from tests.support import town
from tests.support.command import forewarn
from tests.support.servers import Service, environment, free_port, is_running

pytestmark = pytest.mark.slow


def test_a_killed_service_is_reclaimed_and_ctrl_c_stops_every_child(tmp_path):
    port = free_port()
    killed = Service(tmp_path, port=port, admin_key=None)
    key = re.search(r"fw_\S+", "".join(killed.output)).group()
    killed.api.headers["Authorization"] = f"Bearer {key}"
    town.create(killed.api)
    town.push(killed.api, town.counts(days=3))
    stored, orphans = killed.api.get("/datasets/town/counts.csv").text, killed.family()
    killed.process.kill()
    killed.process.wait()
    assert any(map(is_running, orphans))

    with Service(tmp_path, port=port, admin_key=None) as service:
        assert not any(map(is_running, orphans))
        assert key not in "".join(service.output)
        assert killed.api.get("/datasets/town/counts.csv").text == stored
        family = service.family()
        assert {"postgres", "valkey-server"} <= {process.name() for process in family}
        assert service.stop() == 0
    assert not any(map(is_running, family))
    assert "Traceback" not in "".join(service.output)


def test_a_second_service_on_one_home_is_refused(service):
    done = forewarn("serve", "--home", service.home, "--port", 0, env=environment())
    assert (done.returncode, "already running" in done.stderr) == (2, True)
    assert httpx.get(f"{service.url}/readyz", trust_env=False).status_code == 200


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = forewarn("serve", "--home", tmp_path, "--port", port, env=environment())
    assert done.returncode == 2
    assert f"127.0.0.1:{port}" in done.stderr


def test_a_link_needs_a_running_service(tmp_path):
    done = forewarn("sign-in-link", "--home", tmp_path, env=environment())
    assert (done.returncode, "not running" in done.stderr) == (2, True)


def test_using_a_copy_of_a_running_home_leaves_the_service_alone(service, tmp_path):
    before, copy = [service.child(name) for name in ("postgres", "web")], tmp_path / "copy"
    subprocess.run(["cp", "-a", service.home, copy])  # files may come and go meanwhile
    assert (copy / "running.json").exists() and (copy / "postgres" / "postmaster.pid").exists()
    forewarn("backup", tmp_path / "backup.zip", "--home", copy, env=environment())
    assert not (copy / "running.json").exists()
    assert all(map(is_running, before))
    with psycopg.connect(Home(service.home).running()["database_url"].replace("+psycopg", "")):
        assert service.api.get("/datasets").status_code == 200
