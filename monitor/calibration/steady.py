"""The baseline and limits of a stream that is a fixed mean and an autoregression."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np

from charts.baseline.limits import StreamChart, stream_limits
from charts.baseline.model import Choices, Model, fit_model
from monitor.calibration.options import CalibrationOptions
from monitor.calibration.prepare import Prepared
from monitor.calibration.requests import Request, textbook_limits
from monitor.calibration.subgroups import Scaling
from monitor.limits.charts import ChartLimit
from monitor.limits.expect import Baseline


@dataclass(frozen=True)
class SteadyLimits:
    baseline: Baseline
    charts: list[ChartLimit]
    account: list[str]
    warnings: list[str]


def fit_steady(prepared: Prepared, options: CalibrationOptions) -> Model:
    """Raises ChartError, saying why, where no such model fits."""
    choices = Choices(
        order=0 if options.textbook else options.ar_order,
        least_order=int(options.model in ("autoregressive", "ar")),
        tails="normal" if options.textbook and options.tails == "auto" else options.tails,
        held=prepared.held,
        trim=options.trim == "yes" or (options.trim == "auto" and not options.textbook),
    )
    return fit_model(np.ascontiguousarray(prepared.scaling.values), prepared.breaks, choices)


def steady_limits(
    prepared: Prepared, model: Model, requests: Sequence[Request], options: CalibrationOptions, arl: float
) -> SteadyLimits:
    charted_share = (model.values.size + model.trimmed) / len(prepared.subject.series)
    if model.is_plain and (options.textbook or options.is_known) and not prepared.held:
        charts = textbook_limits(requests, arl)
    else:
        wanted = [request.on(not model.is_plain) for request in requests]
        charts = stream_limits(model, wanted, max(arl * charted_share, 5), options.level_share)
    return SteadyLimits(
        _baseline(prepared.scaling, model, options),
        _chart_limits(charts),
        _account(prepared, model, options, charted_share),
        _surprises(prepared.scaling, model, options) + _over_budget(charts, arl, charted_share),
    )


def known_limits(requests: Sequence[Request], options: CalibrationOptions, arl: float) -> SteadyLimits:
    """From a known target and sigma alone."""
    assert options.target is not None
    assert options.sigma is not None
    charts = textbook_limits(requests, arl)
    return SteadyLimits(
        Baseline(mean=options.target, sigma=options.sigma),
        _chart_limits(charts),
        ["Independent and normal, with a given target and sigma. No history has confirmed that."],
        _over_budget(charts, arl, 1.0),
    )


def _chart_limits(charts: Sequence[StreamChart]) -> list[ChartLimit]:
    return [
        ChartLimit(
            label=each.label,
            spec=each.chart.with_limit(None).spec,
            h=each.chart.h and float(f"{each.chart.h:.7g}"),
            input="residual" if each.on_residual else "level",
        )
        for each in charts
    ]


def _own_scale(scaling: Scaling, model: Model) -> tuple[float, float]:
    """The history's mean and one measurement's sigma, in the stream's units."""
    if scaling.has_within_sigma:
        return scaling.centre, scaling.unit
    return scaling.centre + scaling.unit * scaling.typical * model.mean, scaling.unit * model.sigma


def _baseline(scaling: Scaling, model: Model, options: CalibrationOptions) -> Baseline:
    mean, sigma = _own_scale(scaling, model)
    sigma = options.sigma or sigma
    return Baseline(
        mean=mean if options.target is None else options.target,
        sigma=sigma,
        common_share=scaling.common_share,
        ar=model.ar.tolist(),
        residual_sigma=None if model.is_plain else sigma * model.residual_sigma / model.sigma,
        tail_dof=max(model.tail_dof, 1.0) if model.tail_dof else None,
        residual_centre=model.residual_centre,
    )


def _lag_one(model: Model) -> float:
    centred = model.values - model.mean
    return float((centred[1:] * (model.depth[1:] > 0)) @ centred[:-1] / (centred @ centred))


def _account(prepared: Prepared, model: Model, options: CalibrationOptions, charted_share: float) -> list[str]:
    scaling, correlation = prepared.scaling, f"{_lag_one(model):.2f}"
    if options.textbook:
        parts = ["Independent, as asked: the textbook chart, with no allowance for correlation or a short baseline."]
    elif model.ar.size:
        parts = [
            f"Autoregressive, of order {model.ar.size}: a reading's correlation with the one before is {correlation}."
        ]
    else:
        why = "as asked" if options.ar_order == 0 else "since no memory shows"
        parts = [f"Independent, {why}: a reading's correlation with the one before is {correlation}."]
    if model.tail_dof:
        parts.append(f"The noise has heavy tails (t with {model.tail_dof:.1f} degrees of freedom), which are drawn in.")
    if prepared.held:
        parts.append(f"Values are held: only the {charted_share:.0%} that are new are charted.")
    elif model.grain > 0.3 * model.residual_sigma:
        parts.append(f"Values are coarsely rounded, to steps of {model.grain * scaling.unit:.3g}.")
    if scaling.common_share:
        parts.append(f"Subgroups differ from each other, by {scaling.common_share:.0%} of the variance.")
    return parts


def _surprises(scaling: Scaling, model: Model, options: CalibrationOptions) -> list[str]:
    (mean, sigma), warnings = _own_scale(scaling, model), []
    if not model.ar.size and abs(_lag_one(model)) > 0.1 + 3 / sqrt(model.values.size):
        warnings.append(
            f"Readings are correlated ({_lag_one(model):.2f} with the one before), which this model ignores. "
            "Expect far more false alarms than promised, or use --model auto."
        )
    if options.target is not None and abs(options.target - mean) > (0.1 + 4 / sqrt(model.values.size)) * sigma:
        warnings.append(f"The history's mean, {mean:.6g}, is off the target. The same running would signal.")
    if options.sigma is not None and sigma > (1.05 + 3 / sqrt(model.values.size)) * options.sigma:
        warnings.append(f"The history's sigma, {sigma:.4g}, is above the one given. The same running would signal.")
    return warnings


def _over_budget(charts: Sequence[StreamChart], arl: float, charted_share: float) -> list[str]:
    return [
        f"{each.label} keeps its own limit, at which it signals falsely about every "
        f"{each.fixed_arl / charted_share:,.0f} readings: more often than the budget of "
        f"one in {arl:,.0f}."
        for each in charts
        if each.fixed_arl and each.fixed_arl / charted_share < 0.97 * arl
    ]
