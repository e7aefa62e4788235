"""Labels, switches off, renames and removes streams."""

from itertools import count

from sqlalchemy.orm import Session

from forewarn.data.panel import ABSENT
from forewarn.data.results import Json
from forewarn.data.series import Series, parts_of
from forewarn.errors import InputError
from forewarn.files.ids import fault_in, respelt
from forewarn.files.table import tidy
from forewarn.phrases import quoted
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.alerts.renaming import follow_streams
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ConflictError, NotFoundError
from forewarn_backend.counts import cases, recording, revisions, store
from forewarn_backend.counts.merging import Changes, blocks
from forewarn_backend.counts.schemas import PushOut
from forewarn_backend.datasets import service as datasets
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.monitors import service as monitors
from forewarn_backend.repairs.extent import refit
from forewarn_backend.repairs.references import follow_rename, users_of


def remove(session: Session, actor: Actor, name: str, stream: str) -> PushOut:
    """A revision that takes away all its counts, and can be undone."""
    dataset = _having(session, actor, name, stream)
    if users := users_of(session, dataset, stream):
        raise ConflictError(
            f"{quoted(stream)} is named by {' and '.join(users)}. Change that first."
        )
    changes = Changes()
    keys = [stream, *parts_of([stream], dataset.all_streams)]
    for block in blocks(session, dataset, *datasets.span(dataset), keys):
        after = block.cells.copy()
        after[:] = ABSENT
        changes.note(block.first, block.cells, after)
        store.save_changes(session, dataset, dataset.revision + 1, block, after)
    cases.leaving_with(session, dataset, stream).save(session, dataset)
    recording.record(session, actor, dataset, "stream_removed", changes, now(), about=stream)
    recording.log(session, actor, dataset, f'Removed the stream {quoted(stream)} of "{name}"')
    refit(session, dataset)
    return revisions.pushes(session, actor, name, limit=1)[0]


def rename(session: Session, actor: Actor, name: str, stream: str, new: str) -> Dataset:
    """Everywhere, its history included. Monitors and schedules that name it follow."""
    dataset, new = _having(session, actor, name, stream), tidy(new)
    if cause := fault_in("stream", new) if new else "a stream needs a name.":
        raise InputError(cause[0].upper() + cause[1:])
    others = [other for other in dataset.streams if other != stream]
    if (taken := respelt([new], others)[0]) in others:
        raise ConflictError(f'"{name}" already has a stream {quoted(taken)}.')
    did = f'Renamed the stream {quoted(stream)} of "{name}"'
    audit.record(session, actor, did, f"{dataset.path}/streams", {"name": stream}, {"name": new})
    if new == stream:
        return dataset
    # A removed stream gives up its name, and keeps its history under another.
    spare = next(s for n in count(1) if (s := f"{new} (removed {n})") not in dataset.all_streams)
    dataset.all_streams = [
        series._replace(stream={stream: new, new: spare}.get(series.stream, series.stream)).key
        for series in map(Series.of, dataset.all_streams)
    ]
    kept = {s: own for s, own in dataset.stream_settings.items() if s != new}
    dataset.stream_settings = {new if s == stream else s: own for s, own in kept.items()}
    before = dataset.streams
    dataset.streams = [new if each == stream else each for each in before]
    follow_streams(session, dataset, before, {stream: new})
    dataset.geography_revision += 1  # stored results hold the old name, so they are made again
    follow_rename(session, dataset, before, stream, new)
    return dataset


def configure(session: Session, actor: Actor, name: str, stream: str, changes: Json) -> Dataset:
    """Its label, its group, and whether monitors leave it out. A null or a blank clears one."""
    dataset = _having(session, actor, name, stream)
    before = dataset.stream_settings.get(stream, {})
    after = {key: value for key, value in (before | changes).items() if value}
    others = {s: own for s, own in dataset.stream_settings.items() if s != stream}
    dataset.stream_settings = others | ({stream: after} if after else {})
    if after.get("off") and not before.get("off"):
        for monitor in monitors.listed(session, dataset):
            if dataset.streams_off.issuperset(monitor.fields.get("streams") or dataset.streams):
                raise ConflictError(f'The monitor "{monitor.name}" would have nothing to watch.')
    did = f'Changed the stream {quoted(stream)} of "{name}"'
    audit.record(session, actor, did, f"{dataset.path}/streams", before, after)
    return dataset


def _having(session: Session, actor: Actor, name: str, stream: str) -> Dataset:
    dataset = datasets.find(session, actor, name, "manage", lock=True)
    if stream not in dataset.streams:
        raise NotFoundError(f'"{name}" has no stream {quoted(stream)}.')
    return dataset
