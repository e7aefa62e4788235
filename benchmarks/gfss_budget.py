"""The Bayesian scan's alert rate on simulated visits with no outbreaks, with forecast baselines."""

import numpy as np

from benchmarks import measure
from benchmarks.gfss_county import DAILY_VISITS, County
from forewarn.api import run_replay

SLOW = True
LEAD_IN, DAYS = 365, 5 * 365


def main():
    county = County(tuple(DAILY_VISITS))
    counts = county.background(np.random.default_rng(0), LEAD_IN + DAYS)
    replay = run_replay(
        counts, county.geography, county.monitor(), first=LEAD_IN + 1, last=counts.last
    )
    rate = 30 * len(replay.alerts) / DAYS
    measure.report("alerts per 30 days, for a budget of one", rate, at_least=0.7, at_most=1.4)
