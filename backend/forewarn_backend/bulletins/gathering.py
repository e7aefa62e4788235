"""Reads what a bulletin says. It reads as a viewer, so masks and areas hold as they do for one."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
from sqlalchemy.orm import Session

from forewarn.bulletin.facts import Facts, Stream, notability
from forewarn.data.panel import DEFAULT_STREAM, check_streams
from forewarn.errors import InputError
from forewarn.trends.lines import Line
from forewarn.trends.mem import MOST_SEASONS
from forewarn.trends.seasons import WEEKS, Seasons, year_and_week
from forewarn_backend.access.actor import Actor
from forewarn_backend.bulletins import happenings, plans
from forewarn_backend.bulletins.schemas import BulletinIn, BulletinSettings
from forewarn_backend.bulletins.weeks import Week
from forewarn_backend.core.database import now
from forewarn_backend.core.errors import ForbiddenError
from forewarn_backend.datasets import jurisdiction
from forewarn_backend.datasets.jurisdiction import Jurisdiction
from forewarn_backend.datasets.masking import Mask
from forewarn_backend.datasets.places import load_places
from forewarn_backend.datasets.tables import Dataset
from forewarn_backend.trends import keeping
from forewarn_backend.trends import service as trends
from forewarn_backend.trends.schemas import SeriesQuery

_CHARTED = {"week": 52, "month": 36, "year": 10}  # periods
_IN_A_YEAR = {"week": 52, "month": 12, "year": 1}
_BY_LOCATION, _FEWEST, _MOST_CELLS = 9, 4, 50_000_000  # periods, periods, and counts read at once


def gather(session: Session, actor: Actor, name: str, wanted: BulletinIn) -> Facts:
    dataset, own = jurisdiction.find(session, actor, name, "manage")
    week, plan = Week.of(session, dataset, wanted.week), plans.plan_of(session, dataset)
    settings, areas = plans.settings_of(plan), _areas(session, actor, dataset, own, wanted.areas)
    reader = replace(actor, role="viewer", areas=frozenset(areas) or None)
    source = _Source(session, reader, dataset, week)
    streams = sorted(source.streams(settings), key=notability)
    mapped = _mapped(streams, wanted.map_stream)
    seen = Jurisdiction.of(session, dataset, reader.areas)
    first_day, next_day = (week.calendar.start(week.period + n).date() for n in (0, 1))
    notes = keeping.notes(session, reader, name)
    return Facts(
        department=settings.department or "",
        logo=plan.logo,
        paper=settings.paper,
        subject=_subject(dataset),
        areas=areas,
        commentary=wanted.commentary,
        calendar=week.calendar,
        period=week.period,
        counts_calendar=dataset.calendar,
        absent_is_zero=dataset.kind == "cases",
        streams=streams,
        locations=seen.part_of(load_places(session, dataset).locations),
        mapped=mapped,
        by_location=source.lines(
            _BY_LOCATION, [mapped.line.stream], with_baselines=False, by_location=True
        ),
        alerts=happenings.alerts_in(session, reader, dataset, week),
        unchecked=happenings.unchecked(session, reader, dataset, week),
        notices=happenings.notices_in(session, dataset, seen, week),
        notes=[(note.day, note.text) for note in notes if first_day <= note.day < next_day],
        masked_below=Mask.of(dataset).below,
        dataset=dataset.name,
        revision=dataset.revision,
        made_by=actor.name,
        made_at=now().astimezone(dataset.calendar.zone),
    )


def _areas(
    session: Session, actor: Actor, dataset: Dataset, own: Jurisdiction, named: list[str]
) -> list[str]:
    locations = load_places(session, dataset).locations
    if not named:
        return sorted(set(actor.areas or ()).intersection(locations.area_names))
    own.part_of(locations).check_areas(named)
    if (asked := Jurisdiction.of(session, dataset, named)) & own != asked:
        raise ForbiddenError("Those areas reach beyond yours. Name none, to have all of your own.")
    return sorted(set(named))


def _mapped(streams: list[Stream], named: str | None) -> Stream:
    check_streams([named] if named else [], [stream.line.stream for stream in streams])
    return next(stream for stream in streams if named in (None, stream.line.stream))


def _subject(dataset: Dataset) -> str:
    description = " ".join(dataset.description.split()).rstrip(".")
    return description if 0 < len(description) <= 120 else f"Dataset: {dataset.name}"


@dataclass(frozen=True)
class _Source:
    session: Session
    reader: Actor
    dataset: Dataset
    week: Week

    def streams(self, settings: BulletinSettings) -> list[Stream]:
        dataset, unit = self.dataset, self.week.calendar.unit
        if not (names := [name for name in dataset.streams if name not in dataset.streams_off]):
            raise InputError(f'Every stream of "{dataset.name}" is switched off.')
        recent = self.lines(_CHARTED[unit], names)
        longest = (MOST_SEASONS + 1 + len(settings.seasons_left_out)) * WEEKS
        history = self.lines(longest, names, with_baselines=False) if unit == "week" else recent
        return [self._stream(*pair, settings) for pair in zip(recent, history, strict=True)]

    def lines(self, periods: int, streams: list[str], **how: bool) -> list[Line]:
        """So many periods that end with the bulletin's, or fewer if the dataset is very large."""
        week, dataset = self.week, self.dataset
        cells = len(week.parts) * len(streams) * len(load_places(self.session, dataset).all_ids)
        periods = max(min(periods, _MOST_CELLS // cells), _FEWEST)
        last = dataset.calendar.start(week.parts.stop) - timedelta(minutes=1)
        span = {"from": week.calendar.label(week.period - periods + 1), "to": last.isoformat()}
        query = SeriesQuery.model_validate(
            span | {"stream": streams, "cadence": week.calendar.unit}
        )
        found = trends.lines(self.session, self.reader, dataset.name, query, None, **how)
        return [line for line in found if line.stream in streams]  # a group may share a name

    def _stream(self, line: Line, history: Line, settings: BulletinSettings) -> Stream:
        name = self.dataset.labels.get(line.stream, line.stream)
        stream = Stream("counts" if name == DEFAULT_STREAM else name, line)
        back, year_ago = 1 + _IN_A_YEAR[line.calendar.unit], np.nan
        if len(history.least) >= back and not history.unfinished[-back]:
            is_fair = stream.measure == "percent" or not history.missing[-back]
            year_ago = getattr(history, stream.measure)[-back] if is_fair else np.nan
        if line.calendar.unit != "week" or not stream.has_count:
            return replace(stream, year_ago=year_ago)
        # Only the recent line has nowcasts, and so knows which weeks are still arriving.
        unfinished = history.unfinished.copy()
        unfinished[-len(line.unfinished) :] |= line.unfinished
        seasons = Seasons.of(
            replace(history, unfinished=unfinished),
            stream.measure,
            settings.first_week,
            settings.seasons_left_out,
        )
        year, number = year_and_week(line.calendar, self.week.period)
        if not seasons.every or seasons.every[-1].year != year - (number < settings.first_week):
            return replace(stream, year_ago=year_ago)  # this season has nothing exact to show yet
        has_thresholds = line.stream in settings.thresholds_for
        return replace(stream, year_ago=year_ago, seasons=seasons, has_thresholds=has_thresholds)
