"""One stream's, and one product's, limit entry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from charts.baseline.cleaning import is_held
from charts.baseline.diagnosis import baseline_warnings
from charts.baseline.limits import StreamChart, stream_limits
from charts.baseline.model import Choices, Model, fit_model
from charts.errors import ChartError
from monitor.calibration.budget import Budget
from monitor.calibration.options import CalibrationOptions
from monitor.calibration.requests import Request, textbook_limits
from monitor.calibration.sensor import describe_sensor, usable
from monitor.calibration.subgroups import Scaling, scale_subgroups
from monitor.clock import SECOND, format_time
from monitor.history.series import Series
from monitor.limits.model import Baseline, ChartLimit, FalseAlarmTarget, Provenance, Sensor, Specification, StreamLimits
from monitor.text import count


@dataclass(frozen=True)
class Subject:
    stream: str
    product: str | None
    series: Series
    positions: np.ndarray | None = None
    """Of these readings among all the stream's, where other products come between."""

    def head(self, length: int) -> "Subject":
        return replace(
            self, series=self.series[:length], positions=None if self.positions is None else self.positions[:length]
        )


@dataclass(frozen=True)
class Fitted:
    subject: Subject
    model: Model
    scaling: Scaling
    sensor: Sensor
    charted_share: float
    """Of the readings, those that reach the charts."""


def fit_stream(subject: Subject, options: CalibrationOptions, timed: bool) -> Fitted:
    """Raises ChartError, saying why, where the stream can have no limits."""
    good = usable(subject.series)
    if not good.any():
        raise ChartError("it holds no usable numbers, only text, blanks or bad quality")
    series = subject.series if good.all() else subject.series[good]
    held = options.held == "yes" or (options.held == "auto" and not options.textbook and is_held(series.values))
    sensor = describe_sensor(subject.series, held, timed)
    breaks = np.diff(series.times, prepend=series.times[0]) > (sensor.gap or np.inf) * SECOND
    if subject.positions is not None:
        breaks |= np.diff(np.cumsum(np.diff(subject.positions, prepend=0) > 1)[good], prepend=0) > 0
    scaling = scale_subgroups(series, options.textbook)
    choices = Choices(
        order=0 if options.textbook else options.ar_order,
        least_order=int(options.model in ("autoregressive", "ar")),
        tails="normal" if options.textbook and options.tails == "auto" else options.tails,
        held=held,
        trim=options.trim == "yes" or (options.trim == "auto" and not options.textbook),
    )
    model = fit_model(np.ascontiguousarray(scaling.values), breaks, choices)
    return Fitted(subject, model, scaling, sensor, (model.values.size + model.trimmed) / len(subject.series))


def limit_stream(
    fitted: Fitted, requests: Sequence[Request], options: CalibrationOptions, budget: Budget, sources: list[str]
) -> StreamLimits:
    subject, model = fitted.subject, fitted.model
    target = budget.target(subject.stream, fitted.sensor.interval)
    known = options.target is not None and options.sigma is not None
    if model.is_plain and (options.textbook or known) and fitted.sensor.repeats_charted != 1:
        charts = textbook_limits(requests, target.every_readings)
    else:
        wanted = [request.on(not model.is_plain) for request in requests]
        charts = stream_limits(model, wanted, max(target.every_readings * fitted.charted_share, 5), options.level_share)
    warnings = baseline_warnings(model, fitted.scaling.unit) + _surprises(fitted, options)
    provenance = Provenance(
        sources=sources,
        readings=len(subject.series),
        start=format_time(int(subject.series.times[0])) if fitted.sensor.interval else None,
        end=format_time(int(subject.series.times[-1])) if fitted.sensor.interval else None,
        model=_account(fitted, options, target),
        warnings=warnings + _over_budget(charts, target, fitted.charted_share),
    )
    return _entry(
        subject.stream, subject.product, _baseline(fitted, options), charts, target, fitted.sensor, options, provenance
    )


def known_stream(
    stream: str, requests: Sequence[Request], options: CalibrationOptions, budget: Budget, interval: float | None
) -> StreamLimits:
    """From a known target and sigma, with no history."""
    assert options.target is not None
    assert options.sigma is not None
    target = budget.target(stream, interval)
    charts = textbook_limits(requests, target.every_readings)
    account = "Independent and normal, with a given target and sigma. No history has confirmed that."
    provenance = Provenance(model=account, warnings=_over_budget(charts, target, 1.0))
    baseline = Baseline(mean=options.target, sigma=options.sigma)
    entry = _entry(stream, None, baseline, charts, target, Sensor(interval=interval), options, provenance)
    return entry.model_copy(update={"stream": None, "pattern": stream}) if "*" in stream else entry


def _entry(
    stream: str,
    product: str | None,
    baseline: Baseline,
    charts: Sequence[StreamChart],
    target: FalseAlarmTarget,
    sensor: Sensor,
    options: CalibrationOptions,
    provenance: Provenance,
) -> StreamLimits:
    limits = [
        ChartLimit(
            label=each.label,
            spec=each.chart.with_limit(None).spec,
            h=each.chart.h and float(f"{each.chart.h:.7g}"),
            input="residual" if each.on_residual else "level",
        )
        for each in charts
    ]
    specification = Specification(lower=options.lower_spec, upper=options.upper_spec)
    return StreamLimits(
        stream=stream,
        product=product,
        baseline=baseline,
        charts=limits,
        false_alarm=target,
        sensor=sensor,
        specification=specification,
        provenance=provenance,
    )


def _own_scale(fitted: Fitted) -> tuple[float, float]:
    """The history's mean and one measurement's sigma, in the stream's units."""
    model, scaling, sizes = fitted.model, fitted.scaling, fitted.subject.series.sizes
    if scaling.has_within_sigma:
        return scaling.centre, scaling.unit
    share = scaling.common_share
    typical = 1.0 if sizes is None or scaling.unit == 1.0 else sqrt(share + (1 - share) / float(sizes.mean()))
    return scaling.centre + scaling.unit * typical * model.mean, scaling.unit * model.sigma


def _baseline(fitted: Fitted, options: CalibrationOptions) -> Baseline:
    model, (mean, sigma) = fitted.model, _own_scale(fitted)
    sigma = options.sigma or sigma
    return Baseline(
        mean=mean if options.target is None else options.target,
        sigma=sigma,
        common_share=fitted.scaling.common_share,
        ar=model.ar.tolist(),
        residual_sigma=None if model.is_plain else sigma * model.residual_sigma / model.sigma,
        tail_dof=max(model.tail_dof, 1.0) if model.tail_dof else None,
        residual_centre=model.residual_centre,
    )


def _lag_one(model: Model) -> float:
    centred = model.values - model.mean
    return float((centred[1:] * (model.depth[1:] > 0)) @ centred[:-1] / (centred @ centred))


def _account(fitted: Fitted, options: CalibrationOptions, target: FalseAlarmTarget) -> str:
    model, correlation = fitted.model, f"{_lag_one(fitted.model):.2f}"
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
    if fitted.sensor.repeats_charted == 1:
        parts.append(f"Values are held: only the {fitted.charted_share:.0%} that are new are charted.")
    elif model.grain > 0.3 * model.residual_sigma:
        parts.append(f"Values are coarsely rounded, to steps of {model.grain * fitted.scaling.unit:.3g}.")
    if fitted.scaling.common_share:
        parts.append(f"Subgroups differ from each other, by {fitted.scaling.common_share:.0%} of the variance.")
    if is_unconfirmed(len(fitted.subject.series), target):
        parts.append("The history is too short to confirm the false-alarm rate, which rests on the model.")
    return " ".join(parts)


def is_unconfirmed(readings: int, target: FalseAlarmTarget) -> bool:
    """With no signal in three times the promised distance, the promise holds with 95% confidence."""
    return readings < 3 * target.every_readings


def _surprises(fitted: Fitted, options: CalibrationOptions) -> list[str]:
    model, (mean, sigma), warnings = fitted.model, _own_scale(fitted), []
    if model.trimmed:
        warnings.append(
            f"Trimmed {count(model.trimmed, 'gross outlier')} from the baseline. Any like them will signal."
        )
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


def _over_budget(charts: Sequence[StreamChart], target: FalseAlarmTarget, charted_share: float) -> list[str]:
    return [
        f"{each.label} keeps its own limit, at which it signals falsely about every "
        f"{each.fixed_arl / charted_share:,.0f} readings: more often than the budget of "
        f"one in {target.every_readings:,.0f}."
        for each in charts
        if each.fixed_arl and each.fixed_arl / charted_share < 0.97 * target.every_readings
    ]
