"""Stores scans under their keys, so that a new budget rates them again without scanning."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy.orm import Session

from forewarn.data.results import Cluster, Json, Notice, Run
from forewarn.data.scans import Scan
from forewarn.monitor.plan import Plan
from forewarn.pipeline.scanner import Scanner
from forewarn_backend.core.database import binary_cursor, copy_rows
from forewarn_backend.counts.service import Read, still_sound
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors.tables import FLOAT, SavedMonitor, SavedScan

_THESE = "monitor_id = %s AND (key, period) IN (SELECT * FROM unnest(%s::text[], %s::bigint[]))"
_SELECT_ROWS = f"""
    SELECT period, revision, heat IS NOT NULL, found FROM scans WHERE {_THESE} AND found IS NOT NULL
"""
_SELECT_REVISIONS = f"SELECT period, revision FROM scans WHERE {_THESE} AND found IS NOT NULL"
_DELETE_ROWS = f"DELETE FROM scans WHERE {_THESE}"


def keys_of(dataset: Dataset, plan: Plan, periods: range) -> list[str]:
    layout = dataset.layout
    return [f"{layout}/{key}" for key in plan.scan_keys(periods)]


def sound(
    session: Session, monitor: SavedMonitor, scanner: Scanner, periods: range, heat_from: int
) -> dict[int, Scan]:
    """Those that no push has undermined, and that have heat from `heat_from`. It is not loaded."""
    wanted = (monitor.id, keys_of(monitor.dataset, scanner.plan, periods), list(periods))
    with binary_cursor(session) as cursor:
        rows = cursor.execute(_SELECT_ROWS, wanted).fetchall()
    usable = _still_sound(session, monitor, scanner, {row[0]: row[1] for row in rows})
    places = len(scanner.geography.locations)
    scans = {}
    for period, _, has_heat, found in rows:
        if period in usable:
            scan = _unpacked(found, places)
            if has_heat or period < heat_from or not scan.run.scanned:
                scans[period] = scan
    return scans


def are_stored(session: Session, monitor: SavedMonitor, scanner: Scanner, periods: range) -> bool:
    """Whether each period has a sound one."""
    wanted = (monitor.id, keys_of(monitor.dataset, scanner.plan, periods), list(periods))
    with binary_cursor(session) as cursor:
        revisions = dict(cursor.execute(_SELECT_REVISIONS, wanted).fetchall())
    return len(_still_sound(session, monitor, scanner, revisions)) == len(periods)


def save(session: Session, monitor: SavedMonitor, keyed: Sequence[tuple[str, Scan]]) -> None:
    """`monitor` is as it was read before they were made, for its revision."""
    if not keyed:
        return
    id_, revision = monitor.id, monitor.dataset.revision
    keys, periods = [key for key, _ in keyed], [scan.run.period for _, scan in keyed]
    with binary_cursor(session) as cursor:
        cursor.execute(_DELETE_ROWS, (id_, keys, periods))
    rows = (
        (id_, key, scan.run.period, revision, _heat(scan.run), _packed(scan)) for key, scan in keyed
    )
    copy_rows(session, SavedScan, rows)


def without_heat(run: Run) -> Run:
    """Nor each location's posterior, which the heat holds."""
    details = dict(run.details)
    if "posterior" in details:
        details["posterior"] = {k: v for k, v in details["posterior"].items() if k != "locations"}
    return replace(run, heat=None, details=details)


def loaded_cluster(fields: Json) -> Cluster:
    typed: Json = fields | {name: tuple(fields.get(name, ())) for name in ("locations", "core")}
    return Cluster(**typed)


def _still_sound(
    session: Session, monitor: SavedMonitor, scanner: Scanner, revisions: Mapping[int, int]
) -> set[int]:
    made = {
        p: Read(own, scanner.rests_on(p), scanner.complete_at(p)) for p, own in revisions.items()
    }
    return still_sound(session, monitor.dataset, made)


def _heat(run: Run) -> bytes | None:
    return None if run.heat is None else run.heat.astype(FLOAT).tobytes()


def _packed(scan: Scan) -> bytes:
    """Compressed JSON of its fields. Old rows must always load: only add optional ones."""
    silent = np.packbits(scan.silent).tobytes().hex()
    run = {name: v for name, v in vars(without_heat(scan.run)).items() if name != "context"}
    fields = vars(scan) | {"run": run, "silent": silent}
    return zlib.compress(json.dumps(fields, default=vars).encode(), 1)


def _unpacked(packed: bytes, locations: int) -> Scan:
    fields = json.loads(zlib.decompress(packed))
    run = fields["run"]
    run["clusters"], run["notes"] = tuple(map(loaded_cluster, run["clusters"])), tuple(run["notes"])
    run["notices"] = tuple(
        Notice(**n | {"locations": tuple(n["locations"])}) for n in run["notices"]
    )
    bits = np.unpackbits(np.frombuffer(bytes.fromhex(fields["silent"]), np.uint8), count=locations)
    return Scan(Run(**run), bits.astype(bool), fields["lead_in"])
