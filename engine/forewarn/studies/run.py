"""The one way to run a study, for the command, the worker and notebooks."""

from pkgutil import resolve_name

import numpy as np
from scipy.sparse import csgraph

from forewarn.data.adjacency import adjacency
from forewarn.data.geography import Locations
from forewarn.data.panel import Panel
from forewarn.errors import InputError
from forewarn.studies.base import Fit, Progress, Study
from forewarn.studies.results import Area, StudyResult
from forewarn.studies.sampling import require_sampler
from forewarn.studies.scope import scope_of
from forewarn.studies.settings import StudySettings

_MODELS = {
    "cusum": "cusum:fit_cusum",
    "baystdetect": "mixture:fit_mixture",
    "mixture": "mixture:fit_mixture",
    "excess-variability": "excess:fit_excess",
    "exceedance": "exceedance:fit_exceedance",
}
FEWEST_TREND_AREAS = 3


def run_study(
    counts: Panel,
    locations: Locations,
    settings: StudySettings,
    *,
    baselines: Panel | None = None,
    progress: Progress | None = None,
) -> StudyResult:
    """Fit one model to one stream, on one core and without starting a process.

    `progress` is called often, on the caller's thread, with a share that rises from 0 to 1. An
    exception from it stops the study and reaches the caller.
    """
    if settings.model != "cusum":
        require_sampler()
    notes: list[str] = []
    counts = _select(counts, locations, settings)
    study = Study(counts, locations, baselines, settings, progress or _ignore, notes.append)
    study.progress(0)
    _check_values(study)
    _note_the_map(study)
    fit: Fit = resolve_name(f"forewarn.studies.{_MODELS[settings.model]}")(study)

    flagged = fit.flagged if settings.flag_above is None else fit.probability > settings.flag_above
    if fit.diagnostics and (faults := fit.diagnostics.faults):
        flagged = np.zeros_like(flagged)
        notes.insert(
            0,
            f"The fit did not converge: {'; '.join(faults)}. No area is flagged, and the "
            "probabilities should not be relied on. Try more draws or another model.",
        )
    known = (~np.isnan(study.values)).sum(axis=0)
    areas = tuple(
        Area(
            location=location,
            name=locations.names[index],
            probability=float(np.clip(fit.probability[index], 0, 1)),
            flagged=bool(flagged[index] and known[index]),
            periods_observed=int(known[index]),
            trend=fit.trends[index],
            observed=fit.observed[:, index],
            details={name: float(values[index]) for name, values in fit.area_details.items()},
        )
        for index, location in enumerate(locations.ids)
    )
    study.progress(1)
    return StudyResult(
        settings=settings,
        calendar=counts.calendar,
        periods=counts.periods,
        stream=counts.streams[0],
        areas=areas,
        common=fit.common,
        coefficients=fit.coefficients,
        diagnostics=fit.diagnostics,
        notes=tuple(notes),
        details=fit.details,
        locations=locations,
    )


def _ignore(share: float) -> None:
    pass


def _select(counts: Panel, locations: Locations, settings: StudySettings) -> Panel:
    """The stream and span that the settings name, at every location."""
    if unplaced := sorted(set(counts.locations) - set(locations.ids)):
        raise InputError(
            f"The counts have {len(unplaced):,} locations that are not on the map, such as "
            f'"{unplaced[0]}". Add them to the locations, or leave them out of the counts.'
        )
    stream, periods = scope_of(
        settings, counts.calendar, counts.periods, counts.streams, len(locations)
    )
    return counts.between(periods[0], periods[-1]).of_streams([stream]).at_locations(locations.ids)


def _check_values(study: Study) -> None:
    values, model = study.values, study.settings.model
    if (values < 0).any() or np.isinf(values).any():
        raise InputError("A study's values must be finite, and zero or more.")
    reporting = int((~np.isnan(values)).any(axis=0).sum())
    fewest = 1 if model == "exceedance" else FEWEST_TREND_AREAS
    if reporting < fewest:
        raise InputError(
            f'"{model}" needs values from {fewest} or more areas, and this span has them '
            f"from {reporting}."
        )


def _note_the_map(study: Study) -> None:
    if (silent := np.isnan(study.values).all(axis=0)).any():
        study.note(
            "These have no values, so their probability says nothing of them and they are never "
            f"flagged: {study.naming(silent)}."
        )
    if study.settings.model == "cusum":
        return
    _, parts = csgraph.connected_components(adjacency(study.locations), directed=False)
    sizes = np.bincount(parts)
    if (islands := sizes[parts] == 1).any():
        study.note(
            f"These have no neighbours, and are studied without any: {study.naming(islands)}."
        )
    if (groups := int((sizes > 1).sum())) > 1:
        study.note(f"The map has {groups:,} separate groups of areas. Each is smoothed alone.")
