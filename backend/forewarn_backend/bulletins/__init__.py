"""Bulletins: their settings, their making and their keeping."""
