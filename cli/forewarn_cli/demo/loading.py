"""Loads the demo as any feed would: the same services that stand behind the API."""

import threading
from datetime import date

from forewarn.data.periods import Cadence
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.files.source import Source
from forewarn_backend.access.actor import SYSTEM
from forewarn_backend.core.database import transaction
from forewarn_backend.core.links import map_path
from forewarn_backend.counts.pushing import push
from forewarn_backend.datasets import places
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.schemas import DatasetIn
from forewarn_backend.monitors import service as monitors
from forewarn_backend.repairs import streams
from forewarn_backend.runs import service as runs
from forewarn_backend.studies import schedules
from forewarn_backend.studies import service as studies
from forewarn_backend.studies.schemas import ScheduleIn
from forewarn_cli.demo import auckland
from forewarn_cli.errors import StartError
from forewarn_cli.output import note
from forewarn_cli.servers.supervisor import Supervisor

_AUCKLAND, _MONITOR = "auckland", "default"


def load_first(supervisor: Supervisor) -> str:
    """Load Auckland and wait for its monitor. Returns the page to open on."""
    if not _is_loaded(_AUCKLAND):
        note("Loading Auckland's pedestrian counts...")
        _load(
            _AUCKLAND,
            _dataset("hour", auckland.TIMEZONE, auckland.CREDIT),
            auckland.locations_file(),
            auckland.counts_file(date(2022, 9, 1), date(2023, 7, 23)),
            auckland.MONITOR,
        )
    said: set[str] = set()
    supervisor.wait_until(lambda: _has_run(said), "the demo's monitor", seconds=600)
    return map_path(_AUCKLAND, _MONITOR, auckland.OPENS_AT)


def load_rest_in_background() -> None:
    threading.Thread(target=_load_rest, daemon=True).start()


def _load_rest() -> None:
    from forewarn_cli.demo import borough, county, districts, laboratory

    if not _is_loaded(name := "simulated-county"):
        dataset = _dataset("day", county.TIMEZONE, county.CREDIT)
        _load(name, dataset, county.locations_file(), county.counts_file(), county.MONITOR)
    if not _is_loaded(name := "simulated-region"):
        _load_region(name)
    if not _is_loaded(name := "simulated-borough"):
        dataset = _dataset("hour", borough.TIMEZONE, borough.CREDIT)
        files = (borough.locations_file(), borough.counts_file())
        _load(name, dataset, *files, borough.MONITOR, borough.streets_file())
    if not _is_loaded(name := "simulated-late-reports"):
        dataset = _dataset("day", county.TIMEZONE, county.CREDIT)
        files = (county.locations_file(), laboratory.counts_file())
        _load(name, dataset, *files, laboratory.MONITOR)
    if not _is_loaded(name := "simulated-county-weekly"):
        dataset = _dataset("week", county.TIMEZONE, county.CREDIT)
        _load(name, dataset, county.locations_file(), districts.counts_file(), districts.MONITOR)
        _start_studies(name)


def _load_region(name: str) -> None:
    from forewarn_cli.demo import region

    with transaction() as session:
        datasets.put(session, SYSTEM, name, _dataset("day", region.TIMEZONE, region.CREDIT))
        places.put_locations(session, SYSTEM, name, region.locations_file())
        for file, settings in region.counts_files():
            push(session, SYSTEM, name, file, import_settings=settings)
        for stream, own in region.STREAMS.items():
            streams.configure(session, SYSTEM, name, stream, own)
        monitors.put(session, SYSTEM, name, _MONITOR, region.MONITOR)


def _start_studies(name: str) -> None:
    from forewarn_cli.demo import districts

    with transaction() as session:
        try:
            studies.request(session, SYSTEM, name, districts.TRENDS)
            forecast = ScheduleIn(study=districts.FORECAST, alert_above=districts.ALERT_ABOVE)
            schedules.put_schedule(session, SYSTEM, name, "flu-next-week", forecast)
        except InputError as error:  # the "studies" extra is not installed
            note(f"The demo has no studies. {error}")


def _dataset(cadence: Cadence, timezone: str, credit: str) -> DatasetIn:
    # No feed follows these counts, so their silence is no news.
    return DatasetIn(cadence=cadence, timezone=timezone, description=credit, stale_after_minutes=0)


def _is_loaded(name: str) -> bool:
    with transaction() as session:
        return any(dataset.name == name for dataset in datasets.listed(session, SYSTEM))


def _load(
    name: str,
    dataset: DatasetIn,
    locations: Source,
    counts: Source,
    monitor: Json,
    streets: Source | None = None,
) -> None:
    with transaction() as session:
        datasets.put(session, SYSTEM, name, dataset)
        places.put_locations(session, SYSTEM, name, locations)
        if streets is not None:
            places.put_streets(session, SYSTEM, name, streets)
        push(session, SYSTEM, name, counts)
        monitors.put(session, SYSTEM, name, _MONITOR, monitor)


def _has_run(said: set[str]) -> bool:
    with transaction() as session:
        waiting = [
            monitor
            for monitor in monitors.listed(session, datasets.find(session, SYSTEM, _AUCKLAND))
            if monitor.name == _MONITOR and (monitor.live is None or monitor.is_provisional)
        ]
        run = runs.latest(session, waiting[0]) if waiting else None
    if run is not None:
        if run.status == "failed":
            raise StartError(f"The demo's monitor failed: {run.error}")
        fifths = int(run.share_done * 5)
        line = (
            f"  {fifths * 20}%" if fifths else "Compiling, and replaying the monitor's history..."
        )
        if line not in said:
            said.add(line)
            note(line)
    return not waiting
