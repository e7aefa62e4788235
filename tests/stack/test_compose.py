"""With no Docker engine needed: the file is checked, and its commands are run as they stand."""

import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import pytest
import yaml

from tests.support import town
from tests.support.servers import KEY, environment, eventually, free_port, separate_servers

FILE = Path(__file__).parents[2] / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]


def test_the_file_fits_the_compose_schema():
    check = ["-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", str(FILE)]
    done = subprocess.run([sys.executable, *check], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_no_secret_has_a_default():
    secrets = [
        value
        for service in SERVICES.values()
        for name, value in service.get("environment", {}).items()
        if name.endswith(("PASSWORD", "KEY"))
    ]
    assert len(secrets) == 9
    assert all(value.startswith("${") and ":?" in value for value in secrets)
    assert SERVICES["web"]["environment"]["FOREWARN_OIDC_CLIENT_SECRET"].endswith(":-}")


@pytest.mark.slow
def test_its_commands_make_a_working_service_on_separate_servers(tmp_path):
    port = free_port()
    url = f"http://127.0.0.1:{port}"

    def here(words):
        words = [w.replace("8000", str(port)).replace("0.0.0.0", "127.0.0.1") for w in words]
        return [str(Path(sys.executable).with_name(words[0])), *words[1:]]

    def healthy(name):
        check = here(SERVICES[name]["healthcheck"]["test"][1:])
        return subprocess.run(check, env=env, capture_output=True).returncode == 0

    def ready():
        with suppress(httpx.TransportError):
            return api.get(f"{url}/readyz").is_success

    with ExitStack() as stack:
        database_url, redis_url = stack.enter_context(separate_servers(tmp_path))
        env = environment(database_url=database_url, redis_url=redis_url, public_url=url)
        headers = {"Authorization": f"Bearer {KEY}"}
        api = httpx.Client(base_url=f"{url}/api/v1", headers=headers, timeout=60, trust_env=False)
        subprocess.run(here(SERVICES["migrate"]["command"]), env=env, check=True)
        parts = ("web", "worker", "beat")
        assert not any(map(healthy, parts))
        for name in parts:
            process = subprocess.Popen(here(SERVICES[name]["command"]), env=env, cwd=tmp_path)
            stack.enter_context(process)
            stack.callback(process.terminate)
        eventually(ready)
        assert all(map(healthy, parts))

        town.create(api)
        town.push(api, town.counts(surge=[159]))
        town.watch(api)
        eventually(lambda: town.alerts(api, status="open"), seconds=300)
        link = subprocess.check_output(here(["forewarn", "sign-in-link"]), env=env, text=True)
        assert httpx.get(link.strip(), follow_redirects=True, trust_env=False).is_success
