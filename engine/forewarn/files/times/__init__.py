"""Dates, times and week numbers, as people write them."""
