import os
import pty
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

from tests.support import build
from tests.support.command import forewarn

pytestmark = pytest.mark.slow


@pytest.fixture
def arguments(tmp_path):
    counts = build.panel(np.random.default_rng(0).poisson(9, (60, 4)))
    (tmp_path / "counts.csv").write_text(build.wide_csv(counts))
    (tmp_path / "places.csv").write_text(build.locations_csv(build.lattice(2)))
    return "replay", tmp_path / "counts.csv", "--locations", tmp_path / "places.csv"


def test_only_a_terminal_is_shown_how_far_a_replay_is(arguments):
    screen, terminal = pty.openpty()
    command, env = [sys.executable, "-m", "forewarn_cli", *arguments], {"TERM": "xterm"}
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | env, text=True
    ) as running:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the command has ended
            while more := os.read(screen, 4096):
                shown += more
        result = running.stdout.read()
    os.close(screen)
    assert all(part in shown for part in (b"Replaying", b"100%", b"0:00:00"))
    piped = forewarn(*arguments)
    assert "Replaying" not in piped.stderr
    assert piped.stdout == result != ""


@pytest.mark.further
def test_after_the_warm_up_a_replay_compiles_nothing(arguments, tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    subprocess.run([sys.executable, "-m", "forewarn_cli.warm_up"], env=env, check=True)
    done = forewarn(*arguments, env=env)
    assert (done.returncode, "Compiling" in done.stderr) == (0, False)
