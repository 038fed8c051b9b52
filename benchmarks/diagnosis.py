"""How truly events tell known changes, on calibrated streams. docs/benchmarks.md explains the columns."""

import sys

import numpy as np

from benchmarks.measure import machine
from monitor.commands.output import print_table
from monitor.testing.scoring.changes import CHANGES, calibrated_streams, try_change

PARTS = ("change_time", "departure", "shift", "drift")


def row_of(entries, phi, name, change):
    found = try_change(entries, phi, change, rounds=5)
    kinds, wrong_sign = np.array(found.kinds), np.mean(found.wrong_sign or 0)
    right, unclear = np.mean(kinds == change.kind), np.mean(kinds == "unclear")
    wrong = np.mean((kinds != change.kind) & (kinds != "unclear"))
    misses = ["sign"] * bool(wrong_sign > 0.03) + ["wrong kind"] * bool(wrong > 0.05)
    ranges = []
    for part in PARTS:
        covered, width = np.mean(found.covered[part]), np.median(found.widths[part])
        # A part that is truly zero is covered whenever zero is plausible, however narrow the range.
        is_exact = width <= 2 if part == "change_time" else part != "departure" and not getattr(change, part)
        misses += [f"{part} {'narrow' if covered < 0.85 else 'wide'}"] * bool(
            covered < 0.85 or (covered > 0.97 and not is_exact)
        )
        ranges.append(f"{covered:.0%} ({width:.2g})" if width < 10 else f"{covered:.0%} ({width:.0f})")
    told = f"{right:.0%}", f"{unclear:.0%}", f"{wrong:.0%}", f"{np.mean(found.updates):.1f}"
    notes = ["cannot be told yet"] * bool(right < 0.8) + [f"MISSED: {miss}" for miss in misses]
    return f"{phi:g}", name, f"{wrong_sign:.1%}", *ranges, *told, ", ".join(notes)


def main():
    rows = []
    for phi in (0, 0.3, 0.8):
        entries = calibrated_streams(phi, 200)
        rows += [row_of(entries, phi, name, change) for name, change in CHANGES.items()]
    columns = ("AR(1)", "change", ">wrong sign", *(f">{part}" for part in PARTS), ">right", ">unclear", ">wrong")
    print_table((*columns, ">updates", ""), rows, machine())
    sys.exit(any("MISSED" in row[-1] for row in rows))


if __name__ == "__main__":
    main()
