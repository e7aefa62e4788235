"""A study's settings and diagnostics in plain words."""

from forewarn.data.results import Json
from forewarn.studies.results import Diagnostics

TREND_MODELS = {
    "mixture": ("Its own trend", "Recommended: it flags the fewest areas wrongly."),
    "excess-variability": ("More ups and downs", "Suits counts with a strong season."),
    "baystdetect": ("BaySTDetect", "As widely published. It flags more areas wrongly."),
    "cusum": ("A run of high counts", "CUSUM. The quickest, and sees only rises."),
}


def is_forecast(settings: Json) -> bool:
    return bool(settings["model"] == "exceedance")


def title(settings: Json) -> str:
    question = "Threshold forecast" if is_forecast(settings) else "Unusual trends"
    if settings["model"] not in ("mixture", "exceedance"):
        question += f" ({settings['model']})"
    return f"{question}: {settings['stream']}" if settings["stream"] else question


def chance(probability: float) -> str:
    if 0.01 <= probability <= 0.99:
        return f"{probability:.0%}"
    return "<1%" if probability < 0.01 else ">99%"


def flagging_rule(settings: Json) -> str:
    if (above := settings["flag_above"]) is not None or is_forecast(settings):
        return f"An area is flagged when its probability is over {100 * (above or 0.5):g}%."
    if settings["model"] == "cusum":
        return (
            f"About {100 * settings['false_alarm_rate']:g}% of usual areas are flagged by chance."
        )
    rate = settings["false_discovery_rate"]
    return f"The model expects at most {100 * rate:g}% of the flagged areas to be false alarms."


def checks(found: Json) -> list[tuple[str, str, bool]]:
    """Each check of the fit: its question, its figure, and whether it passed."""
    figures: Json = {
        name: float("nan") if value is None else value for name, value in found.items()
    }
    fit = Diagnostics(**figures)
    return [
        ("Do four separate runs agree?", f"R-hat {fit.r_hat:.3f}", fit.runs_agree),
        (
            "Are there enough independent draws?",
            f"Effective sample size {fit.effective_sample_size:,.0f}",
            fit.enough_draws,
        ),
        (
            "Did the sampler stay on course?",
            f"{fit.divergences:,} of {fit.draws:,} draws diverged",
            fit.few_diverged,
        ),
    ]
