"""What a replay gives and writes. Each field is a flag of `spcmon replay`."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field


class ReplayJobOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    signals: bool = Field(False, description="Every signal, in place of episodes.")
    updates: bool = Field(False, description="Also `updated` events, as a change becomes clear.")
    report: Path | None = Field(None, description="Also write a report, as one HTML file.")
    trace: Path | None = Field(
        None, description="Also write each reading's expected value and control limits, to a .csv or .parquet file."
    )
