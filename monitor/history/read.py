"""Reads history files of any format as one history."""

from collections.abc import Sequence
from pathlib import Path

from monitor.history.formats import read_table
from monitor.history.options import ReadOptions
from monitor.history.select import check_choice, select
from monitor.history.series import History, Series, join_series
from monitor.history.streams import find_streams


def read_history(paths: Sequence[Path], options: ReadOptions | None = None) -> History:
    options = options or ReadOptions()
    parts: dict[str, list[Series]] = {}
    names: dict[str, None] = {}
    notes: list[str] = []
    untimed, steps = [], 0
    for path in paths:
        table = read_table(path, options)
        found = find_streams(table, options, steps)
        steps += found.steps
        names |= dict.fromkeys(found.names)
        notes += table.notes
        if not found.has_times:
            untimed.append(path.name)
        for name, series in found.streams.items():
            parts.setdefault(name, []).append(series)
    if 0 < len(untimed) < len(paths):
        notes.append(f"{untimed[0]} has no times, unlike other files; its readings count from the year 2000.")
    if options.interval and not untimed:
        notes.append("--interval was not used, since the files have times.")
    # Streams were chosen file by file, so that the cells of the others need not make sense.
    check_choice(names, options)
    streams = {name: join_series(parts.pop(name)).in_time_order() for name in list(parts)}
    history = History(streams, [path.name for path in paths], bool(options.interval) or not untimed, notes)
    return select(history, options.model_copy(update={"columns": [], "exclude": []}))
