"""The data of Redman (2016) and von Brzeski (2013)."""

import numpy as np
import pytest

from forewarn.studies.run import run_study
from forewarn.studies.settings import StudySettings
from tests.support.published import FLU_INTERVALS, flu_trends, redman

pytestmark = pytest.mark.slow


def exceedance(reference, **fields):
    settings = {"model": "exceedance", "threshold": 7500, "draws": 300, **fields}
    return run_study(*flu_trends(reference), StudySettings.of(settings))


def test_the_default_model_finds_redmans_planted_areas(reference):
    counts, locations, baselines, planted = redman(reference)
    result = run_study(counts, locations, StudySettings(), baselines=baselines)
    flagged = np.array([area.flagged for area in result.areas])
    assert (flagged & planted).sum() >= 14
    assert (flagged & ~planted).sum() <= 2
    assert result.diagnostics.r_hat < 1.02


def test_von_brzeskis_counts_and_coefficients_are_reproduced(reference):
    result = exceedance(reference, variant="paper", end="2013-03-10", covariates=["density"])
    assert (len(result.periods), len(result.areas)) == (494, 49)
    assert (result.details["missing"], result.details["exceedances"]) == (1309, 472)
    for name, (low, high) in FLU_INTERVALS.items():
        assert low < result.coefficients[name].mean < high
    assert result.coefficients["density"].lower < 0 < result.coefficients["density"].upper
    # The paper's 82% comes from seeing the outcome.
    assert max(area.trend.mean.max() for area in result.areas) < 0.65


def test_forecasts_beat_persistence_over_five_unseen_seasons(reference):
    test = exceedance(reference, fit_until="2009-06-30", end="2014-06-30").details["backtest"]
    assert test["forecasts"] == 261 * 49
    assert test["brier"] < test["persistence_brier"]
