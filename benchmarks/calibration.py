"""How long `spcmon calibrate` takes on 1,000 streams, and its memory, at 10,000 rows and at ten times that."""

import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.measure import report
from monitor.testing.cli import SPCMON
from monitor.testing.scoring.trials import NOISES


def calibrate(folder, streams, rows):
    random, noises = np.random.default_rng(0), list(NOISES.values())
    columns = {f"s{number}": noises[number % len(noises)](random, rows) for number in range(streams)}
    pl.DataFrame({"time": 1_772_352_000 + np.arange(rows), **columns}).write_csv(
        folder / "history.csv", float_precision=5
    )
    del columns
    started = time.perf_counter()
    command = [*SPCMON, "calibrate", folder / "history.csv", "-o", folder / "limits.json"]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return time.perf_counter() - started, usage.ru_maxrss / 1e6


def main():
    with TemporaryDirectory() as folder:
        calibrate(Path(folder), 5, 1000)  # compiles
        (seconds, memory), (later_seconds, later_memory) = (calibrate(Path(folder), 1000, n) for n in (10_000, 100_000))
    times, memories = later_seconds / seconds, later_memory / memory
    report(
        [
            ("10,000 rows", f"{seconds:.0f} s, {memory:.2f} GB", "about 60 s", seconds <= 70),
            ("100,000 rows", f"{later_seconds:.0f} s, {later_memory:.2f} GB", "", None),
            ("growth in time and memory", f"{times:.1f} and {memories:.1f} times", "10", max(times, memories) <= 10),
        ]
    )


if __name__ == "__main__":
    main()
