"""Counts added up over places and time: their direction, and their seasons."""
