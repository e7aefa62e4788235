"""Celery and the heartbeat take the same URLs, and trust the same servers."""

import socket
import socketserver
import ssl
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager, suppress
from select import select

import pytest
import redis
import trustme
from celery import Celery
from celery.exceptions import OperationalError

from forewarn.errors import InputError
from forewarn_backend.core.broker import Broker
from forewarn_cli.servers.programs import valkey_server
from tests.support.servers import environment, eventually, free_port


@contextmanager
def valkey(folder, *options):
    port = free_port()
    command = [valkey_server(), *options, "--bind", "127.0.0.1", "--port", str(port)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            eventually(lambda: _listens(port))
            yield port
        finally:
            server.kill()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with valkey(tmp_path_factory.mktemp("valkey"), "--requirepass", "p@ss") as started:
        yield started


def reached(url):
    """Whether Celery's library can queue a message, and the heartbeat's can see that it has."""
    broker, queued, seen = Broker.of(url), False, False
    options = {"ssl": broker.tls, "transport_options": broker.sentinel | {"max_retries": 0}}
    failures = (redis.RedisError, OperationalError)
    with (
        suppress(*failures),
        Celery(set_as_current=False).connection_for_write(
            broker.celery_url, **options
        ) as connection,
    ):
        connection.SimpleQueue("trial").put("wake up")
        queued = True
    with suppress(*failures), broker.client(retry=None) as client:
        seen = bool(client.delete("trial"))
    return queued, seen


def test_the_password_goes_only_to_a_server_whose_certificate_is_right(port, tmp_path):
    authority, tls, heard = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    authority.issue_cert("localhost").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")

    class InFront(socketserver.BaseRequestHandler):
        """Valkey is often built without TLS."""

        def handle(self):
            with suppress(OSError), ExitStack() as both:
                client = both.enter_context(tls.wrap_socket(self.request, server_side=True))
                server = both.enter_context(socket.create_connection(("127.0.0.1", port)))
                while True:
                    ready = [client] if client.pending() else select([client, server], [], [])[0]
                    if not (said := ready[0].recv(65536)):
                        return
                    heard.append(said)
                    (server if ready[0] is client else client).sendall(said)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), InFront) as front:
        front.daemon_threads = True
        threading.Thread(target=front.serve_forever, args=[0.05], daemon=True).start()
        url = f"rediss://:p%40ss@localhost:{front.server_address[1]}/2"
        trusted = f"{url}?ssl_ca_certs={tmp_path}/ca.pem"
        assert reached(url) == reached(trusted.replace("localhost", "127.0.0.1")) == (False, False)
        assert heard == []
        for usable in (f"{trusted}&ssl_cert_reqs=CERT_REQUIRED", f"{url}?ssl_cert_reqs=none"):
            assert reached(usable) == (True, True)
        front.shutdown()


def test_both_reach_the_same_database_by_any_spelling(port, servers, tmp_path):
    path = servers[1].removeprefix("redis+socket://")
    for url in (
        f"redis://:p%40ss@127.0.0.1:{port}?db=3",
        f"unix://{path}?db=3",
        f"redis+socket://{path}?virtual_host=3",
    ):
        assert reached(url) == (True, True), url
    (tmp_path / "sentinel.conf").write_text(
        f"sentinel monitor ours 127.0.0.1 {port} 1\nsentinel auth-pass ours p@ss\nrequirepass own\n"
    )
    with valkey(tmp_path, "sentinel.conf", "--sentinel") as watcher:
        one = f"sentinel://:p%40ss@127.0.0.1:{watcher}"
        assert reached(f"{one};{one}/3?master_name=ours&sentinel_password=own") == (True, True)


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("amqp://:hush@host", "must start with redis"),
        ("sentinel://:hush@host", "master_name"),
        ("redis://:hush@host?ssl_cert_reqs=required", "needs the scheme rediss"),
        ("rediss://:hush@host?ssl_cert_reqs=yes", "required, optional or none"),
        ("redis://:hush/hush@host", "is not a URL"),
    ],
)
def test_a_url_that_could_not_work_is_refused_without_its_password(url, said):
    with pytest.raises(InputError, match=said) as refusal:
        Broker.of(url)
    assert "hush" not in str(refusal.value)


def test_the_workers_use_our_url_whatever_celerys_own_variables_say():
    stray = dict.fromkeys(("CELERY_BROKER_URL", "CELERY_BROKER_WRITE_URL"), "memory://")
    code = (
        "from forewarn_worker.app import app; c = app.connection_for_write(); "
        "print(c.port, c.ssl['ssl_cert_reqs'].name)"
    )
    env = environment(redis_url="rediss://127.0.0.1:7001") | stray
    said = subprocess.check_output([sys.executable, "-c", code], env=env, text=True)
    assert said.split() == ["7001", "CERT_REQUIRED"]
