"""The part of a limit entry that says what its limits can see, and which false-alarm rate its history supports."""

from typing import Literal

from pydantic import Field

from monitor.limits.fields import Part

Directions = Literal["both", "up", "down"]
Cause = Literal["angle", "counter", "code", "trend", "step", "periods", "states", "spikes", "load", "short", "other"]


class Assessment(Part):
    """What these limits can see, as measured by adding faults to the stream's own history."""

    smallest_step: float | None = Field(
        None, description="The smallest step that the limits reliably find, in the stream's units."
    )
    step_within: int | None = Field(None, description="The readings within which they find that step.")
    slowest_drift: float | None = Field(
        None, description="The slowest drift that they reliably find, in units an hour, or a reading without times."
    )
    drift_within: int | None = Field(None, description="The readings within which they find that drift.")
    directions: Directions | None = Field(
        None, description="Whether that step and that drift are found both ways, or only as a rise or as a fall."
    )
    supported_every_readings: float | None = Field(
        None, description="The longest distance between false alarms that this history can support."
    )
    blind: str | None = Field(
        None, description="Where the limits are out of reach or far too wide: the likely cause, and what helps."
    )
    blind_cause: Cause | None = Field(None, description="That cause as one word, by which streams can be grouped.")
