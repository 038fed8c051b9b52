"""What a stream's own past does not foresee. charts.baseline fits the model, with the same step."""

from math import isnan, nan
from typing import Any

import numpy as np

from charts.baseline.inputs import from_normal_score, level_change, normal_score, prediction_error
from charts.contract import Finding
from charts.jit import Floats, Rows, internal
from monitor.clock import SECOND
from monitor.limits.model import StreamLimits
from monitor.pipeline.stage import NEVER, Packing, Stage, block, table


def _pack(entry: StreamLimits, packing: Packing) -> dict[str, Any]:
    baseline = entry.baseline
    return {
        "order": len(baseline.ar),
        "weights_at": packing.store(np.array(baseline.ar, float)),
        "lags_at": packing.reserve(np.float64, len(baseline.ar)),
        "gap": round(entry.sensor.gap * SECOND) if entry.sensor.gap else NEVER,
        "scale": baseline.residual_share,
        "tail_dof": baseline.tail_dof or 0.0,
        "centre": baseline.residual_centre,
    }


STAGE = Stage(
    "autoregression",
    header=[("lags", "<i4")],
    settings=[
        ("order", "i8"),
        ("weights_at", "i8"),
        ("lags_at", "i8"),
        ("gap", "i8"),
        ("scale", "f8"),  # of the residuals, as a share of sigma
        ("tail_dof", "f8"),
        ("centre", "f8"),
    ],
    pack=_pack,
)


@internal
def start(state: Rows) -> None:
    state.autoregression.lags = 0


@internal
def innovation(state: Rows, plan: Rows, level: float) -> float:
    """The prediction error over its scale. NaN until the autoregression has its lags."""
    own, model = state.autoregression, plan.autoregression
    error = level
    if model.order:
        if state.order.time - state.charts.time > model.gap:
            own.lags = 0
        weights = table(plan, model.weights_at, model.order, np.float64)
        error = prediction_error(level, weights, block(state, model.lags_at, model.order, np.float64))
        if own.lags < model.order:
            own.lags += 1
            return nan
    return float(error / model.scale)


@internal
def residual(plan: Rows, innovation: float) -> float:
    """What a chart takes: an innovation with its heavy tails drawn in."""
    return float(normal_score(innovation, plan.autoregression.tail_dof) - plan.autoregression.centre)


def change_of_level(model: Rows, weights: Floats, finding: Finding) -> tuple[float, float]:
    """The shift and drift behind a residual chart's finding, which shows only what the model has not absorbed."""

    def error(score: float) -> float:
        return from_normal_score(score + float(model["centre"]), float(model["tail_dof"])) * float(model["scale"])

    if isnan(finding.shift) and isnan(finding.drift):
        return nan, nan
    age = int(finding.age) if finding.age >= 1 else 1
    start = 0.0 if isnan(finding.shift) else finding.shift
    if isnan(finding.drift):
        return level_change(weights, age, error(start), None)[0], nan
    if age < 2:
        return nan, error(finding.drift)
    # The tail transform is undone at the first and the last reading, where the line was fitted.
    first, last = error(start + 0.5 * finding.drift), error(start + (age - 0.5) * finding.drift)
    shift, drift = level_change(weights, age, first - 0.5 * (last - first) / (age - 1), last)
    return nan if isnan(finding.shift) else shift, drift
