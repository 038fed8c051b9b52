"""JSON Lines, of wide rows or of reading messages; and a JSON array of either."""

import io
import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import polars as pl

from monitor.errors import InputError
from monitor.history.exports.http_apis import as_rows
from monitor.history.table import Table


def read_json_lines(path: Path, content: bytes) -> Table:
    rows: list[dict[str, Any]] = []
    lines: list[int] = []
    for line, document in _documents(path, content):
        for row in as_rows(path, document):
            if not isinstance(row, dict) and (row is not document or type(row) not in (int, float)):
                raise InputError(f"{path}, line {line}: {row!r:.60} is no JSON object.")
            rows.append(row if isinstance(row, dict) else {"value": row})
            lines.append(line)
    names = list(dict.fromkeys(chain.from_iterable(rows)))
    try:
        "".join(names).encode()
        columns = [_column([row.get(name) for row in rows]) for name in names]
    except UnicodeError:
        raise InputError(f"{path} has text that is not valid Unicode.") from None
    return Table(path, [name.strip() for name in names], columns, np.array(lines, np.int64))


def _documents(path: Path, content: bytes) -> Iterator[tuple[int, Any]]:
    first = True
    for number, line in enumerate(io.BytesIO(content), 1):
        if not line.strip() or line.lstrip().startswith((b"#", b"//")):
            continue
        try:
            yield number, _decode(line)
        except (ValueError, RecursionError) as error:
            if first:  # it may be one document over many lines
                try:
                    yield number, _decode(content)
                    return
                except json.JSONDecodeError as whole:
                    number = whole.lineno if line.strip() in (b"[", b"{") else number
                except (ValueError, RecursionError):
                    pass
            raise InputError(f"{path}, line {number} is not valid JSON: {getattr(error, 'msg', error)}.") from None
        first = False


def _decode(text: bytes) -> Any:
    with suppress(msgspec.DecodeError):
        return msgspec.json.decode(text)
    return json.loads(text)  # it knows NaN, and says what is wrong


def _column(cells: list[Any]) -> pl.Series:
    """Mixed cells become text, which keeps every digit."""
    kinds = set(map(type, cells)) - {type(None)}
    if list in kinds:
        groups = [cell if isinstance(cell, list) else [cell] for cell in cells]
        return pl.Series([[_text(member) for member in group] for group in groups], dtype=pl.List(pl.String))
    if kinds == {float}:
        return pl.Series(cells, dtype=pl.Float64)
    return pl.Series(cells if kinds <= {str} else list(map(_text, cells)), dtype=pl.String)


def _text(cell: object) -> str | None:
    return None if cell is None else str(cell)
