import numpy as np
import pytest

from monitor.testing.simulators.plant import autoregressive, batch, between, entry, run, second, story


def long_memory(phi):
    baseline = {"ar": [phi], "residual_sigma": float(np.sqrt(1 - phi**2))}
    return [entry(spec="glr_sd", h=18.0, on="residual", baseline=baseline, episodes={})]


@pytest.mark.parametrize("phi", [0.9, 0.98, 0.999])
@pytest.mark.parametrize("length", [1, 300])
def test_the_return_to_normal_comes_soon_however_strong_the_autocorrelation(phi, length):
    delays = []
    for seed in range(20):
        values = autoregressive(np.random.default_rng(seed), phi, 6000) + 8 * between(500, 500 + length)
        raised, cleared = run(long_memory(phi), batch(values))[:2]
        assert story([raised, cleared]) == ["up", "back_at_baseline"]
        delays.append(second(cleared.time) - 500 - length)
    assert min(delays) >= 20
    assert np.quantile(delays, 0.9) <= 60
