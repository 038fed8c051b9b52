"""One state machine serves any mix of detectors. Here they are puppets, whose verdicts the readings dictate."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import spcmon
from monitor.detectors.records import MOVE_BASELINE
from monitor.detectors.registry import register
from monitor.limits.model import Episodes
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.testing.simulators.plant import batch, entry, second
from spcmon.detectors import DetectorKernel, Record, add_signal

NOTHING, SIGNAL, OLD_SIGNAL, FURTHER, BACK, SETTLE = range(6)


class Settings(Record):
    place: int


class State(Record):
    readings: int


def step(settings, state, reading, verdict):
    state.readings += 1
    action = int(reading.raw) // settings.place % 10
    if SIGNAL <= action <= FURTHER:
        signal = add_signal(verdict, 0)
        signal.statistic, signal.limit, signal.direction = state.readings, 0.0, 1.0
        signal.change_time, signal.is_further = 1 if action == OLD_SIGNAL else reading.time, action == FURTHER
    verdict.is_back = action >= BACK
    if action == SETTLE:
        verdict.baseline_move, verdict.new_level = MOVE_BASELINE, 1.0


def report(settings, state, chart, signal):
    signal.ratio = 0.0


class Puppet(spcmon.Detector):
    """It does what one decimal digit of the reading says."""

    name = "puppet"
    kernel = DetectorKernel(Settings, State, step, report)
    place: int

    def calibrate(self, training, arl, label):
        raise NotImplementedError

    def configure(self, setup):
        return {"place": self.place}


def play(script, signals=False):
    """`script` gives, for some readings, what the leader and the follower do."""
    register(Puppet)
    charts = [Puppet(place=1).new_chart("leader"), Puppet(place=10).new_chart("follower")]
    limits = entry().model_copy(update={"charts": charts, "episodes": Episodes(settle_after_readings=10**6)})
    values = np.zeros(max(script, default=0) + 1)
    for index, (leader, follower) in script.items():
        values[index] = leader + 10 * follower
    streams = Streams(CompiledConfigs([limits]), signals=signals)
    streams.apply(batch(values))
    return streams.take_events()


def told(script):
    return [(second(event.time), event.reason or event.chart) for event in play(script)]


def test_an_episode_lasts_until_the_last_detector_is_back():
    script = {1: (SIGNAL, NOTHING), 5: (NOTHING, SIGNAL), 50: (BACK, NOTHING), 80: (NOTHING, BACK)}
    assert told(script) == [(1, "leader"), (80, "back_at_baseline")]


def test_a_detector_that_stays_in_alarm_does_not_hide_another_detectors_later_fault():
    script = {1: (NOTHING, SIGNAL), 100: (SIGNAL, NOTHING), 150: (BACK, NOTHING), 300: (SIGNAL, NOTHING)}
    expected = [(1, "follower"), (100, "superseded"), (100, "leader"), (300, "superseded"), (300, "leader")]
    assert told(script) == expected


def test_a_slow_detector_that_finds_the_same_change_raises_no_second_alarm():
    assert told({1: (SIGNAL, NOTHING), 200: (NOTHING, OLD_SIGNAL)}) == [(1, "leader")]


def test_a_detector_in_alarm_supersedes_only_with_a_further_change():
    script = {1: (SIGNAL, NOTHING), 100: (SIGNAL, NOTHING), 110: (FURTHER, FURTHER), 113: (NOTHING, FURTHER)}
    assert told(script) == [(1, "leader"), (110, "superseded"), (110, "leader")]


def test_only_the_leader_moves_the_baseline_and_the_others_then_start_afresh():
    assert told({1: (NOTHING, SIGNAL), 9: (NOTHING, SETTLE)}) == [(1, "follower"), (9, "back_at_baseline")]
    events = play({1: (SIGNAL, SIGNAL), 9: (SETTLE, SIGNAL), 12: (NOTHING, SIGNAL)})
    assert [event.reason or event.chart for event in events] == ["leader", "settled", "follower"]
    assert events[-1].statistic == 3, "the follower has seen three readings since it restarted"


def test_signals_at_one_reading_have_ids_of_their_own():
    events = play({1: (SIGNAL, SIGNAL)}, signals=True)
    assert ([event.chart for event in events], len({event.id for event in events})) == (["leader", "follower"], 2)


@given(st.dictionaries(st.integers(0, 400), st.tuples(st.integers(0, 5), st.integers(0, 5))))
def test_every_episode_opens_once_and_closes_once(script):
    events = play(script | {401: (BACK, BACK)})
    assert [event.event for event in events] == ["raised", "cleared"] * (len(events) // 2)
    assert [event.episode for event in events[1::2]] == [event.id for event in events[::2]]
    assert len({event.id for event in events}) == len(events)
    assert bool(events) == any(
        SIGNAL <= leader <= FURTHER or (SIGNAL <= follower <= FURTHER and leader != SETTLE)
        for leader, follower in script.values()
    )
