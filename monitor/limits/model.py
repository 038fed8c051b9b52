"""What a limit file holds. docs/limits.schema.json is generated from these models."""

import hashlib
import json
from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from charts.baseline.inputs import MAX_AR_ORDER
from charts.contract import Chart
from charts.spec import parse_chart
from monitor.readings import MAX_MAGNITUDE, MAX_NAME_LENGTH

SCHEMA = 1
MAX_CHARTS = 16

Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)]
Value = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
Spread = Annotated[float, Field(ge=1e-100, le=MAX_MAGNITUDE)]
Seconds = Annotated[float, Field(gt=0, le=4e9)]
Count = Annotated[int, Field(ge=1, le=2_000_000_000)]

_parse_chart = lru_cache(maxsize=1024)(parse_chart)


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, strict=True)


class Baseline(_Part):
    """The stream in control, in its own units."""

    mean: Value
    sigma: Spread = Field(description="The standard deviation of one measurement.")
    common_share: float = Field(
        0.0, ge=0, le=1, description="The share of the variance that a subgroup's members have in common."
    )
    ar: list[float] = Field([], max_length=MAX_AR_ORDER, description="Autoregression, newest lag first.")
    residual_sigma: Spread | None = Field(None, description="The residuals' scale; sigma if left out.")
    tail_dof: float | None = Field(
        None, ge=1, description="Residuals are read as Student's t with this many degrees of freedom."
    )
    residual_centre: float = Field(0.0, ge=-3, le=3, description="Taken off each residual, after that.")

    @property
    def residual_share(self) -> float:
        return (self.residual_sigma or self.sigma) / self.sigma

    @model_validator(mode="after")
    def _stationary(self) -> Self:
        if sum(map(abs, self.ar)) >= 1 and np.abs(np.roots([-1.0, *self.ar])).max() >= 1:
            raise ValueError("ar describes a process that never returns to its mean")
        return self


class ChartLimit(_Part):
    label: str = Field(min_length=1, max_length=64, description="The chart's name in events and metrics.")
    spec: str = Field(max_length=1000)
    h: float | None = Field(None, gt=0, description="The limit, in standardised units.")
    input: Literal["level", "residual"] = "level"

    @property
    def chart(self) -> Chart:
        """The chart as its spec gives it, without `h` of this entry."""
        return _parse_chart(self.spec)

    @model_validator(mode="after")
    def _runnable(self) -> Self:
        chart = self.chart
        if self.h is None and chart.needs_limit:
            raise ValueError(f"h is missing for {chart.name}")
        if self.h is not None and "h" in chart.model_fields_set:
            raise ValueError("h is given both in spec and beside it; keep one")
        if self.h is not None and self.h <= chart.lowest_limit():
            raise ValueError(f"h must be above {chart.lowest_limit():g} for {self.spec}")
        return self


class FalseAlarmTarget(_Part):
    """The mean distance between this stream's false signals, all its charts together."""

    every_readings: float = Field(ge=1)
    every_seconds: float | None = Field(None, gt=0)
    budget: Literal["stream", "plant"] = "stream"


class Sensor(_Part):
    """How the sensor behaves when it works. A check whose figure is left out is off."""

    interval: Seconds | None = Field(None, description="The usual time between readings.")
    gap: Seconds | None = Field(None, description="After a longer pause the autoregression starts afresh.")
    silent_after: Seconds | None = None
    repeats_charted: Count | None = Field(None, description="Equal values in a row that reach the charts.")
    stuck_after: Count | None = Field(None, description="Equal values in a row that make a fault.")
    bad_after: Count | None = Field(None, description="Unusable readings in a row that make a fault.")


class Specification(_Part):
    """The product's tolerance. An event estimates when a drift will leave it."""

    lower: Value | None = None
    upper: Value | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise ValueError("lower must be below upper")
        return self


class Provenance(_Part):
    """Where the limits came from. Nothing here changes `limits_version`."""

    sources: list[str] = []
    readings: int | None = None
    start: str | None = None
    end: str | None = None
    model: str | None = Field(None, description="The model that was chosen, and why.")
    warnings: list[str] = []
    note: str | None = Field(None, description="For your own remarks.")


class StreamLimits(_Part):
    stream: Name | None = None
    pattern: Name | None = Field(None, description="In place of stream: * is any text, ? any one character.")
    product: Name | None = Field(None, description="Left out, the entry serves each product that has none.")
    baseline: Baseline
    charts: list[ChartLimit] = Field(min_length=1, max_length=MAX_CHARTS)
    false_alarm: FalseAlarmTarget | None = None
    sensor: Sensor = Sensor()
    specification: Specification = Specification()
    provenance: Provenance = Provenance()

    @model_validator(mode="after")
    def _named(self) -> Self:
        if (self.stream is None) == (self.pattern is None):
            raise ValueError("give either stream or pattern")
        if len({chart.label for chart in self.charts}) < len(self.charts):
            raise ValueError("two charts have the same label")
        return self

    @property
    def name(self) -> str:
        return self.stream or self.pattern or ""

    @property
    def key(self) -> tuple[str | None, str | None, str | None]:
        return self.stream, self.pattern, self.product

    @property
    def budget_readings(self) -> float:
        """The distance between false signals, or a modest guess where the entry states none."""
        return self.false_alarm.every_readings if self.false_alarm else 1000.0

    @property
    def version(self) -> str:
        """Defaults are left out, so that a field added in a later release changes no version."""
        limits = self.model_dump(exclude={"stream", "pattern", "provenance"}, exclude_defaults=True)
        return hashlib.sha256(json.dumps(limits, sort_keys=True).encode()).hexdigest()[:16]


class LimitFile(_Part):
    """The baselines and control limits that spcmon runs."""

    editor_schema: str | None = Field(None, alias="$schema", description="For editors; spcmon ignores it.")
    schema_number: Literal[1] = Field(alias="schema")
    streams: list[StreamLimits] = Field(min_length=1)
