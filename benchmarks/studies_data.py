"""Counts with planted areas on the map of Redman (2016), and how a study of them does."""

import time
from typing import NamedTuple

import numpy as np

from benchmarks import measure
from forewarn.data.adjacency import adjacency
from forewarn.studies.results import StudyResult
from forewarn.studies.run import run_study
from forewarn.studies.settings import StudySettings
from tests.support.published import rows, weekly

PLANTED = 15


class Scored(NamedTuple):
    result: StudyResult
    found: int
    false: int
    cost: float  # in Y


def scored(counts, planted, locations, baselines, fields):
    started = time.process_time()
    result = run_study(counts, locations, StudySettings.of(fields), baselines=baselines)
    cost = (time.process_time() - started) / measure.yardstick()
    flagged = np.array([area.flagged for area in result.areas])
    return Scored(result, (flagged & planted).sum(), (flagged & ~planted).sum(), cost)


def redman_clustered(reference, locations):
    """The paper's second simulation, with weaker departures in adjoining areas."""
    folder = reference / "data/redman_ccg_asthma_simulated"
    counts = np.array([row[1:] for row in rows(folder / "simulated_spatial_corr.csv")[1:]], float)
    planted = np.isin(np.arange(len(counts)), np.loadtxt(folder / "prefUnusual.csv"))  # from 0
    return weekly(counts.T, locations), planted


def simulate(locations, expected, layout, random):
    """Counts with smooth levels and a wandering trend, and which areas were given another trend.

    As in the paper, an unusual area's rate is doubled in three periods and halved in two; here the
    periods are drawn afresh. `layout` is "scattered", "clustered" or "none".
    """
    periods, areas = expected.shape
    links = adjacency(locations).toarray().astype(float)
    unusual = np.zeros(areas, dtype=bool)
    for _ in range(0 if layout == "none" else PLANTED):
        # Preferential attachment: each unusual neighbour makes an area much likelier to be next.
        odds = ~unusual * (1 + (100 if layout == "clustered" else 0) * (links @ unusual))
        unusual[random.choice(areas, p=odds / odds.sum())] = True
    precision = np.diag(links.sum(axis=1) + 0.05) - links
    smooth = np.linalg.solve(np.linalg.cholesky(precision).T, random.standard_normal(areas))
    levels = 0.12 * (smooth - smooth.mean()) / smooth.std() + random.normal(0, 0.05, areas)
    trend = random.normal(0, 0.12, periods).cumsum()
    departure = np.zeros(periods)
    departure[random.choice(periods, 5, replace=False)] = np.log([2, 2, 2, 0.5, 0.5])
    log_risk = levels + (trend - trend.mean())[:, None] + np.outer(departure, unusual)
    return weekly(random.poisson(expected * np.exp(log_risk)), locations), unusual
