"""Run each from the project's root, as `python -m benchmarks.NAME`. docs/benchmarks.md has the results."""

import os
import sys

from benchmarks.checkout import ROOT
from monitor.testing.needs import Unavailable


def _report_error(kind, error, traceback):
    """A missing tool or data set is reported in one line, because it is not a bug."""
    if isinstance(error, Unavailable):
        print(f"This benchmark cannot run: {error}.", file=sys.stderr)
    else:
        sys.__excepthook__(kind, error, traceback)


sys.excepthook = _report_error
os.environ.setdefault("PLANT_DATA", str(ROOT.parent / "shared" / "data"))
