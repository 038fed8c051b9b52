"""Writes the trace of a replay as CSV or Parquet."""

import io
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from monitor.errors import InputError
from monitor.files import check_writable, write_atomically
from monitor.text import FORMULA_START

_TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.fZ"


def check_trace_path(path: Path, inputs: Iterable[Path]) -> None:
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"Cannot write the trace to {path}: its name must end in .csv or .parquet.")
    check_writable(path, inputs)


def write_trace(path: Path, trace: pl.DataFrame) -> None:
    content = io.BytesIO()
    if path.suffix.lower() == ".parquet":
        trace.write_parquet(content)
    else:
        # An apostrophe makes a spreadsheet show the name as text, instead of running it as a formula.
        as_text = pl.col("stream").str.replace_all(FORMULA_START, "${1}'${2}")
        trace.with_columns(as_text).write_csv(content, datetime_format=_TIME_FORMAT)
    write_atomically(path, content.getvalue())
