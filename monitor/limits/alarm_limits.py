"""The part of a limit entry that holds its fixed alarm limits."""

from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.limits.fields import Part, Value

WhenStopped = Literal["above", "below", "both", "neither"]


class AlarmLimits(Part):
    """Fixed limits on the value as it was sent. Nothing that the stream learns moves them."""

    above: Value | None = Field(None, description="A value above this raises an alarm.")
    below: Value | None = Field(None, description="A value below this raises an alarm.")
    dead_band: Value = Field(0.0, ge=0, description="The value must come this far inside the limit to clear the alarm.")
    delay: float = Field(0.0, ge=0, le=4e9, description="For how many seconds the value must stay beyond the limit.")
    when_stopped: WhenStopped = Field(
        "above", description="Which limits still apply while the stream's machine is stopped or starting."
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("give above, below or both")
        if self.above is not None and self.below is not None and self.above - self.below <= self.dead_band:
            raise ValueError("above must be greater than below, by more than the dead band")
        return self
