"""Kernels on disk, in real processes."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

INNER = "from forewarn.arrays import kernel\n@kernel\ndef inner(x):\n    return x + {}\n"
OUTER = (
    "from forewarn.arrays import kernel\nfrom inner import inner\n"
    "@kernel\ndef outer(x):\n    return 10 * inner(x)\n"
)
# No file can be made, which permissions cannot arrange for root.
READ_ONLY = (
    "import tempfile\ndef refuse(*_, **__):\n    raise OSError(30, 'Read-only file system')\n"
    "tempfile.TemporaryFile = refuse\n"
)


def run(folder, before=""):
    program = f"{before}import sys, outer; print(outer.outer(1), 'numba.np.linalg' in sys.modules)"
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", program]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return *done.stdout.split(), done.stderr.count("Compiling, once")


def test_a_kernel_is_compiled_once_and_again_when_one_that_it_calls_has_changed(tmp_path):
    (tmp_path / "inner.py").write_text(INNER.format(1))
    (tmp_path / "outer.py").write_text(OUTER)
    assert run(tmp_path) == ("20", "True", 1)
    assert run(tmp_path, READ_ONLY) == ("20", "False", 0)
    (tmp_path / "inner.py").write_text(INNER.format(2))
    assert run(tmp_path, READ_ONLY) == ("30", "True", 1)
