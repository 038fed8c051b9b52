"""What a calibration reads and writes besides its history. Each field is a flag of `spcmon calibrate`."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class CalibrationJobOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    report: Path | None = Field(None, description="Also write an HTML report.")
    update: bool = Field(False, description="Keep the output's entries for other streams.")
    # From Python this may be a DataFrame. Its type is not named, since polars would slow `--help` down.
    exclude_periods: Path | Any = Field(
        None,
        description="Known upsets to leave out of the baseline: a file of start,end[,stream] rows, "
        "or of spcmon's own events.",
    )
    keep_periods: Path | Any = Field(
        None, description="Periods that are normal, however they look. The file is like that of --exclude-periods."
    )
    write_upsets: Path | None = Field(
        None, description="List the upsets that were found in this CSV file, as start,end,stream,reason."
    )
    stream: list[str] = Field([], description="With --target and --sigma and no history: a name, or a pattern with *.")
