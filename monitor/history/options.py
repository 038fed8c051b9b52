"""How history files are to be read. Each field is a flag of calibrate, replay and publish."""

from collections.abc import Iterable
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, field_validator, model_validator

from monitor.clock import parse_duration


class ReadOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", title="Reading files")

    columns: list[str] = Field([], description="Only these streams: names or globs, repeated or with commas.")
    exclude: list[str] = Field([], description="Leave out these streams: names or globs.")
    start: str | None = Field(None, description="Only readings from this time on, such as 2026-03-01T08:00.")
    end: str | None = Field(None, description="Only readings before this time.")
    timezone: str | None = Field(None, description="The zone of times that name none: Europe/Berlin. By default UTC.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="How to read 01/02/03.")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark, where it does not show.")
    encoding: str | None = Field(None, description="Of text that is neither Unicode nor Western: cp1251, shift_jis.")
    separator: str | None = Field(None, description="What separates the cells: a character, 'tab' or 'space'.")
    sheet: str | None = Field(None, description="The Excel sheet, by name or by number from 1.")
    samples_in: Literal["rows", "columns"] | None = Field(
        None, description="Whether each sample or time has a row, as is usual, or a column."
    )
    interval: str | None = Field(None, description="The time between rows of a file with no times, such as 5s.")
    time_column: str | None = Field(None, description="The column of times, where its name does not show it.")
    stream_column: str | None = Field(
        None, description="The column of stream names, or of machines; several with commas."
    )
    value_column: str | None = Field(None, description="The column of values, in a long file.")
    quality_column: str | None = Field(None, description="The column of quality codes.")
    good_quality: list[str] = Field(
        [], description="The quality codes that are good, such as 0,133. All others are bad."
    )
    product_column: str | None = Field(None, description="The column of products, or of stages.")
    size_column: str | None = Field(None, description="The column of sample sizes, such as the number inspected.")
    subgroup_column: str | None = Field(None, description="A column whose consecutive equal labels form a subgroup.")
    subgroup_size: int | None = Field(None, ge=1, le=1_000_000, description="So many readings form a subgroup.")
    subgroup_by_time: bool = Field(False, description="Readings of equal time form a subgroup.")
    subgroup_across: list[str] = Field(
        [], description="These columns of a row form a subgroup: [NAME=]x1,x2 or a glob. May be repeated."
    )
    keep_repeated_times: bool = Field(False, description="Many readings of equal time are one stream's, in order.")

    _sensors: list[str] = PrivateAttr([])
    _size_columns: list[str] = PrivateAttr([])

    def with_sensors(self, names: Iterable[str]) -> Self:
        """These names or globs are known to be sensors, whatever they look like."""
        copy = self.model_copy()
        copy._sensors = list(names)
        return copy

    def with_size_columns(self, names: Iterable[str]) -> Self:
        """Unless --size-column is given, the first of these that a file has holds its sample sizes."""
        copy = self.model_copy()
        copy._size_columns = list(names)
        return copy

    @property
    def size_columns(self) -> list[str]:
        return self._size_columns

    @property
    def sensors(self) -> list[str]:
        return self._sensors

    @property
    def makes_subgroups(self) -> bool:
        return bool(self.subgroup_column or self.subgroup_size or self.subgroup_by_time)

    @field_validator("decimal", mode="before")
    @classmethod
    def _name_the_mark(cls, mark: object) -> object:
        return "point" if mark in (".", "dot") else "comma" if mark == "," else mark

    @field_validator("separator")
    @classmethod
    def _one_character(cls, given: str | None) -> str | None:
        separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(given or "", given)
        if separator is not None and (len(separator) != 1 or not separator.isascii() or separator in '"\r\n'):
            raise ValueError("give one ASCII character, 'tab' or 'space'")
        return separator

    @field_validator("interval")
    @classmethod
    def _is_duration(cls, interval: str | None) -> str | None:
        if interval is not None:
            parse_duration(interval)
        return interval

    @model_validator(mode="after")
    def _one_way_to_subgroup(self) -> Self:
        if sum(map(bool, (self.subgroup_column, self.subgroup_size, self.subgroup_by_time))) > 1:
            raise ValueError("Give only one of --subgroup-column, --subgroup-size and --subgroup-by-time")
        return self
