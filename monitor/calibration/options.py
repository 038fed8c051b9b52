"""The choices of calibration. Each field is a flag of `spcmon calibrate`."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class CalibrationOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    chart: list[str] = Field(["glr_sd"], description="A chart spec. Repeat it to run several together.")
    false_alarm_every: str | None = Field(
        None,
        description="The mean distance between false signals: readings (370) or a time (30d). "
        "By default 30 days, and at least 1,000 readings.",
    )
    budget: Literal["stream", "plant"] = Field("stream", description="Whether that is for each stream, or for all.")
