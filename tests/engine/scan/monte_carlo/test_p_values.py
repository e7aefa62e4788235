from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from forewarn.api import run_replay, run_scan
from forewarn.data.geography import Geography
from forewarn.errors import InputError
from forewarn.scan.monte_carlo import replicates
from forewarn.scan.monte_carlo.hypothesis_test import NullScores
from forewarn.scan.threads import default_threads
from tests.support import build

TOWN = Geography(replace(build.lattice(4).locations, properties={"population": np.full(16, 9.0)}))


def counts(outbreak=0, level=3.0, seed=2, days=28):
    values = np.random.default_rng(seed).poisson(level, (days, 16)).astype(float)
    values[-2:, [5, 6]] += outbreak
    return values


def scan(values, **fields):
    fields = {"score": "permutation", "direction": "busier", "replicates": 999, **fields}
    given = build.panel(np.full_like(values, 3)) if fields["score"] == "expectation" else None
    return run_scan(build.panel(values), TOWN, build.monitor(**fields), baselines=given)


def test_p_is_the_rank_and_a_tie_counts_against_the_cluster():
    null = NullScores(np.array([1.0, 2.0, 3.0, 3.0]))
    assert [null.p_value(score) for score in (0, 2 + 1e-12, 2.5, 4)] == [1, 0.8, 0.6, 0.2]


def test_the_gumbel_tail_is_used_only_beyond_the_ranks():
    law = stats.gumbel_r(5, 1.2)
    null = NullScores(law.ppf((np.arange(9999) + 0.5) / 9999))
    assert null.p_value(25, gumbel_tail=True) == pytest.approx(law.sf(25), rel=0.05)
    assert null.p_value(6, gumbel_tail=True) == null.p_value(6)


@pytest.mark.parametrize("score", ["permutation", "population", "expectation"])
def test_an_outbreak_beats_every_replicate(score):
    run = scan(counts(15), score=score, run_every=2)
    best = run.clusters[0]
    assert (best.locations, best.p_value, best.recurrence_days) == (("L005", "L006"), 0.001, 2000)
    assert (run.details["replicates"], run.notes) == (999, ())
    assert scan(counts(15), score=score, gumbel=True).clusters[0].p_value < 1e-5


@pytest.mark.parametrize("score", ["permutation", "population", "expectation"])
@pytest.mark.parametrize(
    "fields", [{}, {"early_stop": True}, {"replicates": 2999, "direction": "both"}]
)
def test_a_run_is_the_same_on_any_number_of_threads(monkeypatch, score, fields):
    monkeypatch.setattr(replicates, "_SMALLEST_JOB_FOR_THREADS", 0)

    def run(threads, values):
        monkeypatch.setenv("FOREWARN_THREADS", str(threads))
        found = scan(values, score=score, method="circular", **fields)
        return found.clusters, found.details, found.notes, found.heat.tolist()

    for values in (counts(2), np.zeros((28, 16))):
        assert run(1, values) == run(2, values) == run(7, values)
    assert len(run(2, counts(2))[0]) > 1


def test_early_stopping_ends_at_the_fiftieth_match():
    run = scan(counts(), early_stop=True)
    assert run.details["replicates"] < 999
    assert run.clusters[0].p_value == 50 / run.details["replicates"]
    assert scan(counts(15), early_stop=True).details["replicates"] == 999


@pytest.mark.parametrize("score", ["permutation", "population", "expectation"])
def test_overdispersed_counts_bring_a_warning(score):
    noisy = np.random.default_rng(0).negative_binomial(1, 1 / 4, (28, 16)).astype(float)
    assert "overdispersed" in scan(noisy, score=score).notes[0]


def test_a_silent_place_within_the_cluster_still_counts_towards_the_warning():
    means = np.full((7, 5), 10.0)
    values = np.random.default_rng(0).poisson(means).astype(float)
    values[-1, [0, 2]] = 60
    values[:, 1] = [0, 0, 0, 0, 0, 0, np.nan]
    street = build.points([(x, 0) for x in (0, 1, 2, 10, 20)])
    monitor = build.monitor(max_window=7, replicates=99, max_neighbours=3, direction="busier")
    run = run_scan(build.panel(values), street, monitor, baselines=build.panel(means))
    assert run.clusters[0].locations == ("L000", "L002")
    assert "variance is 3.6 times" in run.notes[0]


def test_a_weekend_clinic_is_no_cluster_once_weekdays_are_adjusted_for():
    values = counts()
    values[5::7, 3] += 25
    values[6::7, 3] += 25
    assert scan(values).clusters[0].p_value == 0.001
    assert scan(values, adjust_weekdays=True).clusters[0].p_value > 0.05


def test_a_gap_is_not_a_zero():
    values = counts(level=30)
    values[:20, 9] = np.nan
    assert scan(values, score="population").clusters[0].p_value > 0.05
    assert scan(values, significance="none").clusters[0].llr < 6
    run = scan(values)
    assert '"L009"' in run.notes[0]
    assert all("L009" not in cluster.locations for cluster in run.clusters)


@pytest.mark.parametrize("score", ["permutation", "population"])
@pytest.mark.parametrize("cases", [0, 1])
def test_next_to_no_cases_give_no_cluster(score, cases):
    values = np.zeros((9, 16))
    values[-1, 0] = cases
    assert scan(values, score=score).clusters == ()


def test_p_values_open_an_alert_with_no_history_of_scores():
    panel = build.panel(counts(15))
    monitor = build.monitor(
        score="permutation", direction="busier", replicates=999, alert_every_days=365
    )
    replay = run_replay(panel, TOWN, monitor, first=panel.last - 5, last=panel.last)
    assert [(a.opened, a.direction) for a in replay.alerts] == [(panel.last - 1, "busier")]


def test_too_few_replicates_to_alert_are_pointed_out():
    assert "none can alert" in scan(counts(), replicates=9).notes[0]


def test_settings_that_cannot_work_are_refused(monkeypatch):
    with pytest.raises(InputError, match="only for high rates"):
        build.monitor(gumbel=True)
    with pytest.raises(InputError, match="needs a population"):
        run_scan(build.panel(counts()), build.lattice(4), build.monitor(score="population"))
    monkeypatch.setenv("FOREWARN_THREADS", "0")
    with pytest.raises(InputError, match="FOREWARN_THREADS"):
        default_threads()
