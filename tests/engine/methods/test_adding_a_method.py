"""The method in docs/architecture.md, added to a copy of the engine as that page says."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import forewarn

ROOT = Path(__file__).parents[3]
REPLAY = """
from forewarn import run_replay
from tests.support import build, town

counts, monitor = town.counts(days=90, surge=[80]), build.monitor(method="doubling")
replay = run_replay(counts, town.GEOGRAPHY, monitor, first=counts.first, last=counts.last)
print({alert.opened - counts.first for alert in replay.alerts})
"""


def test_one_module_and_one_line_make_a_method_that_alerts(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text()
    module, line = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    engine = shutil.copytree(Path(forewarn.__file__).parent, tmp_path / "forewarn")
    (engine / "methods" / "doubling.py").write_text(module)
    registry = engine / "monitor" / "registry.py"
    registry.write_text(registry.read_text().replace("METHODS = {\n", f"METHODS = {{\n{line}"))
    env = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}
    done = subprocess.run([sys.executable, "-c", REPLAY], env=env, capture_output=True, text=True)
    assert done.stdout == "{80}\n", done.stderr
