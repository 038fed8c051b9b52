import numpy as np
import pytest

from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.testing.scoring.machines import raised, rows, run
from monitor.testing.scoring.trials import history_of, limits
from monitor.testing.simulators.plant import member, second, unescalated
from tests.support.cases import behaviour

RUNNING = {"stream": "speed", "above": 5.0}


@pytest.mark.parametrize("condition", ["running>0.5", "amps>5"])
def test_a_pump_that_is_off_at_night(condition):
    [event] = behaviour("stops", running=[condition])[1]
    assert (event.event, event.stream, event.direction) == ("raised", "amps", "up")
    assert "2026-01-16T12:00" <= event.time <= "2026-01-16T12:15"


def shifts(seed, count, fault_from=np.inf):
    """Off for 200 seconds and on for 600. After each start the oil is cold for a while."""
    random, clock = np.random.default_rng(seed), np.arange(800 * count)
    age = clock % 800 - 200
    oil = 60 - 30 * np.exp(-age.clip(0) / 15) + random.standard_normal(clock.size) + 5 * (clock >= fault_from)
    return {"speed": np.where(age >= 0, 50 + random.standard_normal(clock.size), 0), "oil": np.where(age >= 0, oil, 20)}


def test_the_start_up_is_found_in_the_history_and_neither_learned_nor_raised():
    entries = limits(history_of(**shifts(0, 10)), None, running=["speed>5"])
    oil = next(entry for entry in entries if entry.name == "oil")
    assert 60 < oil.asset.running.start_up < 130
    assert (oil.baseline.mean, oil.baseline.sigma) == pytest.approx((60, 1), abs=0.1)
    assert not run(entries, **shifts(1, 5))
    events = unescalated(run(entries, **shifts(1, 5, fault_from=2000)))
    assert raised(events) == [("oil", pytest.approx(2001, abs=2))]
    assert len(events) == 1, "a stop neither ends the episode nor raises it again"


@pytest.mark.parametrize(("given", "seconds"), [("0", 0), ("3m", 180)])
def test_the_start_up_can_be_given(given, seconds):
    assert (
        limits(history_of(**shifts(0, 4)), None, running=["speed>5"], start_up=given)[0].asset.running.start_up
        == seconds
    )


def pump(**sensor):
    return [member("speed", running=RUNNING, mean=50.0, sensor=sensor), member("oil", running=RUNNING, sensor=sensor)]


def test_a_sensor_is_stuck_only_while_its_machine_runs():
    speed = np.where(np.arange(200) < 100, 0, 50 + 0.1 * np.sin(np.arange(200)))
    [event] = run(pump(stuck_after=10), speed=speed, oil=np.zeros(200))
    assert (event.stream, event.reason, second(event.time)) == ("oil", "stuck", 108)


def test_only_the_signal_can_be_silent_while_the_machine_is_off():
    streams = Streams(CompiledConfigs(pump(silent_after=30.0)))
    streams.apply(rows(speed=[50, 0], oil=[0, 0]))
    streams.find_silent(100.0)
    assert [(event.stream, event.reason) for event in streams.take_events()] == [("speed", "silent")]


def test_without_its_signal_nothing_is_charted_and_that_is_said():
    events = run(pump(), speed=[50] * 5 + [np.nan] * 20 + [50], oil=[0] * 5 + [-99] * 20 + [0])
    assert [(event.event, event.reason, second(event.time)) for event in events] == [
        ("sensor_fault", "running_unknown", 14),
        ("sensor_ok", "running_unknown", 25),
    ]
    assert "speed does not say" in events[0].summary
