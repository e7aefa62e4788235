"""Keeps `make test` short. Each variation is still run by `make test-all`."""

import pytest


def further_unless(values, *kept):
    """As parameters, all but those `kept` marked `further`."""
    assert set(kept) <= set(values)
    return [v if v in kept else pytest.param(v, marks=pytest.mark.further) for v in values]
