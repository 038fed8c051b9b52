import numpy as np
import pytest

from monitor.testing.scoring.trials import calibrated, history_of, limits
from monitor.testing.simulators.plant import batch, between, kinds, run, second, story, unescalated, wandering
from tests.support.cases import behaviour

FAULTS = {
    "a wild reading": (1e6 * between(500, 501), ["up", "back_at_baseline"], [500, 502]),
    "a pulse": (8 * between(500, 700), ["up", "back_at_baseline"], [500, 730]),
    "a further step": (8 * between(500) + 6 * between(700), ["up", "superseded", "up", "settled"], [500, 700, 700]),
    "a burst": (8 * between(500) + 9 * between(700, 705), ["up", "superseded", "up", "settled"], [500, 700, 700]),
    "half a return": (12 * between(500) - 6 * between(700), ["up", "settled"], [500]),
    "a reversal": (8 * between(500, 700) - 8 * between(700, 900), ["up", "superseded", "down", "back_at_baseline"], []),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("seed", range(3))
def test_what_happens_during_an_episode(seed, fault):
    entries, later = calibrated(wandering, seed)
    added, expected, times = FAULTS[fault]
    events = unescalated(run(entries, batch((later + added)[:2500])))
    assert story(events) == expected
    assert [second(event.time) for event in events[: len(times)]] == pytest.approx(times, abs=3)


def test_a_train_of_spikes_on_a_moved_level_is_no_flood():
    entries, later = calibrated(wandering)
    spikes = 6 * (np.arange(6000) % 45 == 0) * between(600, 1400)
    assert 2 <= kinds(run(entries, batch(later + 9 * between(500) + spikes))).count("raised") <= 6


def test_noise_that_doubles_and_more_is_raised_by_the_spread():
    entries, later = calibrated(lambda random, n: random.uniform(-1, 1, n), model="wandering")
    events = run(entries, batch(np.where(between(500, 800), 1.9 * (-1) ** np.arange(6000), later)))
    assert (events[0].chart, events[-1].reason) == ("spread", "back_at_baseline")
    assert second(events[0].time) < 540 < 800 < second(events[-1].time) < 870


def test_a_constant_raises_any_change():
    for options in ({}, {"target": 0.0}, {"target": 0.0, "sigma": 0.001}, {"chart": ["cusum"]}):
        _, [event] = behaviour("zero", **options)
        assert (event.event, event.time, event.departure) == ("raised", "2026-01-27T22:00:00Z", pytest.approx(5))
    values = 7.0 + 2 * between(500, 510) + between(1000, 3000)
    told = story(run(limits(history_of(a=np.full(500, 7.0))), batch(values)))
    assert told == ["up", "back_at_baseline", "up", "settled", "down", "back_at_baseline"]
