"""Generalized Fast Subset Sums (Shao): exact Bayesian outbreak maps, and their priors."""
