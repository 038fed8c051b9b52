"""Puts the readings that were found in nested JSON into tables, and names their streams."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from monitor.errors import InputError
from monitor.history.nested.records import holds_structure
from monitor.history.nested.search import Batch, Place, Search
from monitor.history.nested.shapes import ShapeError
from monitor.history.nested.words import Object, is_source_key, name_key, time_key, unit_of, value_key
from monitor.history.table import Table
from monitor.text import some

SERIES = "series"
"""The column that holds the name which the enclosing objects give to a reading."""
_Found = list[tuple[int, Batch]]
"""Each batch with its line."""


def nested_tables(path: Path, documents: Iterable[tuple[int, Any]]) -> list[Table]:
    search, top = Search(), Place()
    try:
        found = [(line, batch) for line, document in documents for batch in search.batches(document, top)]
    except ShapeError as error:
        raise InputError(f"{path} {error}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be read. Export it as CSV.") from None
    readings, skipped = _readings(found)
    if search.errors and not any(_is_timed(batch) for _, batch in readings):
        raise InputError(f"{path} holds a server's error, and no readings: {search.errors[0]}")
    if not readings:
        raise InputError(f"{path} has no readings.")
    layouts: dict[tuple[object, ...], _Found] = {}
    for line, batch in _named_apart(readings):
        first = batch.rows[0]
        layout = (bool(batch.place.names), time_key(first), value_key(first)) if batch.place.keys else ()
        layouts.setdefault(layout, []).append((line, batch))
    tables = [_table(path, each) for each in layouts.values()]
    if skipped:
        tables[0].note(f"skipped the lists under {some(skipped)}, which have no times.")
    if search.errors:
        tables[0].note(f"the server reported an error, so readings may be missing: {search.errors[0]}")
    if search.has_next_page:
        tables[0].note("it points to a further page of the server's answer. Give that file too, if you have not.")
    return tables


def _is_timed(batch: Batch) -> bool:
    first = batch.rows[0]
    has_own = time_key(first) is not None
    return has_own or (batch.place.time is not None and any(isinstance(cell, int | float) for cell in first.values()))


def _readings(found: _Found) -> tuple[_Found, list[str]]:
    """Beside lists with times, those without describe the answer. Gives the former, and the keys of the latter."""
    own = {batch.place.keys for _, batch in found if time_key(batch.rows[0])}
    timed = own or {batch.place.keys for _, batch in found if _is_timed(batch)}
    if not timed:
        return found, []
    timed |= {batch.place.keys for _, batch in found if _is_timed(batch) and value_key(batch.rows[0])}
    skipped = dict.fromkeys(".".join(batch.place.keys) for _, batch in found if batch.place.keys not in timed)
    # An enclosing object whose list is empty looks like a row without a time.
    kept = [
        (line, batch)
        for line, batch in found
        if batch.place.keys in timed or (not batch.place.keys and value_key(batch.rows[0]))
    ]
    return kept, [key for key in skipped if key and not any(".".join(each).startswith(key) for each in timed)]


def _named_apart(found: _Found) -> _Found:
    """Lists under different keys never share a name, even if those keys say little."""
    places: dict[tuple[str, ...], set[tuple[str, ...]]] = {}
    for _, batch in found:
        if batch.place.keys:
            places.setdefault(batch.place.names, set()).add(batch.place.keys)
    renamed = []
    for line, batch in found:
        place, rivals = batch.place, places.get(batch.place.names, set())
        own = [key for key in place.keys if not all(key in rival for rival in rivals)]
        renamed.append((line, replace(batch, place=replace(place, names=(*place.names, *own))) if own else batch))
    return renamed


def _table(path: Path, found: _Found) -> Table:
    first = found[0][1]
    if not first.place.keys:
        rows = [row for _, batch in found for row in batch.rows]
        table = table_of_rows(path, rows, [line for line, batch in found for _ in batch.rows])
        value = value_key(rows[0])
        # Flattening has made the value's companions, such as its units, into columns of their own.
        return replace(table, implied={"value_column": value.strip()}) if value and _is_lone(rows[0], value) else table
    attributes = _telling_attributes([batch.place for _, batch in found])
    rows, lines = [], []
    time, value = time_key(first.rows[0]), value_key(first.rows[0])
    series = SERIES if SERIES not in first.rows[0] else f"({SERIES})"
    units = {}
    for line, batch in found:
        name = ".".join(batch.place.names)
        shared = {key: batch.place.attributes.get(key) for key in attributes} | ({series: name} if name else {})
        shared |= {"time": batch.place.time} if time is None and batch.place.time is not None else {}
        rows += [shared | row for row in batch.rows] if shared else batch.rows
        lines += [line] * len(batch.rows)
        if value and not name_key(batch.rows[0]) and (unit := batch.place.unit or unit_of(batch.rows[0])):
            units[name or value] = unit
    keys = [series] if first.place.names else []
    if value and (own := name_key(first.rows[0])) and _names_streams(rows, own):
        keys += [
            *(
                key
                for key in first.rows[0]
                if key != own and is_source_key(key) and _varies(rows, key) and not unit_of({key: "x"})
            ),
            own,
        ]
    implied = {"time_column": time, "value_column": value, "stream_column": ",".join(keys)}
    table = table_of_rows(path, rows, lines)
    if len(set(lines)) == 1:
        table = replace(table, lines=np.arange(len(rows)) + 1, line_noun="record")
    return replace(table, implied={key: name.strip() for key, name in implied.items() if name}, units=units)


def _is_lone(row: Object, value: str) -> bool:
    """Whether the row is one reading with its verdicts, as PI writes it."""
    return any(isinstance(cell, bool) for cell in row.values()) and not any(
        isinstance(cell, int | float) and not isinstance(cell, bool)
        for key, cell in row.items()
        if key not in (value, time_key(row))
    )


def _varies(rows: list[Object], key: str) -> bool:
    return any(row.get(key) != rows[0].get(key) for row in rows)


def _names_streams(rows: list[Object], key: str) -> bool:
    """An `id` that differs in every row numbers the readings."""
    return len({str(row.get(key)) for row in rows}) < len(rows) or "id" not in key.lower()


def _telling_attributes(places: list[Place]) -> list[str]:
    """Those that differ between lists of one name. They become columns, and are judged as any column of labels is."""
    firsts: dict[tuple[str, ...], Object] = {}
    telling: dict[str, None] = {}
    for place in places:
        first = firsts.setdefault(place.names, place.attributes)
        telling |= dict.fromkeys(key for key, cell in place.attributes.items() if first.get(key) != cell)
    return list(telling)


def table_of_rows(path: Path, rows: list[Object], lines: list[int]) -> Table:
    names = list(dict.fromkeys(chain.from_iterable(rows)))
    try:
        "".join(names).encode()
        columns = [_column([row.get(name) for row in rows]) for name in names]
    except UnicodeError:
        raise InputError(f"{path} has text that is not valid Unicode.") from None
    return Table(path, [name.strip() for name in names], columns, np.array(lines, np.int64))


def _column(cells: list[Any]) -> pl.Series:
    """Mixed cells become text, which keeps every digit."""
    kinds = set(map(type, cells)) - {type(None)}
    if list in kinds and not any(map(holds_structure, cells)):
        groups = [cell if isinstance(cell, list) else [cell] for cell in cells]
        return pl.Series([[_text(member) for member in group] for group in groups], dtype=pl.List(pl.String))
    if list in kinds:  # such as a reading's list of tags, which must not be taken for a name
        return pl.Series([[_text(cell)] for cell in cells], dtype=pl.List(pl.String))
    if kinds == {float}:
        return pl.Series(cells, dtype=pl.Float64)
    return pl.Series(cells if kinds <= {str} else list(map(_text, cells)), dtype=pl.String)


def _text(cell: object) -> str | None:
    return None if cell is None else str(cell)
