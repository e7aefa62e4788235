"""Fixtures that need servers or a browser. They import the service only when they are used."""

import itertools
from contextlib import contextmanager
from pathlib import Path

import pytest

_NUMBERS = itertools.count()


def assert_every_change_was_described(database_url):
    """So that no test can use a route or an action that has forgotten the audit log."""
    import psycopg

    from forewarn_backend.access.audit import UNDESCRIBED

    with psycopg.connect(database_url) as connection:
        query = "SELECT DISTINCT action FROM audit_log WHERE starts_with(action, %s)"
        forgotten = [action for (action,) in connection.execute(query, [UNDESCRIBED])]
    assert not forgotten, f"Call audit.record in the service, or audit.skip: {forgotten}"


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    from tests.support.servers import separate_servers

    with separate_servers(tmp_path_factory.mktemp("servers")) as urls:
        yield urls


@contextmanager
def _new_database(server, template="template1", name=None):
    import psycopg

    name = name or f"test_{next(_NUMBERS)}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        yield name, server.replace("/postgres?", f"/{name}?")
        connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def empty_database(servers):
    """The URL of a database of its own."""
    with _new_database(servers[0]) as (_, url):
        yield url


@pytest.fixture(scope="session")
def migrated_template(servers):
    """Copying a database is far quicker than migrating one."""
    from sqlalchemy import NullPool, create_engine
    from sqlalchemy.orm import Session

    from forewarn_backend.operations.schema import upgrade

    with _new_database(servers[0]) as (name, url):
        engine = create_engine(
            url.replace("postgresql:", "postgresql+psycopg:"), poolclass=NullPool
        )
        with Session(engine) as session, session.begin():
            upgrade(session)
        yield name


@pytest.fixture
def migrated_database(servers, migrated_template):
    """New for each test, but under one name, so that the engine keeps the SQL it has compiled."""
    from forewarn_backend.counts import silence
    from forewarn_backend.datasets import places

    # These are kept by the database's name, and would be the last test's.
    places._slot.cache_clear()
    silence._slot.cache_clear()
    with _new_database(servers[0], migrated_template, "migrated") as (_, url):
        yield url


@pytest.fixture
def configure(monkeypatch):
    """Changes Forewarn's settings in this process."""
    from forewarn_backend.core.settings import settings

    def change(**values):
        for name, value in values.items():
            monkeypatch.setenv(f"FOREWARN_{name.upper()}", value)
        settings.cache_clear()

    yield change
    settings.cache_clear()


@pytest.fixture
def database(servers, migrated_database, configure):
    """A migrated database, which this process is set to use."""
    from forewarn_backend.core.database import engine
    from forewarn_cli.setup import prepare_database
    from tests.support.servers import KEY

    configure(
        database_url=migrated_database,
        redis_url=servers[1],
        admin_key=KEY,
        webhook_allow="127.0.0.0/8",
        map_tiles="none",
    )
    prepare_database()
    pool = engine()
    yield migrated_database
    pool.dispose()
    assert_every_change_was_described(migrated_database)


@pytest.fixture(scope="session")
def web_app():
    from forewarn_cli.webapp import create

    return create()


@pytest.fixture
def anonymous(database, web_app):
    from fastapi.testclient import TestClient

    with TestClient(web_app, follow_redirects=False) as client:
        yield client


@pytest.fixture
def api(database, web_app):
    """An administrator's client, rooted at /api/v1."""
    from fastapi.testclient import TestClient

    from tests.support.servers import KEY

    headers = {"Authorization": f"Bearer {KEY}"}
    with TestClient(web_app, base_url="http://testserver/api/v1", headers=headers) as client:
        yield client


@pytest.fixture
def receiver():
    from tests.support.receiver import Receiver

    with Receiver() as started:
        yield started


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One `forewarn serve`, shared by the tests that do it no harm."""
    from tests.support.servers import Service

    with Service(tmp_path_factory.mktemp("home")) as running:
        yield running
        assert_every_change_was_described(running.database_url)


@pytest.fixture(scope="module")
def browser():
    """Playwright holds this thread's event loop, which other modules need to send webhooks."""
    from tests.support.browser import chromium

    with chromium() as started:
        yield started


@pytest.fixture
def page(browser, request):
    """Fails the test on a console error or a request that leaves loopback. Leaves a screenshot."""
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    context = browser.new_context(viewport={"width": 1360, "height": 820})
    context.set_default_timeout(60_000)
    tab, faults = context.new_page(), []

    def check(sent):
        if sent.url.startswith("http") and "//127.0.0.1:" not in sent.url:
            faults.append(f"a request to {sent.url}")

    context.on("request", check)
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.tolerated = []  # parts of the errors that the test brings about
    yield tab
    tab.screenshot(path=Path("test-results") / f"{request.node.originalname}.png")
    context.close()
    assert [f for f in faults if not any(part in f for part in tab.tolerated)] == []
