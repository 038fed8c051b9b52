"""Timing, and the table of ratios that each benchmark prints."""

import platform
import sys
import time
from pathlib import Path

from charts.parallel import core_count
from monitor.commands.output import print_table


def best_times(*works, repeats=7):
    """Each one's shortest time. They take turns, so that a busy moment does not fall on one alone."""
    times = [[] for _ in works]
    for _ in range(repeats + 1):
        for work, own in zip(works, times, strict=True):
            started = time.perf_counter()
            work()
            own.append(time.perf_counter() - started)
    return [min(own[1:]) for own in times]


def machine():
    info = Path("/proc/cpuinfo")
    names = (
        [line.partition(": ")[2] for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    return f"{names[0] if names else platform.machine()}, {core_count()} cores, Python {platform.python_version()}"


def report(rows):
    """Each row is (what, measured, target, whether it is met). The exit status is 1 if one is missed."""
    verdicts = {True: "met", False: "MISSED", None: ""}
    table = [(*row[:3], verdicts[None if row[3] is None else bool(row[3])]) for row in rows]
    print_table(("what", "measured", "target", ""), table, machine())
    sys.exit(any(row[3] == "MISSED" for row in table))
