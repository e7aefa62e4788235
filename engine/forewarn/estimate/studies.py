"""The cost of a study."""

from collections.abc import Mapping

from forewarn.estimate.costs import BYTES, SECONDS
from forewarn.estimate.limits import Estimate, Knob, Limits, check
from forewarn.studies.sampling import CHAINS, DRAWS, tuning_draws
from forewarn.studies.scope import FEWEST_PERIODS
from forewarn.studies.settings import StudySettings


def check_study(
    settings: StudySettings, areas: int, periods: int, limits: Limits, tolerance: float = 1
) -> Estimate:
    def cost(changes: Mapping[str, int]) -> Estimate:
        length = changes.get("periods", periods)
        memory = BYTES["a process"] + areas * length * BYTES["a cell of a study"]
        if settings.model == "cusum":
            return Estimate(memory, areas * length * SECONDS["simulate a cell of a CUSUM"])
        draws = changes.get("draws", settings.draws or DRAWS)
        kept = CHAINS * draws * (areas + length)
        steps = CHAINS * (draws + tuning_draws(draws))
        return Estimate(
            memory + BYTES["a study's sampler"] + kept * BYTES["a value kept from a draw"],
            steps * areas * length * SECONDS["sample a cell, for one draw"],
        )

    knobs = {
        "draws": Knob(settings.draws or DRAWS, DRAWS),
        "periods": Knob(periods, FEWEST_PERIODS),
    }
    return check("The study", cost, knobs, limits, tolerance)
