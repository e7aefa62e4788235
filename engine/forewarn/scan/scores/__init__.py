"""Scores: each says what counts are compared with, and the scan does the rest."""
