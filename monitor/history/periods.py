"""Known upsets, to be left out of a baseline: a file or a DataFrame of start,end[,stream] rows."""

from dataclasses import replace

import numpy as np

from monitor.errors import InputError
from monitor.history.cells.timestamps import read_timestamps
from monitor.history.cells.zones import to_utc
from monitor.history.options import ReadOptions
from monitor.history.select import matches_any
from monitor.history.series import History
from monitor.history.sources import Source, tables_of
from monitor.history.table import Table, labels
from monitor.readings import Outcome
from monitor.text import count, some

EXCLUDED = Outcome.MUTED
"""The flaw that marks a reading in an excluded period."""


def exclude_periods(history: History, periods: Source, options: ReadOptions) -> History:
    """Both ends are excluded. The times are read as the history's were. A row without a stream is for all."""
    if not history.timed:
        raise InputError("--exclude-periods needs times, and this history has none. See --time-column.")
    table = tables_of(periods, ReadOptions(encoding=options.encoding))[0]
    start, end, stream = _columns(table)
    if not len(table):
        return history
    starts, ends = (
        to_utc(table, read_timestamps(table, column, None, options.date_order), options.timezone, [])
        for column in (start, end)
    )
    if (backwards := np.flatnonzero(ends < starts)).size:
        raise table.error(backwards[0], "the period ends before it starts.")
    globs = np.array([None] * len(table) if stream is None else labels(table.columns[stream]).to_list(), object)
    flaws = {name: series.flaws.copy() for name, series in history.streams.items()}
    notes, idle = [], np.ones(len(table), bool)
    for glob in dict.fromkeys(globs.tolist()):
        rows = np.flatnonzero(globs == glob)
        names = [name for name in flaws if glob is None or matches_any(name, [glob])]
        if not names:
            notes.append(f"{table.where(rows[0])}: no stream matches {glob!r:.60}.")
            idle[rows] = False
        for name in names:
            times = history.streams[name].times
            firsts, stops = np.searchsorted(times, starts[rows]), np.searchsorted(times, ends[rows], side="right")
            idle[rows[stops > firsts]] = False
            for first, stop in zip(firsts, stops, strict=True):
                flaws[name][first:stop] = EXCLUDED
    if idle.any():
        notes.append(f"{table.where(int(idle.argmax()))}: {count(int(idle.sum()), 'period')} without any reading.")
    streams = {name: replace(series, flaws=flaws[name]) for name, series in history.streams.items()}
    return replace(history, streams=streams, notes=history.notes + notes)


def without_excluded(history: History) -> History:
    kept = {name: series.flaws != EXCLUDED for name, series in history.streams.items()}
    streams = {name: series if kept[name].all() else series[kept[name]] for name, series in history.streams.items()}
    return replace(history, streams=streams)


def _columns(table: Table) -> tuple[int, int, int | None]:
    names = [name.strip().lower() for name in table.names]
    if "start" in names and "end" in names:
        return names.index("start"), names.index("end"), names.index("stream") if "stream" in names else None
    if names[:2] == ["column_1", "column_2"]:
        return 0, 1, 2 if len(names) > 2 else None
    raise InputError(f"{table.path} needs the columns start and end, and may have stream. It has {some(table.names)}.")
