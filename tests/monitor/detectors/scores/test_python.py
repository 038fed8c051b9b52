"""Scorers in plain Python: what they are given, how their limits are set, and what happens when they fail."""

import json
import logging
import os
import signal
from typing import ClassVar

import numpy as np
import polars as pl
import pytest

import spcmon
from charts.errors import ChartError
from monitor.calibration.calibrate import calibrate
from monitor.calibration.options import CalibrationOptions
from monitor.clock import SECOND
from monitor.detectors import failures
from monitor.detectors.registry import register
from monitor.limits.model import OnChange
from monitor.readings import Outcome
from monitor.reports.report import write_report
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.runtime.streams import Streams
from monitor.testing.scoring.trials import NOISES, history_of, limits, simulated
from monitor.testing.simulators.plant import START, batch, between, run, second, story, wandering
from tests.support.detectors import Distance


@pytest.fixture(autouse=True)
def _forget_logged_failures(monkeypatch):
    monkeypatch.setattr(failures, "_last_logged", {})


def noise(length, seed=0):
    return np.random.default_rng(seed).standard_normal(length)


def in_batches(entries, values, size):
    streams = Streams(CompiledConfigs(entries))
    for start in range(0, len(values), size):
        streams.apply(batch(values[start : start + size], start=start))
    return streams


class Watched(Distance):
    name = "watched"
    calls: ClassVar[list] = []

    def score(self, model, windows):
        self.calls.append(windows.copy())
        return super().score(model, windows)


def test_it_gets_whole_batches_of_preprocessed_windows_in_the_streams_own_units():
    totals = np.cumsum(100 + noise(3500))
    entries = limits(history_of(a=totals[:3000]), "1e6", detector=[Watched()], counter=["a"])
    Watched.calls.clear()
    run(entries, batch(totals[3000:]))
    [windows] = Watched.calls
    assert windows == pytest.approx(np.lib.stride_tricks.sliding_window_view(3600 * np.diff(totals[3000:]), 4))


def test_a_window_never_reaches_across_a_gap():
    entries = limits(history_of(a=noise(3000)), "1e6", detector=[Watched()])
    Watched.calls.clear()
    run(entries, batch([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], times=[0, 1, 2, 3, 4, 900, 901, 902, 903]))
    assert np.concatenate(Watched.calls)[:, 0] == pytest.approx([0.1, 0.2, 0.6])


class WindowAsOption(spcmon.Scorer):
    name = "window_as_option"
    window: int = 3

    def fit(self, values):
        return None

    def score(self, model, windows):
        return np.ptp(windows, axis=1)


class Bounded(Distance):
    name = "bounded"

    def score(self, model, windows):
        return -1 / (1 + super().score(model, windows))


class Squared(Distance):
    name = "squared"

    def score(self, model, windows):
        return super().score(model, windows) ** 2


class Memoriser(spcmon.Scorer):
    """It scores the readings that it was fitted on as exactly zero."""

    name = "memoriser"
    window = 1

    def fit(self, values):
        return np.sort(values)

    def score(self, model, windows):
        known, places = np.array(model), np.searchsorted(model, windows[:, 0]).clip(1, len(model) - 1)
        return np.minimum(np.abs(known[places] - windows[:, 0]), np.abs(known[places - 1] - windows[:, 0]))


@pytest.mark.parametrize("scorer", [Distance(), WindowAsOption(window=9), Bounded(), Squared(), Memoriser()], ids=repr)
@pytest.mark.parametrize("kind", ["independent", "AR(1) 0.9"])
def test_its_limit_keeps_the_budget_whatever_the_scale_of_its_scores(scorer, kind):
    entries = limits(simulated(kind, 8, 5000, 1), "2000", detector=[scorer])
    events = replay(simulated(kind, 8, 20_000, 2), CompiledConfigs(entries)).events
    assert sum(event.event == "raised" for event in events) <= 8 * 20_000 / 2000
    stepped = NOISES[kind](np.random.default_rng(3), 300) + 12 * between(200, length=300)
    assert any(200 <= second(event.time) < 210 for event in run(entries[:1], batch(stepped, "s0")))


def eventful_wander():
    values = wandering(np.random.default_rng(4), 11_000)
    later = values[6000:] + 12 * between(1000, 3000, 5000) + 9 * between(4000, 4050, 5000)
    return history_of(a=values[:6000]), later


@pytest.mark.parametrize("detectors", [[Distance()], ["default", Distance(), WindowAsOption()]], ids=len)
def test_events_do_not_depend_on_batches_even_where_the_stream_is_re_baselined(detectors):
    history, later = eventful_wander()
    entries = limits(history, "1e5", detector=detectors, model="wandering")
    events = in_batches(entries, later, 5000).take_events()
    assert {"settled", "back_at_baseline"} <= set(story(events))
    assert events == in_batches(entries, later, 7).take_events()


def test_a_value_that_is_carried_forward_is_scored_in_one_call():
    [found] = limits(history_of(a=noise(3000)), "1e6", detector=[Watched()])
    sensor = found.sensor.model_copy(update={"repeats_charted": None, "stuck_after": None})
    streams = Streams(
        CompiledConfigs([found.model_copy(update={"on_change": OnChange(step=1.0, wait=0.0), "sensor": sensor})])
    )
    streams.apply(batch([0.0, 5.0], times=[0, 20]))
    Watched.calls.clear()
    streams.advance(START + 100 * SECOND)
    assert ([len(each) for each in Watched.calls], story(streams.take_events())) == ([79], ["up"])


class Brittle(Distance):
    """It fails on a window that holds a value near 3."""

    name = "brittle"
    how: str = "raises"

    def score(self, model, windows):
        scores, is_bad = super().score(model, windows), (np.abs(windows - 3.125) < 1e-9).any(axis=1)
        if not is_bad.any():
            return scores
        if self.how in ("raises", "exits"):
            raise (ZeroDivisionError if self.how == "raises" else SystemExit)("no good")
        nonsense = {"nan": np.where(is_bad, np.nan, scores), "inf": np.where(is_bad, np.inf, scores), "none": None}
        return (nonsense | {"text": scores.astype(str), "shape": scores[:, None]})[self.how]


def test_a_detector_that_goes_on_failing_is_reported_and_its_readings_are_not_applied():
    entries = limits(history_of(a=noise(3000)), "1e6", detector=[Brittle(how="nan")])
    later = noise(400, 1)
    later[100:200:2] = 3.125
    streams = in_batches(entries, later, 50)
    faults = [(event.event, event.reason) for event in streams.take_events() if event.event.startswith("sensor")]
    assert faults == [("sensor_fault", "detector_failed"), ("sensor_ok", "detector_failed")]
    assert streams.outcomes[Outcome.DETECTOR_FAILED] == 400 - streams.outcomes[Outcome.APPLIED] >= 100


@pytest.mark.parametrize("how", ["raises", "exits", "nan", "inf", "none", "text", "shape"])
def test_a_failure_is_counted_and_logged_once_and_the_other_detectors_go_on(how, caplog):
    entries = limits(history_of(a=noise(3000)), "1e6", detector=["default", Brittle(how=how)])
    later = noise(1000, 1) + 10 * between(500, 600, 1000)
    later[[100, 510]] = 3.125
    with caplog.at_level(logging.ERROR, "spcmon"):
        whole, split = in_batches(entries, later, 1000), in_batches(entries, later, 13)
    events = whole.take_events()
    assert (events[0].chart, second(events[0].time), events[-1].reason) == ("glr_sd", 500, "back_at_baseline")
    assert events == split.take_events()
    assert whole.failures == split.failures == {"brittle": 8}, "only the windows that hold those values are lost"
    assert ["'brittle' failed" in record.message for record in caplog.records] == [True]


def test_a_scorer_that_fails_alone_does_not_call_its_stream_back_at_baseline():
    entries = limits(history_of(a=noise(3000) / 10), "1e6", detector=[Brittle()])
    values = np.concatenate([noise(50, 1) / 10, np.full(5, 9.0), np.tile([3.125, 9.0], 100)])
    assert "back_at_baseline" not in story(run(entries, batch(values)))


def test_ctrl_c_in_a_scorer_stops_the_replay():
    class Interrupted(Distance):
        name = "interrupted"
        is_armed: ClassVar[list] = []

        def score(self, model, windows):
            if self.is_armed:
                os.kill(os.getpid(), self.is_armed.pop())
            return super().score(model, windows)

    entries = limits(history_of(a=noise(3000)), detector=[Interrupted()])
    Interrupted.is_armed.append(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        run(entries, batch(noise(100)))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def fitting(result):
    class Fitting(Distance):
        name = "fitting"

        def fit(self, values):
            return result()

    return Fitting()


@pytest.mark.parametrize(
    ("result", "cause"),
    [
        (object, "of type object"),
        (lambda: {"mean": b"pickle"}, "of type bytes"),
        (lambda: {"mean": np.nan}, "must return finite numbers"),
        (lambda: {"mean": 0, "more": [0.123456789] * 500_000}, "bytes as JSON"),
        (lambda: 1 / 0, "ZeroDivisionError"),
        (dict, "could not score 2,997 of 2,997 windows (KeyError('mean'))"),
    ],
)
def test_a_scorer_that_cannot_be_calibrated_is_left_out_with_the_cause(result, cause):
    history = history_of(a=noise(3000))
    [beside] = limits(history, detector=["default", fitting(result)])
    assert beside.charts == limits(history)[0].charts, "the default has the whole budget again"
    assert cause in beside.provenance.warnings[0]
    assert cause in calibrate(history, CalibrationOptions(detector=[fitting(result)])).skipped["a"]


def test_a_scorer_that_no_fault_can_move_is_called_blind():
    class Saturated(Distance):
        name = "saturated"

        def score(self, model, windows):
            return np.minimum(super().score(model, windows), 0.5)

    history = history_of(a=noise(3000))
    assert "saturated may be blind" in limits(history, detector=[Saturated()])[0].provenance.warnings[0]
    assert limits(history, detector=[Distance()])[0].provenance.warnings == []


def test_the_limit_file_holds_the_model_as_data(tmp_path):
    values = 20 + noise(3000)
    with pytest.warns(spcmon.SpcmonWarning, match="too short to confirm"):
        found = spcmon.calibrate(pl.DataFrame({"a": values}), detector=["default", Distance()], false_alarm_every=1e4)
    found.save(tmp_path / "limits.json")
    _, chart = json.loads((tmp_path / "limits.json").read_text())["streams"][0]["charts"]
    assert (chart["detector"], chart["model"]) == ("distance", {"mean": pytest.approx(values.mean())})


@pytest.mark.parametrize(("attribute", "cause"), [("_mean", "AttributeError"), ("mean", "keep nothing on `self`")])
def test_a_model_that_is_kept_on_the_object_is_refused_since_no_worker_would_have_it(attribute, cause):
    class Hoarder(Distance):
        name = "hoarder"

        def fit(self, values):
            setattr(self, attribute, values.mean())

        def score(self, model, windows):
            return super().score({"mean": getattr(self, attribute)}, windows)

    assert cause in calibrate(history_of(a=noise(3000)), CalibrationOptions(detector=[Hoarder()])).skipped["a"]


def test_a_bad_window_stops_calibration_before_any_work():
    register(WindowAsOption)
    with pytest.raises(ChartError, match="whole number of readings"):
        limits(history_of(a=noise(3000)), detector=["default", "window_as_option:window=0"])


def test_an_alarm_takes_its_direction_from_the_diagnosis():
    """The reading that is furthest from the expected value lies above it, but the change is a fall."""
    entries = limits(history_of(a=wandering(np.random.default_rng(4), 6000)), "1e5", detector=[WindowAsOption()])
    expected, sigma = entries[0].baseline.mean, entries[0].baseline.sigma
    values = expected + sigma * (np.minimum(np.arange(600) / 40, 9.0) - 9.0 * between(500, length=600))
    raised = run(entries, batch(values + noise(600) / 10))[0]
    assert (second(raised.time), raised.direction) == (500, "down")


def test_the_report_says_that_a_scorer_failed(tmp_path):
    entries = limits(history_of(a=noise(3000)), "1e6", detector=["default", Brittle()])
    write_report(tmp_path / "report.html", history_of(a=np.append(noise(500, 1), 3.125)), entries, kind="replay")
    assert "brittle failed on 1 reading" in (tmp_path / "report.html").read_text()
