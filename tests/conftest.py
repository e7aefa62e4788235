import gc
import logging
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from forewarn_cli.main import OBJECTS_BETWEEN_COLLECTIONS

gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
# Many containers switch bytecode off. Each of the hundreds of processes that the tests start would
# then compile Forewarn again, and in the install test its libraries too.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Or what a test finds in the log would depend on which tests ran before it.
logging.getLogger("forewarn.compiling").disabled = True

pytest_plugins = ["tests.support.fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of others' data and results. Once it is named, a missing file fails the test."""
    folder = os.environ.get("FOREWARN_REFERENCE")
    if not folder:
        pytest.skip("FOREWARN_REFERENCE does not name a folder of reference data")
    return Path(folder).resolve()


def pytest_collection_modifyitems(items):
    """The engine first, so that kernels are compiled before a service's processes all need them.

    The short files come last, so that the workers end together.
    """
    order = (
        "tests/engine",
        "tests/backend",
        "tests/stack/test_install",
        "tests/stack",
        "tests/browser",
        "",
    )
    items.sort(key=lambda item: [item.nodeid.startswith(start) for start in order].index(True))
