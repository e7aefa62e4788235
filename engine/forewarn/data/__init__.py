"""The values that every other part passes around: periods, places, counts and results."""
