"""The four unusual-trend models on fresh simulations over Redman's map and expected counts."""

import numpy as np

from benchmarks import measure
from benchmarks.studies_data import scored, simulate
from tests.support.published import redman

SLOW = True

REPLICATES = 6
DRAWS = 300  # under a third of the default, and no second try
MODELS = ("mixture", "excess-variability", "baystdetect", "cusum")


def main():
    _, locations, baselines, _ = redman(measure.reference())
    print(f"  Means of {REPLICATES} simulations; R-hat is the highest.")
    print("  layout     model               found  false  false share  R-hat  unconverged     Y")
    for seed, layout in enumerate(("scattered", "clustered", "none")):
        random = np.random.default_rng(seed)
        cases = [
            simulate(locations, baselines.values[:, 0], layout, random) for _ in range(REPLICATES)
        ]
        for model in MODELS:
            fields = {"model": model, "draws": DRAWS}
            rows = np.array([_row(*scored(*case, locations, baselines, fields)) for case in cases])
            found, false, share, _, _, cost = rows.mean(axis=0)
            r_hat = "-" if model == "cusum" else f"{rows[:, 3].max():.3f}"
            print(
                f"  {layout:<10} {model:<18} {found:6.1f} {false:6.1f} {share:12.3f} {r_hat:>6} "
                f"{rows[:, 4].sum():12.0f} {cost:5.1f}",
                flush=True,
            )


def _row(result, found, false, cost):
    r_hat = result.diagnostics.r_hat if result.diagnostics else np.nan
    return found, false, false / max(found + false, 1), r_hat, not result.converged, cost
