"""What is wrong with a baseline, in plain words."""

from math import sqrt

import numpy as np

from charts.baseline.autoregression import burg, choose_order, correlation_times
from charts.baseline.level import independent_readings
from charts.baseline.model import Model
from charts.jit import Floats, Ints

_ENOUGH = 100
_ENOUGH_INDEPENDENT = 10


def baseline_warnings(model: Model, unit: float = 1.0) -> list[str]:
    """`unit` turns the fitted values into the stream's own units."""
    warnings = []
    count, worth = model.values.size, independent_readings(model)[0]
    if count < _ENOUGH:
        warnings.append(
            f"The baseline is too short, at {count} readings, so its limits are wide and unsure. Give it 500 or more."
        )
    elif worth < _ENOUGH_INDEPENDENT:
        warnings.append(
            f"The baseline is too short for a stream that moves so slowly: its {count:,} readings show the level's "
            f"range no better than {worth:.0f} independent ones. Give it a longer history."
        )
    if count >= 30:
        warnings += filter(None, [mean_change(model, unit), _spread_change(model)])
    if model.resolution > 2 * model.sigma:
        warnings.append(
            f"Values are rounded to steps of {model.resolution * unit:.3g}, which hides most of the variation. "
            "Limits are rough: record more digits if you can."
        )
    return warnings


def _long_run_sigma(rest: Floats, depth: Ints) -> float:
    """The sigma of independent noise that would move a long mean as much as this does."""
    ar = burg(rest, depth, choose_order(rest, depth))[0]
    return float(rest.std()) * sqrt(max(correlation_times(ar)[0], 1.0)) + 1e-300


def mean_change(model: Model, unit: float) -> str | None:
    """A trend or a step, whichever fits better, if it is both large and beyond the stream's own wandering."""
    centred, count = model.values - model.mean, model.values.size
    time = np.linspace(-0.5, 0.5, count)
    rise = float(time @ centred / (time @ time))
    before = np.arange(1.0, count)
    step_fits = np.cumsum(centred)[:-1] ** 2 * count / (before * (count - before))
    split = int(np.argmax(step_fits[4:-4])) + 5
    step = float(centred[split:].mean() - centred[:split].mean())
    trending = rise * rise * (time @ time) >= step_fits[split - 1]
    fitted = rise * time if trending else step * ((np.arange(count) >= split) - 1 + split / count)
    rest = centred - fitted
    evidence = float(np.linalg.norm(fitted)) / _long_run_sigma(rest, model.depth)
    if evidence < 5.5 or abs(rise if trending else step) < 0.5 * rest.std():
        return None
    if trending:
        return (
            f"The baseline is trending: it {'rises' if rise > 0 else 'falls'} by {abs(rise * unit):.3g} from start to "
            "end. Limits from it take that drift for normal. Calibrate on a steady stretch."
        )
    return (
        f"The baseline is itself out of control: its level moves by {step * unit:+.3g} about {split / count:.0%} of "
        "the way through. Limits from it are too wide. Calibrate on one side of that change."
    )


def _spread_change(model: Model) -> str | None:
    parts = np.array_split(np.abs(model.errors(model.values, model.depth)), 4)
    spreads = [float(part.mean()) + model.resolution / 2 for part in parts]
    if len(parts[-1]) < 25 or max(spreads) < 2 * (1 + 3 / sqrt(len(parts[-1]))) * min(spreads):
        return None
    return (
        f"The baseline is itself out of control: its noise is {max(spreads) / max(min(spreads), 1e-300):.2g} times as "
        "large in one quarter as in another."
    )
