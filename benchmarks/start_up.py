"""How long the command takes to answer, once its kernels are cached."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import best_times, report
from monitor.testing.cli import spcmon
from monitor.testing.simulators.plant import entry, limits_file


def main():
    with TemporaryDirectory() as folder:
        history, limits = Path(folder) / "history.csv", limits_file(Path(folder), entry("*", "glr_sd", 12.0))
        spcmon("plant", "--history", history, "--faults")
        helping, replaying = best_times(lambda: spcmon("--help"), lambda: spcmon("replay", history, "--limits", limits))
    report(
        [
            ("spcmon --help", f"{helping:.2f} s", "0.5 s", helping < 0.5),
            ("replay of a small file", f"{replaying:.1f} s", "3 s", replaying < 3),
        ]
    )


if __name__ == "__main__":
    main()
