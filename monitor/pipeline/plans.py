"""Limit entries, packed into the tables that compiled code reads."""

import re
from array import array
from collections.abc import Iterable
from fnmatch import translate
from functools import lru_cache
from math import nan
from typing import NamedTuple

import numpy as np

from charts.contract import Chart
from charts.jit import Floats, Rows
from charts.native import chart_rows
from monitor.clock import SECOND
from monitor.limits.model import StreamLimits
from monitor.pipeline.layout import HEADER_WORDS, NEVER, PLAN, PLAN_CHART

Choices = dict[str | None, int]
"""A stream's plan for each product. The plan under None serves all other products."""

_LONGEST_MEMORY = 200.0


class PlanTables(NamedTuple):
    plans: Rows
    charts: Rows
    ar: Floats


class Plans:
    """A plan is one entry of a limit file, known by its index."""

    def __init__(self, entries: Iterable[StreamLimits]) -> None:
        self.labels: list[tuple[str, ...]] = []
        self.products: list[str | None] = []
        # An int stands for {None: plan}, the usual case, to spare 100,000 dictionaries.
        self._streams: dict[str, int | Choices] = {}
        patterns: dict[str, Choices] = {}
        shared_labels: dict[tuple[str, ...], tuple[str, ...]] = {}
        plans, charts, ar = bytearray(), bytearray(), array("d")
        for index, entry in enumerate(entries):
            rows = _chart_rows(entry)
            plans += _plan_row(entry, rows, len(charts) // PLAN_CHART.itemsize, len(ar))
            charts += np.array(rows, PLAN_CHART).tobytes()
            ar.extend(entry.baseline.ar)
            labels = tuple(chart.label for chart in entry.charts)
            self.labels.append(shared_labels.setdefault(labels, labels))
            self.products.append(entry.product)
            if entry.stream is None:
                patterns.setdefault(entry.name, {})[entry.product] = index
            else:
                choices = self._named(entry.stream) | {entry.product: index}
                self._streams[entry.stream] = index if list(choices) == [None] else choices
        # Brackets are common in tag names, so they stand for themselves.
        self._patterns = [
            (re.compile(translate(pattern.replace("[", "[[]"))), choices) for pattern, choices in patterns.items()
        ]
        self.tables = PlanTables(np.frombuffer(plans, PLAN), np.frombuffer(charts, PLAN_CHART), np.array(ar))
        self.versions = self.tables.plans["version"]
        self.words = self.tables.plans["words"]
        self.all_labels = sorted({label for labels in shared_labels for label in labels})
        self.most_charts = max(map(len, shared_labels), default=1)

    def __len__(self) -> int:
        return len(self.labels)

    def choices(self, stream: str) -> Choices:
        """Those of the stream's own entries, or else of the first pattern that fits. Empty for none."""
        return self._named(stream) or next((c for pattern, c in self._patterns if pattern.match(stream)), {})

    def _named(self, stream: str) -> Choices:
        found = self._streams.get(stream, {})
        return {None: found} if isinstance(found, int) else found


@lru_cache(maxsize=1024)
def _native(chart: Chart) -> tuple[int, int, int, int, int, float, float]:
    return chart_rows([chart.with_limit(chart.h or 1.0)])[0].item()  # type: ignore[no-any-return]


def _chart_rows(entry: StreamLimits) -> list[tuple[int, int, int, int, int, float, float, bool, bool]]:
    rows = []
    state_at = HEADER_WORDS + len(entry.baseline.ar)
    for limit in entry.charts:
        chart = limit.chart
        address, constants, count, _, size, h, sign = _native(chart)
        on_residual = limit.input == "residual"
        rows.append((address, constants, count, state_at, size, limit.h or h, sign, on_residual, chart.watches_spread))
        state_at += size
    return rows


def _plan_row(
    entry: StreamLimits,
    rows: list[tuple[int, int, int, int, int, float, float, bool, bool]],
    charts_at: int,
    ar_at: int,
) -> bytes:
    baseline, sensor, specification = entry.baseline, entry.sensor, entry.specification
    residual_scale = (baseline.residual_sigma or baseline.sigma) / baseline.sigma
    memory = (residual_scale / (1.0 - sum(baseline.ar))) ** 2 if baseline.ar else 1.0
    memory = min(max(memory, 1.0), _LONGEST_MEMORY)
    false_alarm_every = entry.false_alarm.every_readings if entry.false_alarm else 1000.0
    row = {
        "version": int.from_bytes(bytes.fromhex(entry.version), signed=True),
        "mean": baseline.mean,
        "sigma": baseline.sigma,
        "common_share": baseline.common_share,
        "residual_scale": residual_scale,
        "tail_dof": baseline.tail_dof or 0.0,
        "residual_centre": baseline.residual_centre,
        "memory": memory,
        "flap_window": min(0.15 * false_alarm_every, 2000.0 * memory),
        "ar_at": ar_at,
        "ar_order": len(baseline.ar),
        "charts_at": charts_at,
        "chart_count": len(rows),
        "words": rows[-1][3] + rows[-1][4],
        "interval": round((sensor.interval or 0.0) * SECOND),
        "gap": round(sensor.gap * SECOND) if sensor.gap else NEVER,
        "silent_after": round(sensor.silent_after * SECOND) if sensor.silent_after else NEVER,
        "repeats_charted": sensor.repeats_charted or NEVER,
        "stuck_after": sensor.stuck_after or NEVER,
        "bad_after": sensor.bad_after or NEVER,
        "lower": nan if specification.lower is None else specification.lower,
        "upper": nan if specification.upper is None else specification.upper,
    }
    return np.array(tuple(row[name] for name in PLAN.names or ()), PLAN).tobytes()
