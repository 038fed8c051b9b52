"""A daily swing that grows with the season."""

import numpy as np
import pytest

from monitor.clock import SECOND
from monitor.history.series import History, Series
from monitor.testing.scoring.trials import limits
from monitor.testing.simulators.plant import START, autoregressive, batch, run

DAY = 96


def river(seed, swing):
    random, clock = np.random.default_rng(seed), np.arange(swing.size)
    noise = 0.2 * autoregressive(random, 0.995, clock.size) + 0.02 * random.standard_normal(clock.size)
    return swing * np.sin(2 * np.pi * clock / DAY) + noise


@pytest.fixture(scope="module")
def entry():
    values = river(0, np.ones(42 * DAY))
    series = Series(START + 900 * SECOND * np.arange(values.size), values, np.zeros(values.size, np.uint8))
    return limits(History({"a": series}, []), None, model="wandering")[0]


def alarms(entry, values):
    events = run([entry], batch(values, times=900 * np.arange(values.size)))
    return [event for event in events if event.event == "raised"]


def test_a_swing_that_triples_over_a_season_is_followed(entry):
    summer = river(1, np.linspace(1, 3, 120 * DAY))
    fixed = entry.model_copy(update={"cycle": entry.cycle.model_copy(update={"adapts_over": None})})
    assert len(alarms(entry, summer)) <= 4 < len(alarms(fixed, summer))


def test_a_day_without_the_swing_is_still_raised_in_summer(entry):
    swing = np.concatenate([np.linspace(1, 3, 120 * DAY), np.zeros(DAY)])
    assert len(alarms(entry, river(1, swing))) > len(alarms(entry, river(1, swing)[:-DAY]))
