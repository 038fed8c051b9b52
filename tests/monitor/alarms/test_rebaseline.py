import numpy as np
import pytest

from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.operating.commands import Commands, Instruction
from monitor.runtime.streams import Streams
from monitor.testing.scoring.trials import NOISES, calibrated
from monitor.testing.simulators.plant import batch, between, run, second, story, wandering


def watched(entries, values):
    streams = Streams(CompiledConfigs(entries))
    streams.apply(batch(values))
    return streams, streams.take_events()


@pytest.mark.parametrize("seed", range(4))
def test_a_wandering_stream_is_watched_at_its_new_level_and_comes_back(seed):
    entries, later = calibrated(wandering, seed)
    values = later - 9 * between(500, 4000) + 8 * between(2000, 2020)
    streams, events = watched(entries, values[:3000])
    assert story(events) == ["down", "settled", "up", "settled"]
    assert [second(event.time) for event in events] == pytest.approx([500, 915, 2000, 2050], abs=20)
    assert streams.status()["off_baseline"] * entries[0].baseline.sigma == pytest.approx(-9, abs=3)

    streams, events = watched(entries, values)
    assert story(events[4:]) == ["up", "back_at_baseline"]
    assert streams.status()[["settled_since", "off_baseline"]].tolist() == [(0, 0)]


@pytest.mark.parametrize("seed", range(4))
def test_a_slow_drift_is_raised_before_each_move_and_never_called_back(seed):
    entries, later = calibrated(wandering, seed, later=40_000)
    values = later + np.linspace(0, 40, later.size)
    streams, events = watched(entries, values)
    assert not [e for e in events if e.reason == "back_at_baseline" and e.value > 4]
    sizes = [0, *(event.departure for event in events if event.event == "raised"), 40]
    assert max(np.diff(sizes)) < 12
    assert streams.status()["offset"] > 28


@pytest.mark.parametrize(
    ("noise", "options", "expected"),
    [
        (NOISES["independent"], {}, ["up"]),
        (NOISES["independent"], {"settle": "5m"}, ["up", "settled"]),
        (wandering, {"settle": "5m"}, ["up", "settled"]),
        (wandering, {"settle": "never"}, ["up"]),
        (wandering, {"freeze": True}, ["up"]),
    ],
)
def test_when_a_lasting_level_settles(noise, options, expected):
    entries, later = calibrated(noise, **options)
    events = run(entries, batch(later + 9 * between(500)))
    assert story(events) == expected
    assert all(800 <= second(event.time) <= 830 for event in events[1:])


def test_a_settled_steady_stream_finds_small_changes_there_and_its_way_back():
    entries, later = calibrated(NOISES["independent"], settle="10m")
    events = run(entries, batch(later + 6 * between(500, 4000) + 1.5 * between(2000, 2200)))
    assert story(events) == ["up", "settled", "up", "settled", "down", "back_at_baseline"]
    assert events[2].departure == pytest.approx(7.5, abs=1.5)


def test_a_reset_undoes_it():
    entries, later = calibrated(wandering)
    streams, _ = watched(entries, later[:1000] + 9)
    streams.apply_commands(Commands([Instruction("reset", "a", 1)]))
    assert streams.status()[["offset", "widening"]].tolist() == [(0, 1)]
    streams.apply(batch(later[1000:1010] + 9, start=1000))
    assert story(streams.take_events()) == ["up"]
