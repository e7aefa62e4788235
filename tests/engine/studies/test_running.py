"""Settings, diagnostics, progress and cancelling."""

import json
import multiprocessing
import subprocess
import sys
import time

import numpy as np
import pytest

from forewarn.errors import InputError
from forewarn.studies.posterior import Posterior
from forewarn.studies.results import Diagnostics
from forewarn.studies.sampling import diagnose, sample
from forewarn.studies.settings import StudySettings
from tests.engine.studies.maps import flagged, study, trending


def ignore(share):
    pass


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"treshold": 3}, 'Did you mean "threshold"'),
        ({"model": "bym"}, "model is 'bym', but it should be 'cusum'"),
        ({"false_discovery_rate": 5}, "false_discovery_rate is 5, but it should be less than 1"),
        ({"start": "last week"}, "should be a time such as"),
        ({"threshold": 3}, 'threshold is for the model "exceedance"'),
    ],
)
def test_bad_settings_are_explained(fields, message):
    with pytest.raises(InputError, match=message):
        StudySettings.of(fields)


def test_stored_settings_read_back_the_same():
    settings = StudySettings.of({"model": "exceedance", "covariates": "a,b", "threshold": 2})
    assert StudySettings.of(json.loads(settings.model_dump_json())) == settings


def test_settings_import_nothing_heavy():
    code = "import sys, forewarn.studies.settings; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_stream_and_span_choose_what_is_studied():
    values = np.stack([trending(), trending(unusual=[3])], axis=1)
    result = study(values, model="cusum", stream="b", end="2024-02-26", periods=8)
    assert flagged(result) == [3]
    assert result.to_json()["times"][::7] == ["2024-01-08", "2024-02-26"]


@pytest.mark.parametrize(
    ("values", "fields", "message"),
    [
        (np.ones((5, 2, 16)), {}, 'Set "stream" to one of: a, b'),
        (np.ones((5, 16)), {"start": "2030-01-01"}, "at least 3 weeks, and this one has 0"),
        (np.ones((5, 17)), {}, 'not on the map, such as "L016"'),
        (np.ones((5, 2)), {}, "from 3 or more areas"),
        (np.ones((1001, 16)), {}, "up to 1,000 periods"),
        (np.zeros((5, 16)), {}, "Every count in the study is zero"),
        (np.full((5, 16), 0.5), {}, "needs whole counts"),
        (np.ones((5, 16)), {"baselines": np.zeros((5, 16))}, "no value above zero"),
    ],
)
def test_unusable_counts_are_refused(values, fields, message):
    with pytest.raises(InputError, match=message):
        study(values, **fields)


def test_without_the_extra_only_cusum_runs(monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie", None)
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(InputError, match=r'pip install "\.\[studies\]"'):
        study(trending())
    assert flagged(study(trending(unusual=[3]), model="cusum")) == [3]


def test_an_unconverged_fit_says_so_and_flags_nothing():
    result = study(trending(unusual=[3]), draws=10, flag_above=0.5)
    assert result.areas[3].probability > 0.99
    assert flagged(result) == []
    assert result.to_json()["converged"] is False
    assert result.notes[0].startswith("The fit did not converge")


def test_diagnostics_catch_one_stray_chain_and_a_stuck_one():
    chains = np.random.default_rng(0).standard_normal((4, 300, 3))
    assert diagnose(chains, 0, ignore).faults == []
    assert diagnose(chains, 50, ignore).faults == ["50 of 1,200 draws diverged"]
    chains[0, :, 2] += 2
    assert "disagree" in diagnose(chains, 0, ignore).faults[0]
    stuck = diagnose(np.ones((4, 300, 1)), 0, ignore)
    assert stuck.faults
    assert stuck.to_json()["r_hat"] is None
    assert "independent draws" in Diagnostics(1.0, 40, 0, 1200).faults[0]


def test_a_doubtful_fit_is_tried_again_for_longer():
    def two_far_peaks(own):
        gap = own - 0.5 * np.sign(own)
        return -1e4 * (gap**2).sum() / 2, (-1e4 * gap,)

    def one_peak(own):
        return -(own**2).sum() / 2, (-own,)

    easy, hard = (
        sample(Posterior([], likelihood, np.zeros(6)), StudySettings(), ignore).diagnostics
        for likelihood in (one_peak, two_far_peaks)
    )
    assert not easy.faults
    assert hard.faults
    assert hard.draws > easy.draws


@pytest.mark.parametrize(
    "fields", [{}, {"model": "cusum"}, {"model": "excess-variability"}, {"model": "exceedance"}]
)
def test_progress_rises_from_nothing_to_all(fields):
    shares = []
    study(trending(), progress=shares.append, draws=20, **fields)
    assert (shares[0], shares[-1]) == (0, 1)
    assert np.diff(shares).min() > -1e-12
    assert len(set(shares)) > 10


@pytest.mark.parametrize("stop", [TimeoutError, KeyboardInterrupt])
def test_raising_from_progress_stops_the_sampler(stop):
    calls = []

    def likelihood(own):
        calls.append(None)
        return -(own**2).sum() / 2, (-own,)

    def progress(share):
        if share > 0:
            raise stop

    with pytest.raises(stop):
        sample(Posterior([], likelihood, np.zeros(6)), StudySettings(draws=20_000), progress)
    made = len(calls)
    time.sleep(0.2)
    assert len(calls) == made < 4 * 20_000


@pytest.mark.skipif(sys.platform != "linux", reason="forks as a Celery worker does")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_study_runs_in_a_forked_child_that_may_not_have_children():
    values = trending(unusual=[3])
    study(values, draws=10)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert flagged(pool.apply_async(study, (values,)).get(timeout=120)) == [3]
