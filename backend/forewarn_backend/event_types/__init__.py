"""Event types that a Bayesian monitor has learned from labelled outbreaks, by version."""
