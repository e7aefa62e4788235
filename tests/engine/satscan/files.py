"""Writes SaTScan's files, from the oracles' inputs or from scratch, and runs them."""

import json

from forewarn.satscan.analysis import analyse
from forewarn.satscan.inputs import load_inputs
from forewarn.satscan.parameters import read_parameters
from tests.support.published import rows


def write(path, lines):
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
    return path


def write_prm(folder, **options):
    path = folder / "run.prm"
    path.write_text("[Input]\n;a comment\n" + "".join(f"{k}={v}\n" for k, v in options.items()))
    return path


def run(path, **overrides):
    prm = read_parameters(path, {name: str(value) for name, value in overrides.items()})
    study = load_inputs(prm)
    return study, analyse(prm, study)


def oracle(reference, group, name):
    analyses = json.loads((reference / "oracles" / group / "expected_satscan.json").read_text())
    return next(analysis for analysis in analyses["analyses"] if analysis["name"] == name)


def oracle_prm(reference, group, analysis, folder):
    """The analysis as a parameter file, with its inputs in SaTScan's formats."""
    inputs = [reference / "oracles" / group / name for name in analysis["inputs"]]
    if group == "satscan_samples":
        files = {path.suffix: path for path in inputs}
        if "nocov" in analysis["name"]:
            for kind in (".cas", ".pop"):
                lines = [line.split()[:3] for line in files[kind].read_text().splitlines()]
                files[kind] = write(folder / f"in{kind}", lines)
    else:
        places, (header, *days), *edges = map(rows, inputs)
        cases = [
            (id_, count, day[0].replace("-", "/"))
            for day in days
            for id_, count in zip(header[1:], day[1:], strict=True)
            if count != "0"
        ]
        files = {
            ".cas": write(folder / "in.cas", cases),
            ".geo": write(folder / "in.geo", [place[:3] for place in places[1:]]),
            ".pop": write(folder / "in.pop", [(p[0], 2024, p[3]) for p in places[1:]]),
            ".ntk": write(folder / "in.ntk", edges[0][1:]) if edges else "",
        }
    return write_prm(
        folder,
        CaseFile=files[".cas"],
        CoordinatesFile=files[".geo"],
        PopulationFile=files.get(".pop", ""),
        LocationsNetworkFilename=files.get(".ntk", ""),
        ReportGumbel="y",
        **analysis["parameters"],
    )
