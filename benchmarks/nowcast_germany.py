"""Nowcasts of German hospital admissions, by the protocol of Wolffram et al. (2023).

The model's constants were chosen on every fifth day up to 10 March 2022. The rest was kept aside.
"""

from benchmarks.measure import reference, report
from forewarn import read_counts
from forewarn.nowcast.backtest import backtest

SLOW = True
MAX_DELAY, DAYS_SUMMED, HORIZONS = 40, 7, 29
SERIES = (
    ("states", "states.csv.gz", {}, 0.165),
    ("age groups", "national_by_age.csv.gz", {"columns": {"stream": "age_group"}}, 0.10),
)


def scored(revisions, first, last, country=None):
    """The score as a share of the uncorrected, and the coverage of the 95% band."""
    parse = revisions.latest.calendar.parse
    times = range(parse(first), parse(last) + 1)
    tested = backtest(revisions, MAX_DELAY, DAYS_SUMMED, country, times=times)
    score, uncorrected, coverage = (
        tested.mean(figure, HORIZONS) for figure in ("score", "error_doing_nothing", "coverage_95")
    )
    return score / uncorrected, coverage, uncorrected


def main():
    folder = reference() / "data/germany_hospitalisations_as_reported"
    for name, file, options, target in SERIES:
        revisions = read_counts(folder / file, options).revisions
        share, coverage, uncorrected = scored(revisions, "2021-11-22", "2022-04-29")
        report(f"{name}: uncorrected score", uncorrected)
        report(f"{name}: share of it", share, at_most=target)
        report(f"{name}: the 95% band covers", coverage, at_least=0.9, at_most=0.98)
        for what, arguments in (
            ("kept aside", ("2022-03-11", "2022-04-29")),
            ("with Germany's holidays", ("2021-11-22", "2022-04-29", "DE")),
        ):
            share, coverage, _ = scored(revisions, *arguments)
            report(f"{name}, {what}: share", share)
            report(f"{name}, {what}: covers", coverage)
