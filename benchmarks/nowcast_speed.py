"""`forewarn nowcast` as a whole command, on Germany's 16 states and on 1,000 like them."""

import gzip
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import reference, report, yardstick


def command_seconds(file):
    def used():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    command = [sys.executable, "-m", "forewarn_cli", "nowcast", file, "--max-delay=40", "--sum=7"]
    subprocess.run(command, check=True, capture_output=True)
    return used() - before


def main():
    states = reference() / "data/germany_hospitalisations_as_reported/states.csv.gz"
    header, *rows = gzip.decompress(states.read_bytes()).decode().splitlines(keepends=True)
    report("16 locations", min(command_seconds(states) for _ in range(2)) / yardstick(), "Y", 1.5)
    names = sorted({row.partition(",")[0] for row in rows})
    with tempfile.TemporaryDirectory() as folder:
        with (file := Path(folder) / "counts.csv").open("w") as out:
            out.write(header)
            for copy, start in enumerate(range(0, 1000, len(names))):
                wanted = tuple(names[: 1000 - start])
                out.writelines(f"{copy}-{row}" for row in rows if row.startswith(wanted))
        report("1,000 locations", command_seconds(file) / yardstick(), "Y", at_most=5)
