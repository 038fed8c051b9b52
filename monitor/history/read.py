"""Reads wide and long CSV files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from monitor.clock import SECOND
from monitor.errors import InputError
from monitor.files import read_bytes
from monitor.history.options import ReadOptions
from monitor.history.series import History, Series, join_series
from monitor.readings import Outcome, is_good_quality
from monitor.times import BAD_TIME, from_epoch, parse_times

STAND_IN_START = 946_684_800 * SECOND
"""Where a file has no times, its readings are a second apart from the start of the year 2000."""


def read_history(paths: Sequence[Path], options: ReadOptions | None = None) -> History:
    parts: dict[str, list[Series]] = {}
    timed, rows = True, 0
    for path in paths:
        frame = _read_frame(path)
        named = {name.strip().lower(): name for name in frame.columns}
        time_column = (options and options.time_column) or next(
            (named[name] for name in ("time", "timestamp", "datetime") if name in named), None
        )
        if time_column is None:
            timed, times = False, STAND_IN_START + SECOND * np.arange(rows, rows + len(frame))
        else:
            times = _times(path, frame, time_column)
        rows += len(frame)
        if {"stream", "value"} <= named.keys():
            found = _long(frame.rename({name: key for key, name in named.items()}), times)
        else:
            found = {name: _series(frame[name], times) for name in frame.columns if name != time_column}
        for name, series in found.items():
            parts.setdefault(name, []).append(series)
    streams = {name: join_series(each).in_time_order() for name, each in parts.items()}
    return History(streams, [path.name for path in paths], timed)


def _read_frame(path: Path) -> pl.DataFrame:
    content = read_bytes(path)
    separator = max(",;\t", key=content.partition(b"\n")[0].decode(errors="replace").count)
    try:
        frame = pl.read_csv(content, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"{path} cannot be read as CSV: {str(error).splitlines()[0]}") from None
    if frame.is_empty():
        raise InputError(f"{path} has no readings.")
    return frame


def _times(path: Path, frame: pl.DataFrame, column: str) -> np.ndarray:
    if column not in frame.columns:
        raise InputError(f"{path} has no column {column!r}.")
    cells = frame[column].fill_null("").str.strip_chars()
    for number in (pl.Int64, pl.Float64):
        if not (numbers := cells.cast(number, strict=False)).null_count():
            times = from_epoch(numbers.to_numpy())
            break
    else:
        times = parse_times(cells.to_list())
    if (bad := np.flatnonzero(times == BAD_TIME)).size:
        raise InputError(f"{path}, line {bad[0] + 2}: {cells[int(bad[0])]!r:.60} is no time. Use ISO 8601.")
    return times


def _series(cells: pl.Series, times: np.ndarray) -> Series:
    numbers = cells.str.strip_chars().cast(pl.Float64, strict=False)
    return Series(times, numbers.to_numpy(), (numbers.is_null().to_numpy() * Outcome.MISSING).astype(np.uint8))


def _long(frame: pl.DataFrame, times: np.ndarray) -> dict[str, Series]:
    whole = _series(frame["value"], times)
    if "quality" in frame.columns:
        whole.flaws[[not is_good_quality(quality) for quality in frame["quality"]]] = Outcome.BAD_QUALITY
    products = frame["product"].to_numpy() if "product" in frame.columns else None
    whole = Series(times, whole.values, whole.flaws, products=products)
    groups = frame.with_row_index("_row").drop_nulls("stream").group_by("stream", maintain_order=True).agg("_row")
    return {name: whole[np.array(rows)] for name, rows in groups.iter_rows()}
