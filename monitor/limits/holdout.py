"""How limits fared on a part of the history that they were not fitted on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Holdout:
    """Limits fitted on the first part alone gave `signals` false signals on the last `readings`."""

    readings: int
    signals: int
    expected: float
    """How many signals the false-alarm budget allows in that many readings."""
