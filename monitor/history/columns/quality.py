"""Columns of quality codes: which they are, whose they are, and which codes are good."""

import re
from dataclasses import replace
from unicodedata import normalize

import numpy as np
import polars as pl
from numpy.typing import NDArray

from monitor.history.cells.vocabulary import QUALITY_NAME, is_flaw, plain_name
from monitor.history.columns.roles import Roles
from monitor.history.options import ReadOptions
from monitor.history.table import Table, labels, mask, rough_numbers
from monitor.readings import LEAST_UNCERTAIN_STATUS, is_good_quality
from monitor.text import some

_MOST_CODES = 12
_SURELY_GOOD = re.compile(r"good.*|192|128|0xc0", re.IGNORECASE)
_SURELY_BAD = re.compile(r"uncertain.*|false|nok|stale", re.IGNORECASE)


def find_quality(table: Table, roles: Roles, options: ReadOptions) -> Roles:
    """Among the sensors of a wide table, or the unused columns of a long one. The header and the codes must agree."""
    values = list(roles.values.items())
    if roles.quality is None and roles.unused:
        named = (at for at in roles.unused if re.fullmatch(QUALITY_NAME, plain_name(table.names[at])))
        if (at := next((at for at in named if _holds_codes(table.columns[at], options)), None)) is not None:
            return replace(roles, quality=at, unused={each: why for each, why in roles.unused.items() if each != at})
        for at in roles.unused:
            if re.fullmatch(QUALITY_NAME, plain_name(table.names[at])) and labels(table.columns[at]).n_unique() > 1:
                table.note(f"the codes in {table.names[at]!r} are unknown. See --quality-column and --good-quality.")
    headers = {plain_name(name): name for name, _ in reversed(values)}
    alone, own = [], {}
    for index, (_, at) in enumerate(values):
        found = re.fullmatch(rf"(.*?)(?:{QUALITY_NAME})", plain_name(table.names[at]))
        if found and len(values) > 1 and _holds_codes(table.columns[at], options):
            if owner := headers.get(found[1]) or headers.get(f"{found[1]}value"):
                own[owner] = at
            elif not found[1]:
                alone.append((values[index - 1][0], at))
    own |= dict(alone) if len(alone) > 1 else {}
    shared = alone[0][1] if len(alone) == 1 and roles.quality is None else roles.quality
    kept = {name: at for name, at in values if at != shared and at not in own.values()}
    return replace(roles, values=kept, quality=shared, own_quality=own) if kept else roles


def _holds_codes(column: pl.Series, options: ReadOptions) -> bool:
    codes = labels(column).drop_nulls().unique().head(_MOST_CODES + 1)
    if len(codes) > _MOST_CODES or (np.nan_to_num(rough_numbers(codes)) % 1).any():
        return False
    is_known = any(_SURELY_GOOD.fullmatch(code) or code.lower() in _good_codes(options) for code in codes)
    return is_known or _are_opc_ua(codes)


def _number(code: str) -> int | None:
    return (
        int(code, 16 if "x" in code.lower() else 10) if re.fullmatch(r"0[xX][\da-fA-F]{1,8}|\d{1,10}", code) else None
    )


def _are_opc_ua(codes: pl.Series) -> bool:
    """There 0 is good, where in OPC DA it is bad. Only the other codes tell which it is."""
    numbers = [_number(code) for code in codes]
    return 0 in numbers and max(each or 0 for each in numbers) >= LEAST_UNCERTAIN_STATUS


def _good_codes(options: ReadOptions) -> list[str]:
    return [code.strip().lower() for entry in options.good_quality for code in (entry, *entry.split(","))]


def bad_quality(table: Table, at: int, options: ReadOptions) -> NDArray[np.bool_]:
    qualities, good = labels(table.columns[at]), _good_codes(options)

    def is_good(code: str) -> bool:
        code = normalize("NFKC", code).removesuffix(".0")
        if good:
            return code.lower() in good
        number = _number(code)
        if is_opc_ua and number is not None:
            return number < LEAST_UNCERTAIN_STATUS
        return is_good_quality(code if number is None else number)

    codes = qualities.drop_nulls().rename("code").value_counts(sort=True)
    is_opc_ua = _are_opc_ua(codes["code"])
    bad = [code for code in codes["code"] if not is_good(code)]
    is_bad = mask(qualities.is_in(pl.Series(bad, dtype=pl.String).implode()))
    if 2 * is_bad.sum() > len(table):
        shown = some([f"{code:.40} ({rows:,} rows)" for code, rows in codes.iter_rows() if not is_good(code)])
        message = (
            f"{table.names[at]!r} rules out {is_bad.mean():.0%} of the readings, by the codes {shown}. "
            f"If some are good, list the good codes, as in --good-quality {bad[0]!r:.40}."
        )
        is_clear = good or is_opc_ua or is_flaw(bad[0]) or _SURELY_BAD.fullmatch(bad[0])
        (table.note if is_clear or any(map(_SURELY_GOOD.fullmatch, codes["code"])) else table.doubt)(message)
    return is_bad
