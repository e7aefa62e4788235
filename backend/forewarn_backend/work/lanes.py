"""Work is split into lanes, each a queue with its own workers, so that none delays another."""

QUICK = "quick"  # the tick, and deliveries
LIVE = "live"  # runs on new periods
LONG = "long"  # a monitor's replay of history, fetches, and jobs of a few seconds
STUDY = "study"  # studies and tests of a monitor, which may take many minutes
LANES = (QUICK, LIVE, LONG, STUDY)
