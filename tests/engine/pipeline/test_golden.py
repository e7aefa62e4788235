"""Each method's results at each cadence, as they were saved."""

import pytest

from tests.engine.pipeline import golden
from tests.support.variations import further_unless

SAVED = golden.saved()
# Hours are the costliest, so only the default monitor's are always run.
USUAL = [name for name, case in golden.CASES.items() if case[0] != "hour"] + ["circular, hour"]


def leaves(value, path=""):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for key, item in items for k, v in leaves(item, f"{path}/{key}").items()}


def roughly(value):
    """Processors differ in the last bits of a logarithm, and baselines are rounded to 32 bits."""
    return pytest.approx(value, rel=1e-5, abs=1e-7) if isinstance(value, float) else value


@pytest.mark.slow
@pytest.mark.parametrize("name", further_unless(golden.CASES, *USUAL))
def test_results_are_as_they_were_saved(name):
    saved = {path: roughly(value) for path, value in leaves(SAVED[name]).items()}
    assert leaves(golden.results(name)) == saved
