"""Each reference optimum of the economic design: the gap in cost, and the seconds once compiled."""

import time

from benchmarks.checkout import REFERENCE
from benchmarks.measure import report
from charts import design_economic
from monitor.testing.scoring.tables import read_table

INPUTS = ("shift_rate", "shift_size", "cost_sample", "cost_false_alarm", "cost_out_of_control")


def design(row):
    """All that the command computes, the sensitivity included."""
    run, cap = int(row["n"] or 1), float(row["loss_cap"]) if row["loss_cap"] else None
    return design_economic(row["model"], *(float(row[name]) for name in INPUTS), run=run, loss_cap=cap)


def main():
    rows = read_table(REFERENCE / "economic_optima.csv")
    for row in {row["model"]: row for row in rows}.values():
        design(row)
    results = []
    for row in rows:
        started = time.perf_counter()
        gap = design(row).cost / float(row["cost"]) - 1
        seconds = time.perf_counter() - started
        name = f"{row['model']}, run {row['n'] or '-'}, rate {row['shift_rate']}, size {row['shift_size']}"
        results.append((f"{name}: cost gap", f"{gap:+.4%}", "within 0.2%", abs(gap) < 0.002))
        results.append((f"{name}: time", f"{seconds:.2f} s", "under 2 s", seconds < 2))
    report(results)


if __name__ == "__main__":
    main()
