"""Draws from a posterior with nutpie's NUTS, and judges whether they can be trusted."""

import importlib
import threading
import warnings
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np

from forewarn.arrays import Floats
from forewarn.errors import InputError
from forewarn.studies.base import Progress
from forewarn.studies.posterior import Posterior
from forewarn.studies.results import Band, Diagnostics
from forewarn.studies.settings import StudySettings

CHAINS = 4
DRAWS = 1000
_SECOND_TRY_DRAWS = 2500
_GOOD_R_HAT = 1.02
_FIRST_TRY_SHARE = 0.75
_SUMMARY_DRAWS = 1000
_SECONDS_BETWEEN_REPORTS = 0.1


@dataclass(frozen=True, eq=False)
class Sample:
    draws: dict[str, Floats]  # each is [draw, value], evenly thinned over all chains
    diagnostics: Diagnostics

    def scales(self) -> dict[str, Band]:
        return {name: Band.of(d[:, 0]) for name, d in self.draws.items() if name.endswith("_sd")}


def require_sampler() -> None:
    if find_spec("nutpie") is None:
        raise InputError(
            'This model needs the "studies" extra. In your clone of Forewarn, run: '
            'pip install ".[studies]". The model "cusum" works without it.'
        )


def sample(posterior: Posterior, settings: StudySettings, progress: Progress) -> Sample:
    """Unless `draws` is set, a doubtful fit is run once more, for longer and in smaller steps."""
    if settings.draws is not None:
        return _run(posterior, settings.draws, 0.8, settings.seed, progress)
    split = _FIRST_TRY_SHARE
    first = _run(posterior, DRAWS, 0.8, settings.seed, lambda share: progress(split * share))
    if first.diagnostics.r_hat < _GOOD_R_HAT and not first.diagnostics.faults:
        return first
    return _run(
        posterior,
        _SECOND_TRY_DRAWS,
        0.95,
        settings.seed + 1,
        lambda share: progress(split + (1 - split) * share),
    )


def tuning_draws(draws: int) -> int:
    return min(max(draws // 2, 100), 1000)


def diagnose(chains: Floats, divergences: int, progress: Progress) -> Diagnostics:
    """Rank-normalised split R-hat and bulk effective sample size of [chain, draw, value]."""
    arviz = _load("arviz")
    figures = []
    for index in range(chains.shape[2]):
        progress(index / chains.shape[2])
        # A chain that never moved has no variance; the NaN that follows counts as a fault.
        with np.errstate(all="ignore"):
            figures.append((arviz.rhat(chains[..., index]), arviz.ess(chains[..., index])))
    r_hats, sizes = np.array(figures, dtype=float).T
    return Diagnostics(float(r_hats.max()), float(sizes.min()), divergences, chains[..., 0].size)


def _run(
    posterior: Posterior, draws: int, acceptance: float, seed: int, progress: Progress
) -> Sample:
    example = posterior.quantities(posterior.start(seed))
    posterior.density(posterior.start(seed))  # compile here, not in the sampler's thread
    trace = _nuts(posterior, draws, acceptance, seed, lambda share: progress(0.95 * share))
    chains = np.asarray(trace.posterior["kept"])
    divergences = int(np.asarray(trace.sample_stats["diverging"]).sum())
    diagnostics = diagnose(chains, divergences, lambda share: progress(0.95 + 0.05 * share))
    pooled = chains.reshape(-1, chains.shape[2])
    thinned = pooled[:: max(1, len(pooled) // _SUMMARY_DRAWS)]
    parts = np.split(thinned, np.cumsum([len(v) for v in example.values()])[:-1], axis=1)
    return Sample(dict(zip(example, map(np.ascontiguousarray, parts), strict=True)), diagnostics)


def _nuts(
    posterior: Posterior, draws: int, acceptance: float, seed: int, progress: Progress
) -> Any:
    """Runs the chains in turn on one thread, while this thread reports progress."""
    nutpie = _load("nutpie")
    tune = tuning_draws(draws)
    width = sum(map(len, posterior.quantities(posterior.start(seed)).values()))
    stopping = threading.Event()
    drawn = 0

    def density(point: Floats) -> tuple[float, Floats]:
        # The sampler stops only between draws, and an impossible point ends a draw at once.
        if stopping.is_set():
            return -np.inf, np.zeros(posterior.size)
        return posterior.density(np.array(point))

    def keep(point: Floats) -> dict[str, Floats]:
        nonlocal drawn
        drawn += 1
        return {"kept": np.concatenate(list(posterior.quantities(np.array(point)).values()))}

    model = nutpie.compiled_pyfunc.from_pyfunc(
        posterior.size,
        lambda: density,
        lambda *_: keep,
        [np.dtype(np.float64)],
        [(width,)],
        ["kept"],
        make_initial_point_fn=posterior.start,
    )
    progress(0)
    sampler = nutpie.sample(
        model,
        draws=draws,
        tune=tune,
        chains=CHAINS,
        cores=1,
        seed=seed,
        target_accept=acceptance,
        maxdepth=8,
        save_warmup=False,
        progress_bar=False,
        blocking=False,
    )
    try:
        while True:
            with suppress(TimeoutError):
                return sampler.wait(timeout=_SECONDS_BETWEEN_REPORTS)
            progress(min(drawn / (CHAINS * (tune + draws)), 1))
    except BaseException:
        stopping.set()
        sampler.cancel()
        raise


def _load(name: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next version
        return importlib.import_module(name)
