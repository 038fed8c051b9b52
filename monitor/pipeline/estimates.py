"""A chart's finding, in the stream's own units."""

from math import isfinite, isnan, nan, sqrt
from typing import NamedTuple

from charts.baseline.inputs import from_normal_score, level_change
from charts.contract import Finding
from charts.jit import Rows
from monitor.clock import LATEST_TIME, SECOND
from monitor.pipeline.plans import PlanTables

_HOUR = 3600 * SECOND


class Estimates(NamedTuple):
    """NaN or None where the chart cannot tell."""

    shift: float
    drift: float
    """In units an hour."""
    departure: float
    """The fitted distance from the baseline at this reading: shift and drift together."""
    crossing_time: int | None
    """When the drift reaches the specification limit that it is heading for."""


def estimate(tables: PlanTables, notice: Rows) -> Estimates:
    plan, finding = tables.plans[notice["plan"]], Finding(*notice["finding"].tolist())
    shift, drift = finding.shift, finding.drift
    if tables.charts[plan["charts_at"] + notice["chart"]]["on_residual"]:
        shift, drift = _through_autoregression(tables, plan, finding)
    common = float(plan["common_share"])
    sigma = float(plan["sigma"]) * sqrt(common + (1 - common) / float(notice["size"]))

    age = 1.0 if isnan(finding.age) else finding.age
    span = int(notice["time"] - notice["change_time"]) if notice["change_time"] >= 0 else 0
    interval = span / (age - 1) if span > 0 and age > 1 else float(plan["interval"]) or nan
    parts = [part for part in (shift, drift * (age - 0.5)) if not isnan(part)]
    departure = sum(parts) * sigma if parts else nan
    shift, slope = shift * sigma, drift * sigma / interval

    crossing = nan
    if slope * finding.direction > 0:
        crossing = max(float(plan["upper" if slope > 0 else "lower"] - plan["mean"] - departure) / slope, 0.0)
    reachable = isfinite(crossing) and notice["time"] + crossing < LATEST_TIME
    crossing_time = int(notice["time"]) + int(round(crossing, -6)) if reachable else None
    return Estimates(shift, slope * _HOUR, departure, crossing_time)


def _through_autoregression(tables: PlanTables, plan: Rows, finding: Finding) -> tuple[float, float]:
    """A residual shows only the part of a change that the autoregression has not absorbed."""

    def error(residual: float) -> float:
        score = from_normal_score(residual + float(plan["residual_centre"]), float(plan["tail_dof"]))
        return score * float(plan["residual_scale"])

    if isnan(finding.shift) and isnan(finding.drift):
        return nan, nan
    age = int(finding.age) if finding.age >= 1 else 1
    ar = tables.ar[plan["ar_at"] :][: plan["ar_order"]]
    start = 0.0 if isnan(finding.shift) else finding.shift
    if isnan(finding.drift):
        return level_change(ar, age, error(start), None)[0], nan
    if age < 2:
        return nan, error(finding.drift)
    # The tail transform is undone at the first and the last reading, where the line was fitted.
    first, last = error(start + 0.5 * finding.drift), error(start + (age - 0.5) * finding.drift)
    shift, drift = level_change(ar, age, first - 0.5 * (last - first) / (age - 1), last)
    return nan if isnan(finding.shift) else shift, drift
