import numpy as np
import pytest

from monitor.readings import Outcome
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.testing.scoring.trials import history_of, limits
from monitor.testing.simulators.plant import at, batch, run

NOISE = np.random.default_rng(0).standard_normal(2000)


def told(events):
    return [(event.event, event.reason, event.time) for event in events]


def calibrated(values):
    return limits(history_of(a=values), "100000", chart=["cusum"])


def test_a_stuck_sensor_is_no_process_alarm():
    events = run(calibrated(NOISE), batch([*NOISE[:50], *[1.7] * 200, *NOISE[50:100]]))
    assert told(events) == [("sensor_fault", "stuck", at(59)), ("sensor_ok", "stuck", at(250))]
    assert events[1].episode == events[0].id


@pytest.mark.parametrize("habit", [lambda x: np.repeat(x, 15), lambda x: np.round(x / 2)], ids=["held", "coarse"])
def test_stuck_is_judged_against_the_streams_own_history(habit):
    entries, later = calibrated(habit(NOISE)), habit(np.random.default_rng(1).standard_normal(2000))
    [fault] = [event for event in run(entries, batch([*later, *[0.0] * 200])) if event.event == "sensor_fault"]
    assert (fault.reason, fault.time > at(len(later))) == ("stuck", True)


def test_only_bad_quality():
    flaws = [0] * 5 + [Outcome.BAD_QUALITY] * 9 + [0] + [Outcome.MISSING] * 30 + [0]
    events = run(calibrated(NOISE), batch(NOISE[:46], flaws=flaws))
    assert told(events) == [("sensor_fault", "bad_quality", at(24)), ("sensor_ok", "bad_quality", at(45))]


def test_silence_is_told_once_and_ends_with_the_next_reading():
    streams = Streams(CompiledConfigs(calibrated(NOISE)))
    streams.apply(batch(NOISE[:5]), now=100.0)
    streams.find_silent(129.0)
    assert not streams.take_events()
    for now in (131.0, 500.0):
        streams.find_silent(now)
    streams.apply(batch(NOISE[:1], start=600), now=700.0)
    assert told(streams.take_events()) == [("sensor_fault", "silent", at(34)), ("sensor_ok", "silent", at(600))]
