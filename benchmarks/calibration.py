"""The time and memory of `spcmon calibrate` on 1,000 streams: against release 0.2.0, and on ten times the rows."""

import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.results import Results, Table, at_most, run
from monitor.testing.cli import SPCMON
from monitor.testing.releases import RELEASE_0_2_0
from monitor.testing.scoring.trials import NOISES
from monitor.testing.simulators.plant import wandering

MINUTES = 3
TABLES = ("times",)

STEADY, WANDERING = list(NOISES.values()), [wandering]


def write_history(path, noises, streams, rows):
    random = np.random.default_rng(0)
    columns = {f"s{number}": noises[number % len(noises)](random, rows) for number in range(streams)}
    pl.DataFrame({"time": 1_772_352_000 + np.arange(rows), **columns}).write_csv(path, float_precision=5)


def calibrate(spcmon, history):
    """Return the seconds and the gigabytes that it takes."""
    started = time.perf_counter()
    command = [*spcmon, "calibrate", history, "-o", history.with_name("limits.json")]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0)
    assert status == 0
    history.with_name("limits.json").unlink()
    return time.perf_counter() - started, usage.ru_maxrss / 1e6


def measure(streams: int = 1000, rows: int = 10_000) -> Results:
    released, table = RELEASE_0_2_0.command(Path(__file__).parents[1]), []
    with TemporaryDirectory() as folder:
        history = Path(folder) / "history.csv"
        write_history(history, STEADY + WANDERING, 12, rows)
        for spcmon in (SPCMON, released):
            calibrate(spcmon, history)  # The first run compiles the kernels.
        for name, noises in (("wandering", WANDERING), ("steady", STEADY)):
            write_history(history, noises, streams, rows)
            seconds, memory = calibrate(SPCMON, history)
            ratio = seconds / calibrate(released, history)[0]
            table.append((name, f"{rows:,}", f"{seconds:.0f}", f"{ratio:.2f}", f"{memory:.1f} GB"))
            yield at_most(f"{name} streams, time over that of 0.2.0", ratio, 1.5)
        write_history(history, STEADY, streams, 10 * rows)
        later_seconds, later_memory = calibrate(SPCMON, history)
    table.append(("steady", f"{10 * rows:,}", f"{later_seconds:.0f}", "", f"{later_memory:.1f} GB"))
    yield Table("times", ("Streams", "Readings each", "Seconds", "Times as long as 0.2.0", "Peak memory"), table)
    yield at_most(f"steady streams of {rows:,} readings", seconds, 70, "{:.0f} s")
    yield at_most("growth in time, for ten times the rows", later_seconds / seconds, 10)
    yield at_most("growth in memory", later_memory / memory, 10)


if __name__ == "__main__":
    run(measure)
