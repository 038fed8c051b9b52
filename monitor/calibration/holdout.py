"""An honest trial of the limits: calibrate on the first part of the history, and count signals on the rest."""

from dataclasses import replace

from charts.errors import ChartError
from charts.parallel import Progress, spread
from monitor.calibration.baseline.subject import Subject, subjects
from monitor.calibration.budget import Budget
from monitor.calibration.calibrate import Calibration
from monitor.calibration.options import CalibrationOptions
from monitor.calibration.selection import select_detectors
from monitor.calibration.stream import fit_stream, limit_stream
from monitor.history.series import History
from monitor.limits.holdout import Holdout
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams

_FITTED_SHARE = 0.7
_FEWEST = 100


def holdout_trials(
    history: History, options: CalibrationOptions, calibration: Calibration, progress: Progress | None = None
) -> dict[tuple[str, str | None], Holdout]:
    selection, entries = select_detectors(options), calibration.entries
    budgets = {(entry.name, entry.product): entry.false_alarm.every_readings for entry in entries if entry.false_alarm}

    def trial(subject: Subject) -> Holdout | None:
        every, split = budgets[subject.stream, subject.product], int(_FITTED_SHARE * len(subject.series))
        budget = Budget(options.model_copy(update={"false_alarm_every": str(every), "budget": "stream"}), 1)
        try:
            fitted = fit_stream(subject.head(split), options, history)
            entry = limit_stream(fitted, selection, options, budget, [], assess=False)
        except ChartError:
            return None
        rest, alone = subject.series[split:], {"product": None, "drivers": None}
        if asset := subject.asset:
            rest = replace(rest, context=asset.contexts(entry.drivers, rest.times))
            alone["asset"] = asset.part.model_copy(update={"running": None})  # type: ignore[assignment]
        streams = Streams(CompiledConfigs([entry.model_copy(update=alone)]), signals=True)
        streams.apply(replace(rest, products=None).as_readings(subject.stream))
        return Holdout(len(rest), len(streams.take_events()), len(rest) / every)

    everyone = subjects(
        history, options.pool_products, {e.name: e.on_change for e in entries if e.on_change}, calibration.assets
    )
    tried = [s for s in everyone if (s.stream, s.product) in budgets and len(s.series) >= _FEWEST]
    results = zip(tried, spread(trial, tried, progress=progress), strict=True)
    return {(subject.stream, subject.product): result for subject, result in results if result}
