"""A machine that stays stopped when it should run."""

import numpy as np
import pytest

from monitor.errors import InputError
from monitor.testing.scoring.machines import run
from monitor.testing.scoring.trials import history_of, limits
from monitor.testing.simulators.live import LiveWorker
from monitor.testing.simulators.plant import between, second


def turbine(seed, is_windy, is_running):
    random = np.random.default_rng(seed)
    noise = random.standard_normal((3, is_windy.size))
    return {
        "wind": np.where(is_windy, 9.0, 2.0) + 0.3 * noise[0],
        "speed": is_running * (50 + noise[1]),
        "oil": np.where(is_running, 60, 20) + noise[2],
    }


@pytest.fixture(scope="module")
def entries():
    is_windy = np.arange(4000) % 800 > 200
    return limits(history_of(**turbine(0, is_windy, is_windy)), None, running=["speed>5"], should_run=["wind>5"])


def test_a_trip_is_one_alarm_for_the_asset_and_lasts_until_it_runs(entries):
    # The wind drops for a while during the stop.
    raised, cleared = run(entries, **turbine(1, ~between(500, 600, 1000), ~between(200, 800, 1000)))
    assert (raised.stream, raised.asset, raised.chart, raised.priority) == ("speed", "plant", "trip", "high")
    assert (second(raised.change_time), second(raised.time)) == (200, 260)
    assert raised.summary == "tripped: it has been stopped since 08:03:20, although wind is above 5"
    assert (cleared.reason, second(cleared.time)) == ("running", pytest.approx(800, abs=2))


@pytest.mark.parametrize(("calm", "stopped"), [((200, 800), (200, 830)), ((0, 0), (200, 240))])
def test_a_stop_in_a_calm_and_a_short_one_raise_nothing(entries, calm, stopped):
    assert run(entries, **turbine(1, ~between(*calm, 1000), ~between(*stopped, 1000))) == []


def test_a_demand_that_flickers_still_finds_the_trip(entries):
    events = run(entries, **turbine(1, (np.arange(1000) % 10 > 0) | between(0, 200, 1000), between(0, 200, 1000)))
    assert [event.chart for event in events] == ["trip"]


def test_a_trip_outlives_restarts_and_a_mute_ends_it(entries):
    worker = LiveWorker(entries)
    for tick in range(8):
        for second_of in range(10):
            worker.run(1, {"wind": 9.0 + 0.01 * second_of, "speed": 0.0, "oil": 20.0 + 0.1 * tick})
        worker.restart()
    assert worker.story("speed") == ["raised"]
    worker.command("mute", "speed")
    worker.run(100, {"wind": 9.0, "speed": 0.0, "oil": 20.0})
    assert worker.story("speed") == ["raised", "cleared muted"]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"should_run": ["wind>5"]}, "--should-run needs --running"),
        ({"running": ["speed>5"], "trip_after": "5m"}, "--trip-after needs --should-run"),
    ],
)
def test_an_option_that_could_not_act_is_refused(options, complaint):
    is_on = np.ones(500, bool)
    with pytest.raises(InputError, match=complaint):
        limits(history_of(**turbine(0, is_on, is_on)), None, **options)
