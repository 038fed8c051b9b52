"""One file's cells, whatever its format, before they are given a meaning."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.errors import InputError


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]
    """As the header has them: some may be empty or repeated."""
    columns: list[pl.Series]
    lines: NDArray[np.int64]
    """Where each row is in the file, from 1."""
    line_noun: str = "line"
    usual_decimal: str | None = "point"
    """The decimal mark to take where no cell shows it. None where both are common in this format."""
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: NDArray[np.int64]) -> "Table":
        return replace(self, columns=[column.gather(rows) for column in self.columns], lines=self.lines[rows])

    def without(self, unwanted: NDArray[np.bool_]) -> "Table":
        return self.take(np.flatnonzero(~unwanted)) if unwanted.any() else self

    def where(self, row: int) -> str:
        return f"{self.path}, {self.line_noun} {self.lines[row]}"

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.where(row)}: {message}")

    def note(self, message: str) -> None:
        self.notes.append(f"{self.path.name}: {message}")


def labels(column: pl.Series) -> pl.Series:
    """A column as trimmed text, and null where it is empty. A spreadsheet's 7.0 is 7."""
    if column.dtype.is_nested() or column.dtype == pl.Binary:
        column = pl.Series([None if cell is None else str(cell) for cell in column.to_list()], dtype=pl.String)
    elif column.dtype.is_float():
        column = column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String).str.strip_chars().replace("", None)


def mask(flags: pl.Series) -> NDArray[np.bool_]:
    return flags.fill_null(False).to_numpy(writable=True)
