"""The service's parts, one to a command, for containers and for more than one machine."""

from contextlib import suppress
from typing import Annotated, Literal

import typer

from forewarn_cli.commands.serve import Host, Port

_PARTS = "Run one part, on your own Postgres and Redis"


def register(app: typer.Typer) -> None:
    for command in (migrate, web, worker, beat, check):
        app.command(rich_help_panel=_PARTS)(command)


def migrate() -> None:
    """Bring the database up to this release, and store the first API key."""
    from forewarn_cli.setup import prepare_database

    prepare_database()


def web(
    port: Port = 8000,
    host: Host = "127.0.0.1",
    processes: Annotated[
        int,
        typer.Option(
            min=1, envvar="FOREWARN_WEB_PROCESSES", help="More serve more readers at once."
        ),
    ] = 1,
) -> None:
    """Serve the API and the dashboard."""
    import uvicorn

    _require_servers()
    uvicorn.run(
        "forewarn_cli.webapp:create",
        factory=True,
        host=host,
        port=port,
        workers=processes,
        timeout_worker_healthcheck=60,  # a large push can keep a process from answering
        log_config=None,
        access_log=False,  # its lines would hold sign-in tokens
        server_header=False,
        timeout_graceful_shutdown=3,
    )


def worker(
    lane: Annotated[
        Literal["quick", "live", "long", "study"] | None, typer.Option(help="All by default.")
    ] = None,
    concurrency: Annotated[
        int | None, typer.Option(min=1, help="Processes in each lane but the quick one.")
    ] = None,
) -> None:
    """Do runs and send webhooks."""
    _require_servers()
    if lane is not None:
        from forewarn_worker.processes import run_worker

        run_worker(lane, concurrency)
        return
    from forewarn_cli.servers.stack import workers
    from forewarn_cli.servers.supervisor import Supervisor

    with suppress(KeyboardInterrupt), Supervisor() as supervisor:
        for child in workers(*(("--concurrency", str(concurrency)) if concurrency else ())):
            supervisor.start(child)
        supervisor.watch()


def beat() -> None:
    """Wake the workers every second. A second scheduler does no harm."""
    _require_servers()
    from forewarn_worker.processes import run_scheduler

    run_scheduler()


def check(part: Literal["worker", "beat"]) -> None:
    """Exit 0 if a part has been heard from lately: a health check for containers."""
    from forewarn_backend.operations import heartbeats

    wanted = [
        name for name in heartbeats.PARTS if (name == heartbeats.SCHEDULER) == (part == "beat")
    ]
    alive = heartbeats.alive()
    if silent := [name for name in wanted if not alive[name]]:
        raise SystemExit(f"Not heard from: {', '.join(silent)}.")


def _require_servers() -> None:
    from forewarn_backend.core.broker import Broker
    from forewarn_backend.core.settings import settings

    settings().required("database_url")
    Broker.of(settings().required("redis_url"))
