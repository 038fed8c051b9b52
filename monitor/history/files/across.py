"""Sheets whose samples or times run across the columns, as on a paper control chart."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import polars as pl

from monitor.errors import InputError
from monitor.history.cells.period_labels import read_period
from monitor.history.cells.vocabulary import (
    MONTH_WORDS,
    is_comment,
    is_date,
    is_number,
    is_summary,
    is_time_name,
    is_unit,
)
from monitor.history.files.layout import HEAD_ROWS, TextRows, is_value
from monitor.history.options import ReadOptions
from monitor.history.table import Table
from monitor.text import some

_FEWEST_SAMPLES = 5
"""Fewer numbered or dated columns than this are more likely a title, or the pieces of a sample."""
_SAMPLE_WORD = r"(?:sample|sub ?group|group|stichprobe|probe|muestra|échantillon|lot|batch|day|shift|hour|part|s|sg)"
_SAMPLE = re.compile(rf"(?:{_SAMPLE_WORD}[ _]?)?(?:no\.? ?|nr\.? ?|#)?(\d{{1,9}})", re.IGNORECASE)
_PIECE = re.compile(
    r"(?:(?:x|n|piece|part|sample|reading|value|obs(?:ervation)?|meas(?:urement)?|teil|(?:mess)?wert|messung)"
    r"s?\.?[ _]?)?"
    r"(?:no\.? ?|nr\.? ?|#)?\d\d?\.?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Grid:
    heading: int | None
    """The row that numbers or dates the samples."""
    columns: range
    is_dated: bool = False


def read_across(path: Path, head: TextRows, all_rows: Callable[[], TextRows], options: ReadOptions) -> Table | None:
    """The sheet with a row for each sample. None where its samples run down the rows, as is usual."""
    grid = None if options.samples_in == "rows" else _find_grid(head)
    if grid is None:
        return None
    if options.samples_in == "columns":
        return _turned(path, all_rows(), grid)
    body = [row for row in _body(head, grid) if not is_summary(_label(row, grid))]
    if not body or 2 * sum(any(map(is_date, row[: grid.columns.stop])) for row in body) > len(body):
        return None
    are_named = all(any(cell and not is_number(cell) for cell in row[: grid.columns.start]) for row in body)
    between = head[(grid.heading or 0) + 1 : head.index(body[0])]
    if grid.is_dated and are_named and not any(_has_names(row, grid) for row in between):
        table = _turned(path, all_rows(), grid)
        table.note("the times run across the sheet, so each column was read as a row. See --samples-in.")
        return table
    if not _looks_turned(head, grid, len(body), are_named):
        return None
    table = _turned(path, all_rows(), grid)
    table.doubt(
        f"the samples seem to run across the sheet, in {len(grid.columns):,} columns. If so, give --samples-in "
        "columns. If each row is a sample, give --samples-in rows."
    )
    return table


def _looks_turned(rows: TextRows, grid: _Grid, height: int, are_named: bool) -> bool:
    if len(grid.columns) < _FEWEST_SAMPLES or height > HEAD_ROWS / 2:
        return False
    if grid.heading is None:
        if len(grid.columns) <= max(2 * height, _FEWEST_SAMPLES):
            return False
        # Under a row of names, only the labels of the rows can show that they are the pieces of samples.
        labels = [_label(row, grid) for row in _body(rows, grid)]
        pieces = [label for label in labels if _PIECE.fullmatch(label)]
        are_pieces = len(pieces) > 1 and (any(map(is_summary, labels)) or pieces[0][0] in "xX")
        has_times = any(is_time_name(cell) for row in rows for cell in row[: grid.columns.start + 1])
        is_long = len(grid.columns) > 2 * _FEWEST_SAMPLES
        return are_pieces or (is_long and not has_times and not any(_has_names(row, grid) for row in rows))
    if not (grid.is_dated or are_named) and is_time_name(_label(rows[grid.heading], grid)):
        return False  # numbered sensors beside a column of seconds
    if grid.columns.start == 0 and any(_has_names(row, grid) for row in rows[: grid.heading]):
        return False  # readings that happen to count up, under a header
    return len(grid.columns) > height


def _is_time(cell: str) -> bool:
    """Headers such as `Q1` and `Separator 2` only look like a quarter and a day of September."""
    if period := read_period(cell):
        return period.kind == "month" or len(cell) > len("W52")
    words = re.findall(r"[^\W\d_]{4,}", cell)
    return is_date(cell) and all(
        word.lower() in MONTH_WORDS or word.endswith("day") or (word.isupper() and cell.endswith(word))
        for word in words
    )


def _has_names(row: list[str], grid: _Grid) -> bool:
    return 2 * _count(row, grid, _is_word) > len(grid.columns)


def _is_word(cell: str) -> bool:
    return bool(cell) and not is_value(cell)


def _count(row: list[str], grid: _Grid, test: Callable[[str], bool]) -> int:
    return sum(map(test, row[grid.columns.start : grid.columns.stop]))


def _find_grid(rows: TextRows) -> _Grid | None:
    """By the first row that dates or numbers the samples, or else by the first row of numbers."""
    short = None
    for at, row in enumerate(rows):
        if not any(row) or (is_comment(row[0]) and row[0] != "#"):
            continue
        dated = _longest_run(list(map(_is_time, row)))
        if len(dated) >= _FEWEST_SAMPLES - 1 and len(set(row[dated.start : dated.stop])) > 1:
            return _Grid(at, dated, is_dated=True)
        numbers = [int(found[1]) if (found := _SAMPLE.fullmatch(cell)) else None for cell in row]
        steps = _longest_run([early is not None and late == early + 1 for early, late in pairwise(numbers)])
        filled = [index for index, cell in enumerate(row) if is_number(cell)]
        if len(steps) >= _FEWEST_SAMPLES - 1 and len(steps) + 1 >= len(filled):
            return _Grid(at, range(steps.start, steps.stop + 1))
        if len(filled) > 1:
            grid = _Grid(None, range(_first_sample(rows[at:], filled), max(map(len, rows[at:]))))
            if len(filled) >= _FEWEST_SAMPLES:
                return grid
            short = short or grid
    return short


def _first_sample(rows: TextRows, filled: list[int]) -> int:
    """A first column of 1, 2, 3 numbers the pieces."""
    firsts = [row[filled[0]] for row in rows if len(row) > filled[0] and is_number(row[filled[0]])]
    return filled[0] + (len(firsts) > 1 and firsts == [str(number + 1) for number in range(len(firsts))])


def _longest_run(flags: list[bool]) -> range:
    runs = [list(run) for flag, run in groupby(range(len(flags)), flags.__getitem__) if flag]
    longest = max(runs, key=len, default=None)
    return range(longest[0], longest[-1] + 1) if longest else range(0)


def _body(rows: TextRows, grid: _Grid) -> TextRows:
    below = rows if grid.heading is None else rows[grid.heading + 1 :]
    least = 2 if grid.heading is None else 1
    return [row for row in below if _count(row, grid, is_value) >= least and not _is_remark(row)]


def _is_remark(row: list[str]) -> bool:
    return is_comment(row[0]) and not _PIECE.fullmatch(row[0])


def _label(row: list[str], grid: _Grid) -> str:
    return next((cell for cell in reversed(row[: grid.columns.start]) if cell), "")


def _turned(path: Path, rows: TextRows, grid: _Grid) -> Table:
    def cells(row: list[str]) -> pl.Series:
        return pl.Series([(row[at] or None) if at < len(row) else None for at in grid.columns], dtype=pl.String)

    table = Table(path, [], [], np.array(grid.columns, np.int64) + 1, "column")
    body = _body(rows, grid)
    if grid.heading is not None:
        heading = rows[grid.heading]
        _check_one_block(path, heading, body, grid)
        if grid.is_dated:
            label = _label(heading, grid)
            table = table.with_column(label if is_time_name(label) else "date", cells(heading))
    readings = []
    for row in body:
        if 2 * _count(row, grid, is_date) > _count(row, grid, bool):
            table = table.with_column(_label(row, grid), cells(row).forward_fill())
        else:
            readings.append(row)
    times = len(table.columns)
    pieces, skipped = _pieces(path, readings, grid)
    for name, members in pieces.items():
        lists = pl.select(pl.concat_list([pl.lit(cells(row)) for row in members])).to_series()
        table = table.with_column(name, lists)
    for row in [] if pieces else readings:
        if is_summary(_label(row, grid)) and len(readings) > 1:
            skipped.append(_label(row, grid))
        else:
            table = table.with_column(_name(row, readings, grid), cells(row))
    if skipped:
        table.note(f"skipped the rows {some(skipped, 8)}, which hold no single readings.")
    # A printed form has more columns than were filled in.
    is_blank = np.ones(len(table), bool)
    for column in table.columns[times:]:
        is_blank &= (column.list.drop_nulls().list.len() == 0 if pieces else column.is_null()).to_numpy()
    return table.without(is_blank)


def _check_one_block(path: Path, heading: list[str], body: TextRows, grid: _Grid) -> None:
    label = heading[: grid.columns.start]
    if any(label) and any(row[: grid.columns.start] == label for row in body):
        raise _several_blocks(path, _label(heading, grid))


def _several_blocks(path: Path, label: str) -> InputError:
    return InputError(
        f"{path}: the samples run across the sheet in several blocks, since the row {label!r:.40} comes twice. Put "
        "each block in a file or sheet of its own. If each row is a sample, give --samples-in rows."
    )


def _pieces(path: Path, rows: TextRows, grid: _Grid) -> tuple[dict[str, TextRows], list[str]]:
    """For each characteristic, the rows of its numbered or unnamed pieces. Then the labels of all other rows."""
    is_piece = [bool(_PIECE.fullmatch(_label(row, grid))) for row in rows]
    if sum(is_piece) < 2:
        # A merged cell names only the first of its rows.
        following = [*(_label(row, grid) for row in rows[1:]), "end"]
        labelled = [_label(row, grid) for row in rows]
        is_piece = [not own or not (below or is_summary(own)) for own, below in zip(labelled, following, strict=False)]
    if sum(is_piece) < 2:
        return {}, []
    groups: dict[str, TextRows] = {}
    name = "value"
    for row in (row for row, flag in zip(rows, is_piece, strict=True) if flag):
        name = next((cell for cell in row[: grid.columns.start] if cell and not _PIECE.fullmatch(cell)), name)
        members, label = groups.setdefault(name, []), _label(row, grid)
        if label and any(_label(each, grid) == label for each in members):
            raise _several_blocks(path, label)
        members.append(row)
    return groups, [_label(row, grid) or "(unnamed)" for row, flag in zip(rows, is_piece, strict=True) if not flag]


def _name(row: list[str], rows: TextRows, grid: _Grid) -> str:
    """From the cells on its left, less units and tolerances."""
    words = [cell for cell in row[: grid.columns.start] if cell]
    named = [*words[:1], *(cell for cell in words[1:] if not is_number(cell) and not is_unit(cell))]
    return ".".join(named) or ("value" if len(rows) == 1 else "")
