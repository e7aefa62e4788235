"""Exceedance on Google Flu Trends: the paper's fit, and forecasts of seasons not fitted on."""

import numpy as np

from benchmarks import measure
from forewarn.studies.run import run_study
from forewarn.studies.settings import StudySettings
from tests.support.published import FLU_INTERVALS, flu_trends

SLOW = True

SEASONS = range(2007, 2014)  # every season from July to June with four or more before it


def main():
    index, states = flu_trends(measure.reference())

    def run(**fields):
        settings = StudySettings.of({"model": "exceedance", "threshold": 7500, **fields})
        return run_study(index, states, settings)

    paper = run(variant="paper", end="2013-03-10", covariates=["density"])
    measure.report("weeks", len(paper.periods), at_least=494, at_most=494)
    measure.report("missing values", paper.details["missing"], at_least=1309, at_most=1309)
    measure.report("values over 7500", paper.details["exceedances"], at_least=472, at_most=472)
    for name, (low, high) in FLU_INTERVALS.items():
        measure.report(name, paper.coefficients[name].mean, at_least=low, at_most=high)
    density = paper.coefficients["density"]
    print(f"  density: {density.mean:.2g} [{density.lower:.2g}, {density.upper:.2g}]")
    for area in paper.areas:
        if area.name in ("Alabama", "Colorado"):
            measure.report(f"effect of {area.name}", area.details["effect"])
    measure.report("highest probability", max(area.trend.mean.max() for area in paper.areas))

    rows = []
    for year in SEASONS:
        result = run(fit_until=f"{year}-06-30", end=f"{year + 1}-06-30")
        test = result.details["backtest"]
        rows.append((test["forecasts"], test["brier"], test["persistence_brier"]))
        print(
            f"  {year}-{year + 1}: Brier {test['brier']:.4f}, persistence "
            f"{test['persistence_brier']:.4f}, R-hat {result.diagnostics.r_hat:.3f}",
            flush=True,
        )
    forecasts, *scores = np.array(rows).T
    brier, persistence = np.average(scores, axis=1, weights=forecasts)
    print(f"  pooled over {forecasts.sum():,.0f} forecasts; persistence scores {persistence:.4f}")
    measure.report("pooled Brier score", brier, at_most=persistence)
