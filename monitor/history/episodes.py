"""Reads spcmon's own events as periods: each episode lasts from its change until its end."""

from pathlib import Path

import msgspec
import numpy as np
import polars as pl

from charts.jit import Ints
from monitor.clock import LATEST_TIME
from monitor.errors import InputError
from monitor.history.cells.timestamps import read_timestamps
from monitor.history.table import Table, labels

_CLOSING, _ALONE = ("cleared", "sensor_ok"), "signal"


class _Event(msgspec.Struct):
    event: str
    stream: str
    time: str
    episode: str | None = None
    change_time: str | None = None


def events_in_json_lines(path: Path, content: bytes) -> Table | None:
    """Return the fields that date each event, or None if the text does not begin with an event."""
    events, lines = [], []
    for number, line in enumerate(content.splitlines(), 1):
        if line.strip():
            try:
                events.append(msgspec.json.decode(line, type=_Event))
            except (msgspec.DecodeError, RecursionError) as error:
                if not events:
                    return None
                raise InputError(f"{path}, line {number} is not one of spcmon's events: {error}.") from None
            lines.append(number)
    names = list(_Event.__struct_fields__)
    columns = [pl.Series([getattr(event, name) for event in events], dtype=pl.String) for name in names]
    return Table(path, names, columns, np.array(lines, np.int64))


def holds_events(table: Table) -> bool:
    return set(_Event.__struct_fields__) <= set(table.names)


def episodes_of(table: Table) -> tuple[Table, Ints, Ints]:
    """Return each episode's first event, its start and its end. One that is still open has no end."""
    event, stream, time, episode, change_time = (table.names.index(name) for name in _Event.__struct_fields__)
    times = read_timestamps(table, time, None, None).times
    changes, is_dated = times.copy(), labels(table.columns[change_time]).is_not_null().to_numpy()
    if is_dated.any():
        changes[is_dated] = read_timestamps(table.without(~is_dated), change_time, None, None).times
    rows = pl.DataFrame(
        {"row": np.arange(len(table)), "time": times, "start": np.minimum(changes, times)}
        | {name: labels(table.columns[at]) for name, at in (("event", event), ("stream", stream), ("episode", episode))}
    )
    key = pl.col("episode").fill_null(pl.col("row").cast(pl.String))
    has_ended = pl.col("event").is_in([*_CLOSING, _ALONE]).any()
    found = rows.group_by("stream", key, maintain_order=True).agg(
        pl.col("row").first(),
        pl.col("start").min(),
        end=pl.when(has_ended).then(pl.col("time").max()).otherwise(LATEST_TIME),
    )
    return table.take(found["row"].to_numpy()), found["start"].to_numpy(), found["end"].to_numpy()
