"""Recomputes every published run length, and prints the agreement by study."""

import sys
from collections import defaultdict
from statistics import median

from benchmarks.checkout import REFERENCE
from monitor.commands.output import print_table, progress_bar
from monitor.testing.scoring.tables import agrees, read_table, recompute


def summary(study, results):
    fit = [(row, found) for row, found in results if row["status"] != "heavy_tailed"]
    heavy = [found for row, found in results if row["status"] == "heavy_tailed"]
    gaps = [abs(found.arl / float(row["arl"]) - 1) for row, found in fit]
    return (
        study,
        f"{sum(agrees(*each) for each in fit)} of {len(fit)}",
        str(sum(found.se == 0 and found.runs is None for _, found in fit)),
        f"{median(gaps):.2%}",
        f"{max(gaps):.2%}",
        f"{sum(found.tail != 'normal' for found in heavy)} of {len(heavy)}",
    )


def main():
    rows, studies, failures = read_table(REFERENCE / "run_lengths.csv"), defaultdict(list), 0
    with progress_bar("Recomputing") as progress:
        for done, row in enumerate(rows, 1):
            found = recompute(row, precision=0.005)
            studies[row["study"]].append((row, found))
            if row["status"] != "heavy_tailed" and not agrees(row, found):
                failures += 1
                print(f"Differs: {row}\n    {found}")
            progress(done, len(rows))
    columns = ("study", ">agree", ">without simulation", ">median gap", ">largest gap", ">heavy tails reported")
    print_table(columns, [summary(*each) for each in studies.items()])
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
