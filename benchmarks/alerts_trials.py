"""What the benchmarks of alerts share: uneventful maps, trials, and the report of a rate."""

from scipy.stats import chi2

from benchmarks import measure
from forewarn.data.panel import Panel
from forewarn.evaluate.parts import run_part
from forewarn.evaluate.splitting import plan
from forewarn.evaluate.trial import Trial
from tests.support import build

ON_BUDGET = {"at_least": 0.7, "at_most": 1.4}  # alerts over the number that the budget allows


def noisy_map(random, means, calendar, first):
    """Negative binomial counts around [period, location] means, at random points."""
    locations = means.shape[1]
    shapes = random.uniform(5, 40, locations)
    values = random.poisson(means * random.gamma(shapes, 1 / shapes, means.shape)).astype(float)
    geography = build.points(random.random((locations, 2)))
    return Panel(calendar, first, ("count",), geography.locations.ids, values[:, None]), geography


def run_trial(counts, geography, monitor, settings, first, last):
    parts = plan(counts.calendar, monitor, settings, first, last)
    results = [run_part(counts, geography, monitor, part) for part in parts]
    return Trial(counts, geography, monitor, results)


def report_rate(what, number, per, at_most=None, at_least=None):
    """`number` over `per`, with its exact 95% Poisson interval."""
    low = chi2.ppf(0.025, 2 * number) / 2 if number else 0
    high = chi2.ppf(0.975, 2 * number + 2) / 2
    measure.report(what, number / per, f"[{low / per:.2f}, {high / per:.2f}]", at_most, at_least)
