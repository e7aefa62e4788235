"""The Bernoulli score (Kulldorff 1997): cases among a denominator, such as positives among tests.

A cell of n people is expected to hold n C / N cases, where the study period has C among N.
"""

from dataclasses import replace

from forewarn.arrays import Floats
from forewarn.data.panel import Panel
from forewarn.scan.scores.population import by_population
from forewarn.scan.search import Comparison


def by_people(counts: Panel, people: Floats) -> Comparison:
    """`people` is each cell's cases plus controls. A cell that lacks either is left out."""
    people = people + 0 * counts.values
    return replace(by_population(counts, people), people=people)
