"""How streams are grouped into assets. Calibration takes these from flags, or from the settings file."""

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from monitor.clock import parse_duration


class AssetChoices(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    drivers: list[str] = Field(
        [], description="Streams, such as load and weather, that explain the others of their asset. Names or globs."
    )
    running: list[str] = Field(
        [], description="'GLOB>X' or 'GLOB<X': an asset is charted only while its stream of that name is so."
    )
    start_up: str | None = Field(
        None,
        description="How long after a start nothing is charted, such as 10m, or 0. By default, as the history shows.",
    )
    should_run: list[str] = Field(
        [], description="'GLOB>X' or 'GLOB<X': an asset that stays stopped while this holds has tripped, and is raised."
    )
    trip_after: str | None = Field(
        None, description="For how long it must stay so, such as 10m, or 0. By default 3 readings, and at least 1m."
    )
    multivariate: bool = Field(False, description="Also chart each asset as a whole, under its own name.")
    incident_gap: str | None = Field(
        None,
        description="After so long with no further stream raised, an upset is a new incident. By default 60 readings.",
    )

    @field_validator("drivers", "running", "should_run", "asset", mode="before", check_fields=False)
    @classmethod
    def _listed(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given

    @field_validator("start_up", "trip_after", "incident_gap")
    @classmethod
    def _is_duration(cls, text: str | None, info: ValidationInfo) -> str | None:
        if text is not None and (text != "0" or info.field_name == "incident_gap"):
            parse_duration(text)
        return text

    @property
    def conditions(self) -> dict[str, list[str]]:
        """The conditions on streams, by their flags."""
        return {"--running": self.running, "--should-run": self.should_run}


class AssetTable(AssetChoices):
    streams: list[str] = Field(min_length=1)

    @field_validator("streams", mode="before")
    @classmethod
    def _listed_streams(cls, given: object) -> object:
        return [given] if isinstance(given, str) else given


class AssetOptions(AssetChoices):
    asset: list[str] = Field(
        [],
        description="NAME=GLOB: these streams are one machine or unit. May be repeated. "
        "For a fleet, put a placeholder in both: 'pump{n}=site.pump{n}.*'.",
    )
    assets: dict[str, AssetTable] = Field({}, description="In the settings file: a table for each, with its `streams`.")
