"""Each area follows the common trend or one of its own (Redman 2016, section 6).

BaySTDetect fits the two models apart and compares them afterwards. The mixture fits them as one,
with each area's choice summed out. The log step sizes of the areas' own trends are normal; the
model's own parameters are their centre and the log of their spread.
"""

from functools import partial

import numpy as np
from scipy import special

from forewarn.arrays import Floats, kernel
from forewarn.data.geography import Locations
from forewarn.studies.base import Fit, Progress, Study
from forewarn.studies.flagging import discoveries
from forewarn.studies.own_trends import LOG_STEPS, draw_trends, shape_evidence
from forewarn.studies.posterior import Posterior
from forewarn.studies.results import Band
from forewarn.studies.sampling import sample
from forewarn.studies.table import Table, tabulate

_TYPICAL_LOG_STEP = float(np.log(0.2))
_LEAST_SPREAD = 0.2  # the grid's spacing: a narrower prior would jump from point to point


class TrendChoice:
    """The two models of a table, joined or, with `cut`, side by side."""

    def __init__(self, table: Table, prior: float, *, cut: bool, progress: Progress) -> None:
        self.table, self.cut, self.prior_odds = table, cut, float(special.logit(prior))
        # Kernels read [area, period].
        self.counts, self.expected = table.counts.T.copy(), table.expected.T.copy()
        evidence = np.empty((len(self.counts), len(LOG_STEPS)))
        for area in range(len(evidence)):
            progress(area / len(evidence))
            evidence[area] = shape_evidence(self.counts[area], self.expected[area], LOG_STEPS)
        self._best = evidence.max(axis=1)
        self._evidence = np.exp(evidence - self._best[:, None])
        self._terms = partial(
            _terms, self.counts, self.expected, self._evidence, self._best, self.prior_odds, cut
        )

    def posterior(self, locations: Locations) -> Posterior:
        return Posterior(
            self.table.fields(locations),
            lambda *point: self._terms(*point)[:2],
            np.array([_TYPICAL_LOG_STEP, -1.0]),
        )

    def unusual(self, levels: Floats, trend: Floats, own: Floats) -> Floats:
        """[area]: the mixture's probability at one draw."""
        return self._terms(levels, trend, own)[2]

    def own_trends(self, area: int, weights: Floats, random: np.random.Generator) -> Floats:
        """[draw, period]: log rates under the area's own trend, given each draw's step prior."""
        odds = np.cumsum(weights * self._evidence[area] + 1e-300, axis=1)
        chosen = (odds < random.random((len(odds), 1)) * odds[:, -1:]).sum(axis=1)
        noise = random.standard_normal((len(odds), self.counts.shape[1]))
        return draw_trends(self.counts[area], self.expected[area], LOG_STEPS, chosen, noise)

    def unusual_after_cut(self, area: int, common: Floats, own: Floats) -> float:
        """Pairs the two models' draws of the log rate, and averages the choice between them."""
        gain = (own - common) * self.counts[area]
        gain -= (np.exp(own) - np.exp(common)) * self.expected[area]
        return float(special.expit(self.prior_odds + gain.sum(axis=1)).mean())


def fit_mixture(study: Study) -> Fit:
    settings, table = study.settings, _allow_for_dispersion(study, tabulate(study))
    cut = settings.model == "baystdetect"
    choice = TrendChoice(table, settings.prior_share, cut=cut, progress=study.stage(0, 0.03))
    fitted = sample(choice.posterior(study.locations), settings, study.stage(0.03, 0.92))
    levels, trend, own = (fitted.draws[name] for name in ("area", "trend", "own"))

    probability = np.zeros(levels.shape[1])
    for draw in zip(levels, trend, own, strict=True):
        study.progress(0.92)
        probability += choice.unusual(*draw) / len(own)
    weights = np.array([_step_prior(draw)[0] for draw in own])
    random, trends = np.random.default_rng(settings.seed), []
    for area, level in enumerate(levels.T):
        study.stage(0.92, 1)(area / len(probability))
        if not choice.counts[area].any():  # without a case, no shape is likelier than another
            trends.append(Band.of(np.full((1, trend.shape[1]), np.nan)))
            continue
        rates = choice.own_trends(area, weights, random)
        trends.append(Band.of(np.exp(rates - level.mean())))
        if cut:
            probability[area] = choice.unusual_after_cut(area, level[:, None] + trend, rates)

    return Fit(
        probability=probability,
        flagged=discoveries(probability, settings.false_discovery_rate),
        common=Band.of(np.exp(trend)),
        trends=trends,
        observed=table.ratios(np.exp(levels.mean(axis=0))),
        coefficients={**fitted.scales(), "own_trend_step_sd": Band.of(np.exp(own[:, 0]))},
        diagnostics=fitted.diagnostics,
    )


def _allow_for_dispersion(study: Study, table: Table) -> Table:
    if (table.dispersion == 1).all():
        return table
    finding = (
        f"A typical area's counts vary {np.median(table.dispersion):,.1f} times as much as "
        "Poisson counts do"
    )
    if study.settings.variant == "paper":
        study.note(f"{finding}, so the paper's model will flag too many areas.")
        return table
    study.note(f"{finding}. The evidence is weakened to match.")
    return table.deflated(table.dispersion)


@kernel
def _step_prior(own: Floats) -> tuple[Floats, Floats, Floats]:
    """The weight of each step size, and the slopes of its log in the two parameters."""
    extra = np.exp(2 * own[1])
    variance = _LEAST_SPREAD**2 + extra
    by_centre = (LOG_STEPS - own[0]) / variance
    heights = -(by_centre**2) * variance / 2
    weights = np.exp(heights - heights.max())
    weights /= weights.sum()
    by_spread = by_centre**2 * extra
    return weights, by_centre - (weights * by_centre).sum(), by_spread - (weights * by_spread).sum()


@kernel
def _terms(
    counts: Floats,
    expected: Floats,
    evidence: Floats,
    best: Floats,
    prior_odds: float,
    cut: bool,
    levels: Floats,
    trend: Floats,
    own: Floats,
) -> tuple[float, tuple[Floats, Floats, Floats], Floats]:
    """The log likelihood, its slopes, and each area's probability of being unusual.

    An area's total follows the common model whichever trend it has, and the choice rests on how
    that total is shared among periods. So it does not hang on a vague prior for a second level.
    """
    weights, by_centre, by_spread = _step_prior(own)
    factors, unusual = np.exp(trend), np.empty(len(levels))
    on_levels, on_trend = np.empty(len(levels)), np.zeros(len(trend))
    on_weights = np.zeros(len(weights))
    density = own[1] - np.exp(2 * own[1]) / 2 - (own[0] - _TYPICAL_LOG_STEP) ** 2 / 2
    for i in range(len(levels)):
        total, common_shape, exposure, averaged = 0.0, 0.0, 1e-300, 1e-300
        for t in range(len(trend)):
            total += counts[i, t]
            common_shape += counts[i, t] * trend[t]
            exposure += expected[i, t] * factors[t]
        for g in range(len(weights)):
            averaged += weights[g] * evidence[i, g]
        risk, own_shape = np.exp(levels[i]), best[i] + np.log(averaged)
        density += total * levels[i] + common_shape - risk * exposure
        odds = prior_odds + own_shape - common_shape + total * np.log(exposure)
        unusual[i] = 1 / (1 + np.exp(-odds))
        if cut:
            density += own_shape
            as_common = as_own = 1.0
        else:
            density += np.logaddexp(0.0, odds)
            as_common, as_own = 1 - unusual[i], unusual[i]

        on_levels[i] = total - risk * exposure
        drag = risk - (1 - as_common) * total / exposure
        for t in range(len(trend)):
            on_trend[t] += as_common * counts[i, t] - drag * expected[i, t] * factors[t]
        share = as_own / averaged
        for g in range(len(weights)):
            on_weights[g] += share * evidence[i, g] * weights[g]
    on_own = np.empty(2)
    on_own[0] = (on_weights * by_centre).sum() - (own[0] - _TYPICAL_LOG_STEP)
    on_own[1] = (on_weights * by_spread).sum() + 1 - np.exp(2 * own[1])
    return density, (on_levels, on_trend, on_own), unusual
