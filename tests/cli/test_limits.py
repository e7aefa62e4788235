"""The commands' refusals, each in a process that is capped in memory and time."""

import re
import resource
import subprocess
import sys

import pytest

from tests.support import build, ruinous
from tests.support.ruinous import PLANAR, STUDY, WIDE
from tests.support.servers import environment

pytestmark = ruinous.on_linux


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("wide")
    (path / "counts.csv").write_text(build.wide_csv(ruinous.counts()))
    (path / "places.csv").write_text(build.locations_csv(ruinous.MAP))
    return path


def refusal(folder, *arguments):
    def capped():
        ruinous.cap()
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))

    done = subprocess.run(
        [sys.executable, "-m", "forewarn_cli", *arguments, "--locations", folder / "places.csv"],
        capture_output=True,
        text=True,
        env=environment() | ruinous.FEW_THREADS,
        preexec_fn=capped,
        timeout=2 * ruinous.SECONDS,
    )
    assert done.returncode == 2, done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("command", "settings", "named"),
    [
        ("scan", WIDE, "max_window"),
        ("scan", PLANAR, "replicates"),
        ("replay", WIDE, "max_window"),
        ("replay", PLANAR, "replicates"),
        ("evaluate", WIDE, "max_window"),
        ("evaluate", PLANAR, "replicates"),
        ("study", STUDY, "draws"),
    ],
)
def test_a_command_refuses_what_would_take_the_machine(folder, command, settings, named):
    options = [f"--set={name}={value}" for name, value in settings.items()]
    said = refusal(folder, command, folder / "counts.csv", *options)
    assert re.search(rf"To fit, set .*\b{named} to \d+", said), said


def test_a_command_refuses_a_row_from_1926_with_its_line(folder, tmp_path):
    (file := tmp_path / "stray.csv").write_text(ruinous.WITH_A_ROW_FROM_1926)
    assert 'line 3: "1926-01-30"' in refusal(folder, "scan", file)
