"""Real servers for tests: embedded Postgres and Valkey, and the `forewarn` command itself."""

import os
import queue
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import httpx
import psutil
import psycopg

from forewarn_cli.servers.home import Home
from forewarn_cli.servers.postgres import EmbeddedPostgres
from forewarn_cli.servers.supervisor import Supervisor
from forewarn_cli.servers.valkey import EmbeddedValkey

KEY = "a-key-for-tests-only"
BLOCKED_BY_ME = "SELECT pid FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))"


def environment(**settings):
    """This process's variables, with no Forewarn setting but those given and safe defaults."""
    clean = {name: v for name, v in os.environ.items() if not name.startswith("FOREWARN_")}
    settings = {"admin_key": KEY, "map_tiles": "none", "webhook_allow": "127.0.0.0/8", **settings}
    return clean | {f"FOREWARN_{name.upper()}": v for name, v in settings.items() if v is not None}


def eventually(check, seconds=120):
    """The first true value of `check()`."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"still false after {seconds} s: {check}"
        time.sleep(0.1)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def separate_servers(folder):
    """Yields the URLs of a Postgres and a Valkey that no Forewarn command has started."""
    home = Home(folder)
    with home.claimed() as runtime, Supervisor(home.logs) as supervisor:
        postgres, valkey = EmbeddedPostgres(home.path / "data", runtime), EmbeddedValkey(runtime)
        for server in (postgres, valkey):
            supervisor.start(server.child())
            supervisor.wait_until(server.answers, "a test server")
        # These databases are thrown away, so nothing need wait for the disk.
        with psycopg.connect(postgres.url, autocommit=True) as connection:
            connection.execute("ALTER SYSTEM SET fsync = off")
            connection.execute("SELECT pg_reload_conf()")
        yield postgres.url, valkey.url


class Service:
    """`forewarn serve` or `forewarn demo`, running until stopped."""

    def __init__(self, home, command="serve", port=0, **settings):
        self.home, self.env, self.output = home, environment(**settings), []
        arguments = ["-m", "forewarn_cli", command, "--home", str(home), "--port", str(port)]
        self.process = subprocess.Popen(
            [sys.executable, *arguments],
            env=self.env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        self._links = queue.Queue()
        threading.Thread(target=self._listen, daemon=True).start()
        try:
            self.link = self._links.get(timeout=600)
            assert self.link, "".join(self.output)
        except BaseException:
            self.stop()
            raise
        self.url = self.link.split("/sign-in")[0]
        self.api = httpx.Client(
            base_url=f"{self.url}/api/v1",
            headers={"Authorization": f"Bearer {KEY}"},
            timeout=60,
            trust_env=False,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def database_url(self):
        return Home(self.home).running()["database_url"]

    def family(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def child(self, name):
        """The process that runs as "web", "live worker", "postgres" and so on."""
        return psutil.Process(Home(self.home).running()["children"][name][0])

    def fresh_link(self):
        command = [sys.executable, "-m", "forewarn_cli", "sign-in-link", "--home", str(self.home)]
        return subprocess.check_output(command, env=self.env, text=True).strip()

    def stop(self):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGINT)  # as a terminal's Ctrl-C does
        return self.process.wait(120)

    def _listen(self):
        with self.process.stdout as lines:
            for line in lines:
                self.output.append(line)
                if link := re.search(r"http\S+/sign-in\?token=\S+", line):
                    self._links.put(link.group())
        self._links.put(None)
