import json
import logging

import structlog

from forewarn_backend.core.logs import configure_logs
from forewarn_cli.servers import supervisor
from tests.support.servers import KEY


def test_a_secret_that_an_error_quotes_is_kept_out_of_the_log(api, receiver, capsys):
    secrets = [
        KEY,
        api.post("/keys", json={"name": "a", "role": "feed"}).json()["key"],
        api.post("/webhooks", json={"url": receiver.url}).json()["secret"],
        "redis://:hush@redis/0 postgresql://me:hush@db /sign-in?token=hush password=hush",
    ]
    handlers = logging.getLogger().handlers[:]
    configure_logs()
    try:
        raise RuntimeError(" ".join(secrets))
    except RuntimeError as error:
        structlog.get_logger("forewarn_backend").exception("ours")
        logging.getLogger("library").warning("theirs: %s", error)
    logging.getLogger().handlers = handlers
    ours, theirs = map(json.loads, capsys.readouterr().err.splitlines()[-2:])
    for line in (ours["exception"], theirs["event"]):
        assert "*** *** *** redis://***@redis/0" in line
        assert "hush" not in line


def test_a_large_log_is_set_aside_while_its_writer_carries_on(tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "_MOST_LOG_BYTES", 5)
    with (log := tmp_path / "web.log").open("ab", buffering=0) as writer:
        for line in (b"one\n", b"two\n", b"new\n"):
            writer.write(line)
            supervisor._rotate(log)
    assert ((tmp_path / "web.log.1").read_text(), log.read_text()) == ("one\ntwo\n", "new\n")
