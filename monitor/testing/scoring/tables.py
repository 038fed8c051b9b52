"""These functions compare computed average run lengths with a table of published ones."""

import csv
from collections.abc import Mapping
from math import hypot
from pathlib import Path
from typing import Any, Literal, cast

from charts import RunLength, arl


def read_table(path: Path) -> list[dict[str, str]]:
    """Return the rows of a CSV file, each keyed by the headers."""
    with path.open() as file:
        return list(csv.DictReader(file))


def recompute(row: Mapping[str, str], **options: Any) -> RunLength:
    """Compute the run length of a row with the columns `charts`, `shift`, `drift`, `tau` and `early_signal`."""
    early_signal = cast(Literal["discard", "reset"], row["early_signal"] or "discard")
    tau: int | Literal["steady"] = "steady" if row["tau"] == "steady" else int(row["tau"])
    return arl(row["charts"], float(row["shift"]), float(row["drift"]), tau, early_signal, **options)


def agrees(row: Mapping[str, str], found: RunLength) -> bool:
    """Say whether a run length is within 1% of the row's `arl`, or within four combined standard errors."""
    expected = float(row["arl"])
    return abs(found.arl - expected) <= max(0.01 * expected, 4 * hypot(float(row["se"]), found.se))
