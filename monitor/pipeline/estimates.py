"""A chart's finding, in the stream's own units."""

from math import isfinite, isnan, nan
from typing import NamedTuple

from charts.contract import Finding
from charts.jit import Rows
from monitor.clock import LATEST_TIME, SECOND
from monitor.pipeline.expect.autoregression import change_of_level
from monitor.pipeline.plans import Plans
from monitor.pipeline.stages.control_charts import CHART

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


def estimate(plans: Plans, notice: Rows) -> Estimates:
    plan, finding = plans.rows[notice["plan"]], Finding(*notice["finding"].tolist())
    shift, drift = finding.shift, finding.drift
    baseline, model, charts = plan["baseline"], plan["autoregression"], plan["charts"]
    sigma, offset = float(notice["sigma"]), float(notice["offset"])
    if not 0 <= notice["chart"] < charts["count"]:
        return Estimates(shift * sigma, nan, offset + float(notice["departure"]) * sigma, None)
    if plans.table(charts["at"], charts["count"], CHART)[notice["chart"]]["on_residual"]:
        shift, drift = change_of_level(model, plans.table(model["weights_at"], model["order"], float), finding)

    age = 1.0 if isnan(finding.age) else finding.age
    span = int(notice["time"] - notice["change_time"]) if notice["change_time"] >= 0 else 0
    interval = span / (age - 1) if span > 0 and age > 1 else float(plan["order"]["interval"]) or nan
    parts = [part for part in (shift, drift * (age - 0.5)) if not isnan(part)]
    departure = offset + sum(parts) * sigma if parts else nan
    shift, slope = shift * sigma, drift * sigma / interval

    crossing = nan
    if slope * finding.direction > 0:
        ahead = baseline["upper_specification" if slope > 0 else "lower_specification"]
        crossing = max(float(ahead - baseline["mean"] - departure) / slope, 0.0)
    reachable = isfinite(crossing) and notice["time"] + crossing < LATEST_TIME
    crossing_time = int(notice["time"]) + int(round(crossing, -6)) if reachable else None
    return Estimates(shift, slope * _HOUR, departure, crossing_time)
