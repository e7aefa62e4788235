"""What an officer must be asked before a source's file is stored."""

import json
import re

from sqlalchemy.orm import Session

from forewarn.files.options import ImportSettings
from forewarn.files.source import Source
from forewarn.phrases import listed
from forewarn_backend.access.actor import Actor
from forewarn_backend.counts import layouts, pushing
from forewarn_backend.counts.schemas import Preview
from forewarn_backend.sources import endings, overlaps
from forewarn_backend.sources.tables import HeldFile, SavedSource

_CUT = "It stops with no line break, so it may be half written and its last count cut short."
_OVERTAKEN = "Newer files have been stored since it came. It would replace any counts they share."


def preview(
    session: Session,
    actor: Actor,
    source: SavedSource,
    file: Source,
    chosen: ImportSettings,
    replace_span: bool,
) -> Preview:
    name = source.dataset.name
    return pushing.preview(session, actor, name, file, chosen, replace_span=replace_span)


def questions(session: Session, source: SavedSource, held: HeldFile, seen: Preview) -> list[str]:
    """A doubt about how its files are written is asked once. A surprise is asked each time."""
    if seen.result is None or (outlook := seen.result.outlook) is None:
        return []
    # Some feeds never end their last line. An officer's yes to one such file says so.
    is_cut = endings.has_short_last_line if source.is_unended else endings.is_unended
    warnings = (
        _CUT if is_cut(held.data) else None,
        _OVERTAKEN if held.state == "overtaken" else None,
        overlaps.reversion(session, source, held) if seen.result.corrected else None,
    )
    doubts = (doubt for doubt in outlook.doubts if gist(doubt) not in source.accepted)
    return [*filter(None, warnings), *outlook.surprises, *doubts]


def changed_columns(session: Session, source: SavedSource, seen: Preview) -> str | None:
    if not (source.layouts and seen.header):
        return None
    columns = layouts.columns_of(session, source.dataset, seen.header)
    if json.dumps(columns) in source.layouts:
        return None
    usual = set(json.loads(source.layouts[-1]))
    changes = (("New", sorted(set(columns) - usual)), ("Gone", sorted(usual - set(columns))))
    told = (f"{what}: {listed(names)}." for what, names in changes if names)
    return " ".join(["The file's columns have changed.", *told])


def gist(doubt: str) -> str:
    """Without its file's name, its figures and their plurals, which differ from file to file."""
    return re.sub(r'^.*?\.\w+: |"[^"]*"|[\d,.]+|s\b', "", doubt)
