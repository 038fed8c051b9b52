"""History to limit entries."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from charts.design.limit import solve_limits
from charts.spec import parse_charts
from monitor.calibration.options import CalibrationOptions
from monitor.clock import SECOND, format_time, parse_duration
from monitor.history.series import History
from monitor.limits.model import Baseline, ChartLimit, FalseAlarmTarget, Provenance, Sensor, StreamLimits


@dataclass(frozen=True)
class Calibration:
    entries: list[StreamLimits]
    skipped: dict[str, str]
    """Why a stream got no limits."""


def calibrate(
    history: History, options: CalibrationOptions, progress: Callable[[int, int], None] | None = None
) -> Calibration:
    charts = parse_charts(options.chart)
    entries, skipped = [], {}
    for done, (name, series) in enumerate(history.streams.items(), 1):
        good = series[(series.flaws == 0) & np.isfinite(series.values)]
        if len(good) < 10 or not good.values.std():
            skipped[name] = "it has too few numbers, or they are all equal"
            continue
        interval = float(np.median(np.diff(good.times))) / SECOND or 1.0
        every = options.false_alarm_every
        if every is None:
            arl0 = max(30 * 86400 / interval, 1000.0)
        else:
            arl0 = float(every) if every[-1].isdigit() else parse_duration(every) / interval
        arl0 *= len(history.streams) if options.budget == "plant" else 1
        solved = solve_limits(charts, arl0).charts
        entries.append(
            StreamLimits(
                stream=name,
                baseline=Baseline(mean=float(good.values.mean()), sigma=float(good.values.std(ddof=1))),
                charts=[ChartLimit(label=each.name, spec=each.with_limit(None).spec, h=each.h) for each in solved],
                false_alarm=FalseAlarmTarget(every_readings=arl0, every_seconds=arl0 * interval, budget=options.budget),
                sensor=Sensor(interval=interval),
                provenance=Provenance(
                    sources=history.sources,
                    readings=len(good),
                    start=format_time(int(good.times[0])),
                    end=format_time(int(good.times[-1])),
                ),
            )
        )
        if progress:
            progress(done, len(history.streams))
    return Calibration(entries, skipped)
