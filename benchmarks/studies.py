"""The unusual-trend models on Redman's data: 15 planted areas among 210."""

from benchmarks import measure
from benchmarks.studies_data import redman_clustered, scored
from tests.support.published import redman

SLOW = True

OTHERS = [
    {"model": "excess-variability"},
    {"model": "excess-variability", "variant": "paper"},
    {"model": "baystdetect"},
    {"model": "baystdetect", "flag_above": 0.95},
    {"model": "cusum"},
    {"model": "cusum", "variant": "paper"},
]


def main():
    counts, locations, baselines, planted = redman(measure.reference())

    def run(fields, counts=counts, planted=planted):
        return scored(counts, planted, locations, baselines, fields)

    for model in ("mixture", "excess-variability"):
        run({"model": model, "periods": 3, "draws": 10})  # loads the sampler and the kernels
    result, found, false, cost = run({})
    measure.report("default model, planted areas found", found, at_least=14)
    measure.report("default model, false areas", false, at_most=2)
    measure.report("default model, time", cost, "Y", at_most=15)
    measure.report("default model, highest R-hat", result.diagnostics.r_hat, at_most=1.02)
    for fields in OTHERS:
        result, found, false, cost = run(fields)
        r_hat = f", R-hat {result.diagnostics.r_hat:.3f}" if result.diagnostics else ""
        print(f"  {fields}: {found} found, {false} false, {cost:.1f} Y{r_hat}", flush=True)
    print("  The paper's second simulation, with clustered areas:")
    for model in ("mixture", "excess-variability", "baystdetect", "cusum"):
        _, found, false, _ = run(
            {"model": model}, *redman_clustered(measure.reference(), locations)
        )
        print(f"  {model}: {found} found, {false} false", flush=True)
