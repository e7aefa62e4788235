"""What notebooks and commands call."""

from forewarn.alerting.replay import Replay
from forewarn.pipeline.in_memory import run_forecast, run_replay, run_scan

__all__ = ["Replay", "run_forecast", "run_replay", "run_scan"]
