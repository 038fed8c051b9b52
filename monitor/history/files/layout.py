"""Finds the header and the first readings among titles, comments and units."""

from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from monitor.history.cells.vocabulary import is_comment, is_date, is_flaw, is_number, is_quantity, is_time_name, is_unit
from monitor.history.table import Table
from monitor.text import count

HEAD_ROWS = 120
"""How many rows are looked at."""
HEAD_COLUMNS = 30

TextRows = list[list[str]]


@dataclass(frozen=True)
class Layout:
    header: list[str] | None
    start: int
    """The index of the first row of readings."""
    skipped_rows: int = 0
    """How many rows of titles and units there are."""

    def describe(self, table: Table) -> None:
        if self.header is None:
            table.note("there is no header, so the columns are named column_1 and so on.")
        if self.skipped_rows:
            table.note(f"passed over {count(self.skipped_rows, 'row')} of titles or units.")


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def find_layout(all_rows: TextRows) -> Layout:
    """The cells must be trimmed."""
    rows = {at: row[:HEAD_COLUMNS] for at, row in enumerate(all_rows) if any(row) and not is_comment(row[0])}
    rows = {at: row for at, row in rows.items() if "".join(row).strip("-=+ ") or row == ["-"]}  # ruled lines
    # PI DataLink counts each tag's values in a row between its name and them.
    if counts := [at for at, row in rows.items() if any(cell.lower() == "number of values:" for cell in row)]:
        names = max((at for at in rows if at < counts[0]), default=None)
        return Layout(
            None if names is None else _over_values(all_rows[names]), counts[0] + 1, sum(at < counts[0] for at in rows)
        )
    if not any(is_value(cell) for row in rows.values() for cell in row):
        rows = {at: ["0" if is_quantity(cell) else cell for cell in row] for at, row in rows.items()}
    valued = [row for row in rows.values() if any(map(is_value, row))]
    if not valued:
        first = min(rows, default=len(all_rows))
        return Layout(all_rows[first] if rows else None, first + 1)
    body = valued[len(valued) // 2 :]
    dates = Counter(at for row in body for at, cell in enumerate(row) if is_date(cell))
    numbers = Counter(at for row in body for at, cell in enumerate(row) if is_number(cell))
    dated = [at for at, found in dates.items() if 2 * found > len(body)]
    numeric = [at for at, found in numbers.items() if 2 * found > len(body)] or list(numbers)
    width = Counter(map(_filled, body)).most_common(1)[0][0]

    def is_reading(row: list[str]) -> bool:
        if dated:
            return any(is_date(row[at]) for at in dated if at < len(row))
        cells = [row[at] for at in numeric if at < len(row) and row[at]]
        words = [cell for cell in cells if not is_number(cell) and not is_flaw(cell)]
        return len(cells) > len(words) * 2 and not any(map(is_time_name, words))

    def is_full(row: list[str]) -> bool:
        return _filled(row) >= max(width / 2, min(width, 2)) or (len(row) >= width and not row[0])

    readings = [at for at, row in rows.items() if is_reading(row)]
    # A title can look like a reading, as "Exported, 2026-03-01" does. It is narrower, or a header follows it.
    named = next((at for at, row in rows.items() if _names_time(row) and is_full(row) and at not in readings), -1)
    if sum(at < named for at in readings) > min(5, len(readings) // 2):
        named = -1
    first = next((at for at in readings if at > named and _filled(rows[at]) >= width), len(all_rows))
    above = [at for at, row in rows.items() if at < first and at not in readings and is_full(row)]
    if not above:
        start = min(readings, default=first)
        return Layout(_commented_header(all_rows, start), start, sum(at < start for at in rows))
    header = named if named in above and not _is_key_and_value(rows[named]) else _likeliest(rows, above)
    below = [at for at in rows if at > header]
    start = next((at for at in below if at in readings or any(map(is_number, rows[at]))), len(all_rows))
    return Layout(all_rows[header], start, sum(at < start for at in rows) - 1)


def _over_values(names: list[str]) -> list[str]:
    """With each name that stands over a tag's times moved to its values."""
    pairs = zip_longest(names[::2], names[1::2], fillvalue="")
    return [cell for time, value in pairs for cell in ((time, value) if value else ("", time))]


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _names_time(row: list[str]) -> bool:
    return any(map(is_time_name, row)) and not any(map(is_date, row))


def _is_key_and_value(row: list[str]) -> bool:
    return row[0].endswith(":")


def _likeliest(rows: dict[int, list[str]], candidates: list[int]) -> int:
    """The widest row of names, and of those the nearest to the readings."""

    def merit(at: int) -> tuple[bool, bool, int, int]:
        cells = [cell for cell in rows[at] if cell]
        units = 2 * sum(map(is_unit, cells)) >= len(cells) and at - 1 in candidates
        return not units, not any(map(is_value, cells)), len(cells), at

    return max(candidates, key=merit)


def _commented_header(rows: TextRows, start: int) -> list[str] | None:
    """As numpy's savetxt writes it."""
    above = next((row for row in reversed(rows[:start]) if any(row)), None)
    if not above or start >= len(rows) or not is_comment(above[0]):
        return None
    names = [above[0].lstrip("#/ "), *above[1:]]
    if not names[0] and len(names) > len(rows[start]):
        del names[0]
    return names if len(names) == len(rows[start]) and not any(map(is_value, names)) else None
