"""How history files are to be read. Each field is a flag of calibrate, replay and publish."""

from pydantic import BaseModel, ConfigDict, Field


class ReadOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    time_column: str | None = Field(None, description="The column of times, where its name does not show it.")
