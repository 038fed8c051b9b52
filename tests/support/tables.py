"""The reference run lengths, and what counts as agreeing with one."""

import csv
from math import hypot

from charts import arl
from tests.support.needs import ROOT

REFERENCE = ROOT / "tests" / "reference"


def reference_rows(name):
    with (REFERENCE / name).open() as file:
        return list(csv.DictReader(file))


def recompute(row, **options):
    tau = "steady" if row["tau"] == "steady" else int(row["tau"])
    return arl(
        row["charts"], float(row["shift"]), float(row["drift"]), tau, row["early_signal"] or "discard", **options
    )


def agrees(row, found):
    """Within 1%, or four combined standard errors."""
    expected = float(row["arl"])
    return abs(found.arl - expected) <= max(0.01 * expected, 4 * hypot(float(row["se"]), found.se))
