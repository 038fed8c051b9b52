"""The files of this checkout that benchmarks read."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = ROOT / "tests/reference"
EXPORTS = ROOT / "tests/monitor/cases/exports"
WIRE = ROOT / "tests/monitor/cases/wire"
