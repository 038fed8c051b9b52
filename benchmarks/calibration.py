"""The time and memory of `spcmon calibrate` on 1,000 streams: against release 0.2.0, and on ten times the rows."""

import os
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.measure import report
from monitor.testing.cli import SPCMON
from monitor.testing.releases import RELEASE_0_2_0
from monitor.testing.scoring.trials import NOISES
from monitor.testing.simulators.plant import wandering

STREAMS, ROWS = 1000, 10_000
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


def against_release(name, now, then):
    ratio = now / then
    return f"{name}, against 0.2.0", f"{now:.0f} s and {then:.0f} s: {ratio:.2f} times", "1.5", ratio <= 1.5


def main():
    released = RELEASE_0_2_0.command(Path(__file__).parents[1])
    with TemporaryDirectory() as folder:
        history = Path(folder) / "history.csv"
        write_history(history, STEADY + WANDERING, 12, ROWS)
        for spcmon in (SPCMON, released):
            calibrate(spcmon, history)  # The first run compiles the kernels.
        write_history(history, WANDERING, STREAMS, ROWS)
        rows = [against_release("wandering streams", calibrate(SPCMON, history)[0], calibrate(released, history)[0])]
        write_history(history, STEADY, STREAMS, ROWS)
        seconds, memory = calibrate(SPCMON, history)
        rows.append(against_release("steady streams", seconds, calibrate(released, history)[0]))
        write_history(history, STEADY, STREAMS, 10 * ROWS)
        later_seconds, later_memory = calibrate(SPCMON, history)
    times, memories = later_seconds / seconds, later_memory / memory
    report(
        [
            *rows,
            (f"{ROWS:,} rows", f"{seconds:.0f} s, {memory:.2f} GB", "about 60 s", seconds <= 70),
            (f"{10 * ROWS:,} rows", f"{later_seconds:.0f} s, {later_memory:.2f} GB", "", None),
            ("growth in time and memory", f"{times:.1f} and {memories:.1f} times", "10", max(times, memories) <= 10),
        ]
    )


if __name__ == "__main__":
    main()
