"""The choices of calibration. Each field is a flag of `spcmon calibrate`."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class CalibrationOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, title="Limits")

    chart: list[str] = Field(
        ["glr_sd"], description="A chart spec, which may add label= and input=level|residual. May be repeated."
    )
    false_alarm_every: str | None = Field(
        None,
        description="The mean distance between false signals: readings (370) or a time (30d). "
        "By default 30 days, and at least 1,000 readings.",
    )
    budget: Literal["stream", "plant"] = Field("stream", description="Whether that is for each stream, or for all.")
    model: Literal["auto", "independent", "autoregressive", "ar"] = Field(
        "auto", description="The baseline model. `independent` gives the textbook chart, with no allowances."
    )
    ar_order: int | None = Field(None, ge=0, le=32, description="The autoregression's order; 0 for none.")
    tails: Literal["auto", "normal", "heavy"] = Field("auto", description="Whether the noise has heavy tails.")
    held: Literal["auto", "yes", "no"] = Field("auto", description="Whether a repeated value is an old one, held.")
    trim: Literal["auto", "yes", "no"] = Field("auto", description="Whether gross outliers are left out.")
    level_share: float = Field(
        0.3, ge=0, le=0.9, description="The share of the budget for a correlated stream's level; 0 for no such chart."
    )
    pool_products: bool = Field(False, description="Give a stream one set of limits for all its products.")
    target: float | None = Field(None, ge=-1e30, le=1e30, description="The in-control mean, where it is known.")
    sigma: float | None = Field(None, ge=1e-100, le=1e30, description="One measurement's sigma, where it is known.")
    lower_spec: float | None = Field(
        None, ge=-1e30, le=1e30, description="The lower specification limit, for a drift's forecast."
    )
    upper_spec: float | None = Field(None, ge=-1e30, le=1e30, description="The upper specification limit.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if None not in (self.lower_spec, self.upper_spec) and (self.lower_spec or 0) >= (self.upper_spec or 0):
            raise ValueError("--lower-spec must be below --upper-spec")
        if self.textbook and self.ar_order:
            raise ValueError("--model independent takes no --ar-order")
        return self

    @property
    def textbook(self) -> bool:
        return self.model == "independent"
