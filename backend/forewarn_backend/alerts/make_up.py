"""An alert's counts by stratum against the usual, and the cases behind them."""

from dataclasses import replace

import numpy as np
from sqlalchemy.orm import Session

from forewarn.alerting.figures import cells_of
from forewarn.data.series import Series, strata_of
from forewarn.files.writing import csv_cell
from forewarn.phrases import listed
from forewarn_backend.access import audit
from forewarn_backend.access.actor import Actor
from forewarn_backend.alerts import state
from forewarn_backend.alerts.schemas import StratumFigures
from forewarn_backend.alerts.tables import SavedAlert
from forewarn_backend.core.errors import ConflictError
from forewarn_backend.counts import cases, panels
from forewarn_backend.datasets.masking import Mask

USUAL_PERIODS = {"hour": 14 * 24, "day": 56, "week": 26}


def by_stratum(session: Session, saved: SavedAlert, mask: Mask) -> list[StratumFigures]:
    """Usual is each stratum's share at the same locations, in the periods before the alert.

    Under a mask, a stream with any hidden count gives no figures: it is the total less the rest.
    """
    alert, dataset, found = state.loaded(saved.state), saved.dataset, []
    cluster = alert.headline
    began = min(each.start for each in (cluster, *alert.milestones))
    before = replace(cluster, start=began - USUAL_PERIODS[dataset.calendar.cadence], end=began - 1)
    if not strata_of(streams := cluster.streams_among(dataset.streams), dataset.all_streams):
        return []
    counts = panels.of_every_location(session, dataset, before.start, cluster.end)
    for stream in (name for name in streams if strata_of([name], dataset.all_streams)):
        # Which strata a rare disease has ever had would tell the age of its one case.
        keys = strata_of(dataset.streams if mask else [stream], dataset.all_streams)
        strata = list(dict.fromkeys(Series.of(key).stratum for key in keys))
        details = {"streams": [stream], "strata": strata}
        now, then = (cells_of(replace(c, details=details), counts) for c in (cluster, before))
        seen, usual = (np.nansum(cells, axis=(0, 2)) for cells in (now, then))
        # A share of a small number, or a small share of a known one, would give that number away.
        shows, shows_usual = not mask.hides(now).any(), not mask.hides(usual).any()
        found += [
            StratumFigures(
                stream=stream,
                stratum=stratum,
                observed=seen[at] if shows else None,
                share=seen[at] / seen.sum() if shows and seen.any() else None,
                usual_share=round(usual[at] / usual.sum(), 2)
                if shows_usual and usual.any()
                else None,
            )
            for at, stratum in enumerate(strata)
            if stratum and (seen[at] or usual[at] or mask)
        ]
    return found


def cases_csv(session: Session, actor: Actor, saved: SavedAlert) -> str:
    """Those at its locations, in its streams and strata, over its span."""
    actor.require("manage")
    dataset, cluster = saved.dataset, state.loaded(saved.state).headline
    if not cases.exist(session, dataset, streams := cluster.streams_among(dataset.streams)):
        raise ConflictError(
            f'"{dataset.name}" has no cases with ids in {listed(streams)}. '
            "Name their column as case_id."
        )
    series, places = set(cluster.series_among(dataset.streams)), set(cluster.locations)
    standing = cases.standing(session, dataset, range(cluster.start, cluster.end + 1))
    own = sorted(
        (cell, id_)
        for id_, cell in standing.items()
        if cell.location in places and {cell.series, cell.total.series} & series
    )
    what = f'the ids of an alert\'s cases in "{dataset.name}"'
    audit.exporting(what, f"alerts/{saved.public_id}", {"cases": len(own)})
    rows = (
        (id_, location, dataset.calendar.label(period), *(p or "" for p in Series.of(key)[:2]))
        for (period, key, location), id_ in own
    )
    header = ("case_id", "location", "time", "stream", "stratum")
    return "".join(",".join(map(csv_cell, row)) + "\n" for row in (header, *rows))
