"""Joins each run's notices into spells, and says whom they silence."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from forewarn.arrays import Bools
from forewarn.data.panel import Panel, places_of
from forewarn.data.periods import Calendar
from forewarn.data.results import Notice

LONGEST_PAUSE_DAYS = 14


class Spells:
    """A notice that goes on from run to run is one notice."""

    def __init__(self, calendar: Calendar, notices: list[Notice] | None = None) -> None:
        self.notices = notices or []
        self._calendar = calendar

    def add(self, notice: Notice) -> None:
        pause = LONGEST_PAUSE_DAYS if notice.kind == "new_normal" else 1
        earliest = notice.start - self._calendar.periods_in(pause)
        for index in reversed(range(len(self.notices))):
            spell = self.notices[index]
            if spell.kind != notice.kind or spell.end < earliest or spell.start > notice.end + 1:
                continue
            if not set(spell.locations).isdisjoint(notice.locations):
                places = tuple(dict.fromkeys((*spell.locations, *notice.locations)))
                start, end = min(spell.start, notice.start), max(spell.end, notice.end)
                self.notices[index] = replace(spell, locations=places, start=start, end=end)
                return
        self.notices.append(notice)


def silent_locations(counts: Panel, notices: Iterable[Notice]) -> Bools:
    """[location]: whether it gave no report at the last period, or one that is taken as a fault."""
    last, place = counts.between(counts.last, counts.last), places_of(counts.locations)
    silent = np.asarray((np.isnan(last.values) & ~last.is_suppressed()).all(axis=(0, 1)))
    for notice in notices:
        silent[[place[id_] for id_ in notice.locations]] |= notice.kind != "new_normal"
    return silent
