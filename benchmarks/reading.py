"""Time and memory to read a million counts in each shape, and ten million as long CSV."""

import json
import subprocess
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import cpu_seconds, report
from forewarn import read_counts

SLOW = True
LOCATIONS = [f"{index:05}" for index in range(1000)]
# In a process of its own, so that the peak is the reader's. It includes Python and the file.
READ = """
import json, sys
from benchmarks.measure import cpu_seconds
from benchmarks.memory import peak_megabytes
from forewarn.files.counts import read_counts
from forewarn.files.options import ReadOptions

def read():
    values = read_counts(sys.argv[1], ReadOptions(timezone="Pacific/Auckland")).reports.values
    assert values.sum(where=values > 0) == int(sys.argv[2])

read()
peak = peak_megabytes()
print(json.dumps([cpu_seconds(read, int(sys.argv[3]), warm_up=False), peak]))
"""


def long_rows(time, counts):
    return "".join(f"{id_},{time},{n}\n" for id_, n in zip(LOCATIONS, counts, strict=True))


def wide_row(time, counts):
    return f"{time},{','.join(map(str, counts))}\n"


def json_lines(time, counts):
    pairs = zip(LOCATIONS, counts, strict=True)
    return "".join(f'{{"location":"{id_}","time":"{time}","count":{n}}}\n' for id_, n in pairs)


def measure(header, rows_of, hours, repeats):
    """CPU seconds and peak megabytes."""
    generator, total = np.random.default_rng(0), 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "counts"
        with path.open("w") as file:
            file.write(header)
            for hour in range(hours):
                counts = generator.poisson(40, len(LOCATIONS)).tolist()
                total += sum(counts)
                time = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(hours=hour)
                file.write(rows_of(time.strftime("%Y-%m-%dT%H:%M:%SZ"), counts))
        command = [sys.executable, "-c", READ, str(path), str(total), str(repeats)]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def frames():
    hours = pd.date_range("2024-01-01", periods=1000, freq="h", tz="Pacific/Auckland", name="time")
    counts = np.random.default_rng(0).poisson(40, (len(hours), len(LOCATIONS)))
    wide = pd.DataFrame(counts, hours, pd.Index(LOCATIONS, name="location"))
    long, panel = wide.stack().reset_index(name="count"), read_counts(wide).to_panel()
    report("a million long DataFrame rows", cpu_seconds(lambda: read_counts(long), 5), "s")
    report("a million wide DataFrame cells", cpu_seconds(lambda: read_counts(wide), 5), "s")
    report("a million cells to a frame", cpu_seconds(panel.to_frame, 5), "s")


def main():
    frames()
    seconds, megabytes = measure("location,time,count\n", long_rows, 1000, 5)
    report("a million long CSV rows", seconds, "s", at_most=1)
    report("peak memory", megabytes, "MB", at_most=250)
    longer, megabytes = measure("location,time,count\n", long_rows, 10_000, 3)
    report("ten million, against one million", longer / seconds, "times", at_most=12)
    report("peak memory", megabytes, "MB")
    for what, header, rows_of in (
        ("a million wide CSV cells", wide_row("time", LOCATIONS), wide_row),
        ("a million JSON lines", "", json_lines),
    ):
        seconds, megabytes = measure(header, rows_of, 1000, 1)
        report(what, seconds, "s")
        report("peak memory", megabytes, "MB")
