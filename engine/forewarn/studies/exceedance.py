"""The probability that each area is over a threshold, period by period (von Brzeski 2013).

Probabilities come from the linear predictor alone. The paper's maps draw a latent value given the
period's own outcome, which gives the answer away.
"""

import numpy as np

from forewarn.arrays import Bools, Floats
from forewarn.data.adjacency import adjacency
from forewarn.data.results import Json
from forewarn.errors import InputError
from forewarn.studies import predictors
from forewarn.studies.base import Fit, Study
from forewarn.studies.results import Band
from forewarn.studies.sampling import sample
from forewarn.studies.student import cdf, regression

_DEFAULT_QUANTILE = 0.95
_FLAG_ABOVE = 0.5
_FEW_EXCEEDANCES = 20


def fit_exceedance(study: Study) -> Fit:
    settings, values = study.settings, _values(study)
    neighbours, reported = adjacency(study.locations), ~np.isnan(values)
    filled = predictors.fill_gaps(values, neighbours)
    fitted_periods = _fitted_periods(study)
    threshold = _threshold(study, values[:fitted_periods])
    over = filled > threshold
    _note_gaps(study, values, filled)

    named = _columns(study, filled, threshold, fitted_periods)
    shape = (len(values) + 1, values.shape[1])
    columns = np.stack([np.broadcast_to(column, shape) for column in named.values()], axis=2)
    predictable = ~np.isnan(columns[:-1]).any(axis=2)
    # The paper also learns from the values that it filled in.
    used = predictable & (~np.isnan(filled) if settings.variant == "paper" else reported)
    used[fitted_periods:] = False
    _check_outcomes(study, filled[used], threshold)
    varying = np.ptp(columns[:-1][used], axis=0) > 0
    names = [name for name, kept in zip(named, varying, strict=True) if kept]
    if constant := [name for name in named if name not in names]:
        study.note(f"These never vary, and are left out of the model: {', '.join(constant)}.")

    columns = columns[..., varying]
    model = regression(columns[:-1], over, used, neighbours, study.stage(0, 0))
    fitted = sample(model.posterior, settings, study.stage(0, 0.9))
    coefficients = model.coefficients(fitted.draws["own"])
    levels = fitted.draws["area"] - (coefficients @ model.centres)[:, None]
    bands, share_over = [], np.zeros((len(levels), len(values)))
    for area, level in enumerate(levels.T):
        study.stage(0.9, 1)(area / shape[1])
        chances = cdf(level[:, None] + np.einsum("dj,tj->dt", coefficients, columns[:, area]))
        share_over += chances[:, :-1] / shape[1]
        bands.append(Band.of(chances))

    mean, lower, upper = (np.array([vars(b)[part] for b in bands]).T for part in vars(bands[0]))
    intercept = levels.mean(axis=1)
    held_out = (predictable & reported)[fitted_periods:]
    return Fit(
        probability=mean[-1],
        flagged=mean[-1] > _FLAG_ABOVE,
        common=Band.of(share_over),
        trends=[Band(band.mean[:-1], band.lower[:-1], band.upper[:-1]) for band in bands],
        observed=values,
        coefficients={
            "intercept": Band.of(intercept),
            **{name: Band.of(draws) for name, draws in zip(names, coefficients.T, strict=True)},
            **fitted.scales(),
        },
        diagnostics=fitted.diagnostics,
        area_details={
            "lower": lower[-1],
            "upper": upper[-1],
            "effect": levels.mean(axis=0) - intercept.mean(),
        },
        details={
            "next_time": study.counts.calendar.label(study.counts.last + 1),
            "threshold": threshold,
            "missing": int((~reported).sum()),
            "exceedances": int(over.sum()),
            "backtest": _backtest(mean[:-1], over, held_out),
        },
    )


def _values(study: Study) -> Floats:
    """What is compared with the threshold."""
    if study.baselines is not None:
        study.note("The exceedance model does not use baselines.")
    if study.settings.per_people is None:
        return study.values
    people = study.locations.properties.get("population", np.zeros(len(study.locations)))
    if (lacking := ~(people > 0)).any():
        raise InputError(
            f"per_people needs a population above zero, which these lack: {study.naming(lacking)}."
        )
    return study.values / people * study.settings.per_people


def _fitted_periods(study: Study) -> int:
    counts, until = study.counts, study.settings.fit_until
    periods = len(counts.values)
    if until is not None:
        periods = min(periods, counts.calendar.parse(until) - counts.first + 1)
    if periods < 1 or np.isnan(study.values[:periods]).all():
        raise InputError(f"The study has no values up to {until}. Set a later fit_until.")
    return periods


def _threshold(study: Study, values: Floats) -> float:
    if study.settings.threshold is not None:
        return study.settings.threshold
    threshold = float(np.nanquantile(values, _DEFAULT_QUANTILE, method="lower"))
    study.note(
        f"No threshold was set, so it is {threshold:,.8g}: the {100 * _DEFAULT_QUANTILE:g}th "
        "percentile of the values."
    )
    return threshold


def _columns(
    study: Study, filled: Floats, threshold: float, fitted_periods: int
) -> dict[str, Floats]:
    if study.settings.variant == "paper":
        columns = predictors.paper_calendar(study)
        study.note("The paper's model ignores recent values: it describes, and cannot warn.")
    else:
        # Keeps the log of zero finite, whatever the units.
        offset = (threshold or float(np.nanmean(filled[:fitted_periods])) or 1) / 10
        columns = predictors.smooth_calendar(study, fitted_periods)
        columns |= predictors.recent_values(filled, threshold, offset)
    for name, column in predictors.location_properties(study).items():
        taken = name in columns or name == "intercept" or name.endswith("_sd")
        columns[f"property:{name}" if taken else name] = column
    return columns


def _note_gaps(study: Study, values: Floats, filled: Floats) -> None:
    gaps = np.isnan(values) & ~np.isnan(filled)
    if gaps.any():
        study.note(f"{gaps.sum():,} of {gaps.size:,} values are filled in from neighbours.")
    if gaps[-1].any():
        study.note(f"The latest value is filled in for: {study.naming(gaps[-1])}.")
    if (silent := np.isnan(filled[:, 0])).any():
        study.note(
            f"No area reported for {study.counts.calendar.span(int(silent.sum()))}"
            + (", the last included, so the forecast rests on older values." if silent[-1] else ".")
        )


def _check_outcomes(study: Study, values: Floats, threshold: float) -> None:
    if not len(values):
        raise InputError("No value has two earlier periods to learn from. Study a longer span.")
    over = int((values > threshold).sum())
    if over in (0, len(values)):
        raise InputError(
            f"{'Every' if over else 'No'} value that the model learns from is over the threshold "
            f"of {threshold:,.8g}. Set one between {values.min():,.6g} and {values.max():,.6g}, "
            "or study a longer span."
        )
    if over < _FEW_EXCEEDANCES:
        study.note(f"The threshold was passed only {over} times, so the probabilities are rough.")


def _backtest(probability: Floats, over: Bools, scored: Bools) -> Json | None:
    """Brier scores on the last periods, which the fit never saw, beside "same as last period"."""
    if not scored.any():
        return None
    outcome, before = over[-len(scored) :][scored], over[-len(scored) - 1 : -1][scored]
    return {
        "forecasts": len(outcome),
        "brier": float(((probability[-len(scored) :][scored] - outcome) ** 2).mean()),
        "persistence_brier": float((before != outcome).mean()),
    }
