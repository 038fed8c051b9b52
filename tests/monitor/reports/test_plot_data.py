import json
from base64 import b64decode

import numpy as np
import pytest

from monitor.clock import SECOND
from monitor.history.series import History, Series
from monitor.reports.sections.plot_data import plot_data
from monitor.reports.tracing.traced_stream import follow
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.runtime.trace import LOWER, UPPER
from monitor.testing.simulators.plant import START, batch, entry
from monitor.times import parse_times


def course_of(values, limits, **options):
    readings = batch(values, **options)
    (traced,) = follow(
        "a", Series(readings.times, readings.values, readings.flaws), CompiledConfigs([limits]), [limits]
    )
    return traced


def unpacked(text, kind="<f4"):
    return np.frombuffer(b64decode(text), kind)


def test_signals_and_episodes_are_those_of_replay():
    values = np.random.default_rng(1).standard_normal(5000) + 2.0 * (np.arange(5000) % 1000 > 800)
    traced = course_of(values, entry())
    data = plot_data(traced, timed=True, points=5000)
    history, configs = History({"a": traced.series}, []), CompiledConfigs([entry()])
    signals, events = (parse_times([e.time for e in replay(history, configs, each).events]) for each in (True, False))
    assert len(signals) > 100
    assert unpacked(data["signals"], "<f8").tolist() == (signals / 1e6).tolist()
    assert unpacked(data["episodes"], "<f8").tolist() == (np.append(events, traced.series.times[-1]) / 1e6).tolist()


def test_thinning_keeps_the_peaks_and_bounds_the_size():
    values = np.random.default_rng(2).standard_normal(100_000)
    values[[123, 77_777]] = 40.0, -25.0
    data = plot_data(course_of(values, entry(spec="shewhart", h=2.0)), timed=True, points=400)
    assert (unpacked(data["high"]).max(), unpacked(data["low"]).min()) == (40, -25)
    assert unpacked(data["ratios"][0]).max() == pytest.approx(20)
    assert len(json.dumps(data)) < 25_000


def test_a_pause_breaks_the_line():
    seconds = np.concatenate([np.arange(1003), 50_000 + np.arange(1000)])
    data = plot_data(course_of(np.zeros(2003), entry(), times=seconds), timed=True, points=50)
    (after,) = data["breaks"]
    before, later = (unpacked(data["x"], "<f8")[after - 1 : after + 1] * 1e6 - START) / SECOND
    assert before < 1003 < 50_000 < later


@pytest.mark.parametrize(
    ("limits", "lower", "upper"),
    [
        (entry(spec="shewhart", h=3.0, mean=10.0, sigma=2.0), 4, 16),
        (entry(spec="cusum:k=0.5,sides=upper", h=4.0), np.nan, 4.5),
        (entry(spec="glr_s", h=8.0), -4, 4),
        (entry(spec="glr_s", h=8.0, smallest_change=6.0), -6, 6),
    ],
)
def test_the_control_limits_are_where_one_reading_signals(limits, lower, upper):
    found = course_of(np.full(5, limits.baseline.mean), limits).trace[-1, [LOWER, UPPER]]
    assert found == pytest.approx([lower, upper], abs=0.02, nan_ok=True)
