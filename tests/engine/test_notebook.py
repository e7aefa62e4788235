"""The example notebook runs in a real kernel, and finds the outbreak that it made up."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[2] / "examples" / "notebook.ipynb"
CHECKS = """
assert sorted(clusters["locations"][0]) == outbreak
assert alerts["opened"].between("2024-02-27", "2024-03-02").any()
assert (ward["count"] > ward["upper"]).sum() >= 2
assert set(areas["location"][:5]) == set(outbreak)
"""


def test_it_stores_no_outputs():
    notebook = nbformat.read(NOTEBOOK, 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


@pytest.mark.slow
def test_it_runs_and_finds_its_outbreak(tmp_path, monkeypatch):
    notebook = nbformat.read(NOTEBOOK, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(CHECKS))
    # Away from the developer's own kernels and start-up files.
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    NotebookClient(notebook, timeout=600).execute(cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    [printed] = [output.text for output in outputs if output.output_type == "stream"]
    assert printed.startswith('The counts frame, row 100: location "W99"')
