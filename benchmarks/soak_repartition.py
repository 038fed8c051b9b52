"""Run the soak with `--repartition`, through each kind of fault once."""

from benchmarks import soak
from benchmarks.results import Results, run

MINUTES = 6
TABLES = ("delays", "totals")


def measure(faults: int = len(soak.FAULTS), seed: int = 1) -> Results:
    return soak.measure(faults, seed, "repartition")


if __name__ == "__main__":
    run(measure)
