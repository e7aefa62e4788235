"""p-values from replicates (Dwass 1957), and the check that they can be believed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from forewarn.arrays import Bools, Floats, Ints, kernel
from forewarn.data.results import Cluster
from forewarn.scan.limits import Limits
from forewarn.scan.regions.tree import Regions
from forewarn.scan.search import Comparison, Found, Search
from forewarn.scan.threads import Team, default_threads

EXCEEDANCES_TO_STOP = 50
GUMBEL_BELOW_RANK = 10
_BLOCKS_AHEAD = 4  # for each thread
_TIE = 1e-9
_SMALLEST_P = 1e-17
# Warn when the variance is this many times the mean, and by this many standard errors.
_TOO_DISPERSED, _CLEARLY = 1.2, 4


@dataclass(frozen=True, eq=False)
class NullScores:
    """The best score of each replicate."""

    best: Floats
    stopped_early: bool = False
    notes: tuple[str, ...] = ()  # why they may not be a fair comparison

    def rank(self, score: float) -> int:
        """A tie counts against the score."""
        return 1 + int((self.best >= score - _TIE).sum())

    def ties(self, score: float) -> int:
        return int((np.abs(self.best - score) <= _TIE).sum())

    def p_value(self, score: float, *, gumbel_tail: bool = False) -> float:
        rank = self.rank(score)
        if self.stopped_early:
            return (rank - 1) / len(self.best)
        if gumbel_tail and rank < GUMBEL_BELOW_RANK:
            return self.gumbel_p_value(score)
        return rank / (len(self.best) + 1)

    def gumbel_p_value(self, score: float) -> float:
        """From a Gumbel distribution fitted by moments (Abrams et al. 2010)."""
        if len(self.best) < 2 or np.ptp(self.best) < _TIE:
            return self.p_value(score)
        scale = self.best.std(ddof=1) * np.sqrt(6) / np.pi
        reduced = (score - self.best.mean()) / scale + np.euler_gamma
        return max(float(-np.expm1(-np.exp(min(-reduced, 50)))), _SMALLEST_P)


@dataclass(frozen=True)
class MonteCarlo:
    replicates: int
    seed: int = 0
    stop_after: int | None = None  # replicates that match the best cluster (Besag, Clifford 1991)
    threads: int | None = None

    def search(
        self,
        comparison: Comparison,
        regions: Regions,
        *,
        direction: str,
        heat: bool,
        limits: Limits,
    ) -> tuple[Found, NullScores]:
        """Search the real counts and the replicates."""
        # Imported here, since most monitors never need its kernels.
        from forewarn.scan.monte_carlo.replicates import Replicates

        # Each period has its own replicates, so one unlucky draw does not colour every run.
        seed = (self.seed, comparison.counts.last % 2**32)
        search = Search(comparison, regions, direction, limits)
        replicates = Replicates(search, seed)
        team = Team(min(self.threads or default_threads(), replicates.most_threads))
        blocks = replicates.blocks(self.replicates, team.size)
        # A few blocks seldom end together, so the real counts go after them and fill the gap.
        ahead = 0 if self.stop_after else _BLOCKS_AHEAD * team.size
        with team:
            results = [team.start(block) for block in blocks[:ahead]]
            found = search.run(heat=heat, team=team)
            if not found.clusters:
                return found, NullScores(np.empty(0))
            results += [team.start(block) for block in blocks[ahead:]]
            top = found.clusters[0]
            notes = _dispersion_notes(comparison, top, regions.members(found.nodes[0]))
            null = self._collected((result() for result in results), top.llr)
        return found, replace(null, notes=notes)

    def _collected(self, blocks: Iterable[Floats], top: float) -> NullScores:
        kept, matched = [np.empty(0)], 0
        for block in blocks:
            matches = np.flatnonzero(block >= top - _TIE)
            if self.stop_after and matched + len(matches) >= self.stop_after:
                kept.append(block[: matches[self.stop_after - matched - 1] + 1])
                return NullScores(np.concatenate(kept), stopped_early=True)
            kept.append(block)
            matched += len(matches)
        return NullScores(np.concatenate(kept))


def _dispersion_notes(comparison: Comparison, cluster: Cluster, region: Ints) -> tuple[str, ...]:
    """A warning if, away from `cluster`, the counts vary more than the replicates do.

    `region` holds the cluster's locations, and any among them that had no count in its window.
    """
    if comparison.weights is not None:
        return ()
    counts = comparison.counts
    away = np.ones(len(counts.locations), dtype=bool)
    clustered = set(cluster.locations)
    away[region] = [counts.locations[place] not in clustered for place in region]
    if comparison.people is None:
        excess, expected, squares = _dispersion(counts.values, comparison.expected, away)
    else:
        cells = (counts.values, comparison.people, comparison.expected)
        excess, expected, squares = _binomial_dispersion(*(cell[..., away] for cell in cells))
    error = np.sqrt(2 * squares)
    if excess <= max((_TOO_DISPERSED - 1) * expected, _CLEARLY * error) or error == 0:
        return ()
    return (
        f"The counts are overdispersed: their variance is {1 + excess / expected:,.1f} times "
        "what the replicates assume, so these p-values are too small. A monitor with the "
        'significance "history" does not rest on that assumption.',
    )


def _binomial_dispersion(
    cases: Floats, people: Floats, expected: Floats
) -> tuple[float, float, float]:
    """As `_dispersion`, for c cases among n people at the rate p, whose variance is n p (1 - p).

    If people are independent, (c - n p)^2 is on average the sum of their own squared errors.
    """
    cases, people, expected = [values[people > 0] for values in (cases, people, expected)]
    rate = expected / people
    excess = (cases - expected) ** 2 - cases * (1 - rate) ** 2 - (people - cases) * rate**2
    variance = expected * (1 - rate)
    return float(excess.sum()), float(variance.sum()), float((variance**2).sum())


@kernel
def _dispersion(counts: Floats, expected: Floats, among: Bools) -> tuple[float, float, float]:
    """Sums over the known cells: of the variance beyond Poisson's, the mean, and its square."""
    excess, means, squares = 0.0, 0.0, 0.0
    for period in range(counts.shape[0]):
        for stream in range(counts.shape[1]):
            for location in range(counts.shape[2]):
                count, mean = counts[period, stream, location], expected[period, stream, location]
                if among[location] and not np.isnan(count + mean):
                    excess += (count - mean) ** 2 - count
                    means, squares = means + mean, squares + mean**2
    return excess, means, squares
