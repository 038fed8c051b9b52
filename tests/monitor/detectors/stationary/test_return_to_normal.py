import numpy as np
import pytest

from monitor.testing.scoring.trials import history_of, limits
from monitor.testing.simulators.plant import at, autoregressive, batch, entry, kinds, run, unescalated


@pytest.mark.parametrize(
    ("phi", "shift"), [(0, 0.6), (0, 1), (0, -8), (0.5, 1.5), (0.9, 2), (0.9, -6), (0.98, 3), (0.98, 8)]
)
@pytest.mark.slow
def test_a_lasting_shift_is_one_episode_that_ends_once_the_process_is_back(phi, shift):
    for seed in range(5):
        random = np.random.default_rng(seed)
        entries = limits(history_of(a=autoregressive(random, phi, 5000)), "1000000", chart=["glr_sd:window=100"])
        lasting = (np.arange(13_000) >= 500) & (np.arange(13_000) < 10_500)
        events = unescalated(run(entries, batch(autoregressive(random, phi, lasting.size) + shift * lasting)))
        assert kinds(events) == ["raised", "cleared"]
        raised, cleared = events
        assert at(500) <= raised.time < at(1500)
        assert at(10_500) < cleared.time < at(10_700 + 1500 * phi)
        assert (cleared.episode, cleared.reason, cleared.direction) == (raised.id, "back_at_baseline", raised.direction)


@pytest.mark.parametrize("shift", [0.15, 0.2, 0.25, 0.3, 0.4])
def test_a_borderline_stream_does_not_chatter(shift):
    limits = [entry(spec="glr_sd", h=12.0, false_alarm={"every_readings": 20_000.0})]
    readings = batch(np.random.default_rng(0).standard_normal(50_000) + shift)
    assert len(run(limits, readings, signals=True)) > 30
    assert kinds(run(limits, readings)).count("raised") <= 5


def test_more_noise_keeps_its_episode_open():
    noise = np.random.default_rng(0).standard_normal(3000) * np.repeat([1, 2.5, 1], 1000)
    events = run([entry(spec="variance_cusum:ratio=2", h=12.0)], batch(noise))
    assert kinds(events) == ["raised", "cleared"]
    assert events[1].time > at(2000)
