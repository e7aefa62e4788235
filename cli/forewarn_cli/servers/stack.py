"""Starts everything that `forewarn serve` runs."""

import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from forewarn.errors import InputError
from forewarn_backend.core.broker import Broker
from forewarn_backend.work.lanes import LANES
from forewarn_cli.output import note
from forewarn_cli.servers.home import Home
from forewarn_cli.servers.postgres import EmbeddedPostgres
from forewarn_cli.servers.supervisor import Child, Supervisor
from forewarn_cli.servers.valkey import EmbeddedValkey
from forewarn_cli.setup import prepare_database

_ANY_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}


@contextmanager
def running(home_path: Path, host: str, port: int) -> Iterator[Supervisor]:
    """Yields once the service is ready. This process is then set up to use its database."""
    home = Home(home_path)
    with home.claimed() as runtime, Supervisor(home.logs, home.remember_child) as supervisor:
        port, reachable = _free_port(host, port), _ANY_ADDRESS.get(host, host)
        if not os.environ.get("FOREWARN_PUBLIC_URL"):
            name = f"[{reachable}]" if ":" in reachable else reachable
            os.environ["FOREWARN_PUBLIC_URL"] = f"http://{name}:{port}"
        home.remember(public_url=os.environ["FOREWARN_PUBLIC_URL"])
        start_servers(supervisor, home, runtime)
        prepare_database()
        note("Starting the web server, the workers and the scheduler...")
        supervisor.start(Child.of_ours("web", "web", "--host", host, "--port", str(port)))
        for child in (*workers(), Child.of_ours("scheduler", "beat")):
            supervisor.start(child)
        supervisor.wait_until(
            lambda: _is_ready(reachable, port), f"the service (its logs are in {home.logs})"
        )
        yield supervisor


def workers(*options: str) -> list[Child]:
    return [Child.of_ours(f"{lane} worker", "worker", "--lane", lane, *options) for lane in LANES]


def start_servers(supervisor: Supervisor, home: Home, runtime: Path) -> None:
    """Embed whichever of Postgres and Redis the environment does not name."""
    if not os.environ.get("FOREWARN_DATABASE_URL"):
        _start_postgres(supervisor, home, runtime)
        os.environ["FOREWARN_DISK"] = os.environ.get("FOREWARN_DISK") or str(home.postgres)
    if url := os.environ.get("FOREWARN_REDIS_URL"):
        Broker.of(url)  # refused here, and not by each part in a log of its own
    else:
        valkey = EmbeddedValkey(runtime)
        supervisor.start(valkey.child())
        supervisor.wait_until(valkey.answers, "Valkey")
        os.environ["FOREWARN_REDIS_URL"] = valkey.url


@contextmanager
def database_of(home_path: Path, *, to_read: bool) -> Iterator[None]:
    """Sets this process up to use a service's database, and starts it for the while if need be."""
    home = Home(home_path)
    if os.environ.get("FOREWARN_DATABASE_URL"):
        yield
    elif to_read and not home.postgres.exists():
        raise InputError(
            f"There is no data in {home.path}. Give the service's --home, "
            "or set FOREWARN_DATABASE_URL."
        )
    elif to_read and home.is_claimed() and (url := home.running().get("database_url")):
        os.environ["FOREWARN_DATABASE_URL"] = url
        yield
    else:
        with home.claimed() as runtime, Supervisor(home.logs, home.remember_child) as supervisor:
            _start_postgres(supervisor, home, runtime)
            yield


def _start_postgres(supervisor: Supervisor, home: Home, runtime: Path) -> None:
    note(f"Starting Postgres, with its data in {home.path}...")
    postgres = EmbeddedPostgres(home.postgres, runtime)
    supervisor.start(postgres.child())
    supervisor.wait_until(postgres.answers, "Postgres")
    os.environ["FOREWARN_DATABASE_URL"] = postgres.url
    home.remember(database_url=postgres.url)


def _free_port(host: str, port: int) -> int:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with socket.create_server((host, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(f"Cannot listen on {host}:{port}: {cause}. Try another --port.") from None


def _is_ready(host: str, port: int) -> bool:
    connection = HTTPConnection(host, port, timeout=5)
    try:
        connection.request("GET", "/readyz")
        # With a full disk it must still start, so that something can be deleted.
        parts = json.load(connection.getresponse())["parts"]
        return all(is_there for part, is_there in parts.items() if part != "disk")
    except (OSError, HTTPException, ValueError, KeyError):
        return False
    finally:
        connection.close()
