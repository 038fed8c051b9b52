"""The limits on change widen while a stream is noisy."""

import numpy as np

from monitor.testing.scoring.trials import calibrated
from monitor.testing.simulators.plant import autoregressive, batch, between, run


def swinging(random, length, noise=0.1):
    return (
        autoregressive(random, 0.9999, length)
        + np.sin(np.arange(length) / 900)
        + noise * random.standard_normal(length)
    )


def alarms(entry, values):
    return [event.chart for event in run([entry], batch(values)) if event.event == "raised"]


def only_change(entry):
    """A spread that stays beyond its limit would open one episode for the whole gust."""
    spread = entry.charts[2].model_copy(update={"h": 10.0})
    return entry.model_copy(update={"charts": [*entry.charts[:2], spread]})


def test_a_gust_raises_fewer_changes_and_a_step_in_a_calm_is_still_raised():
    [entry], _ = calibrated(swinging, without=["spike"])
    fixed = entry.model_copy(update={"learning": entry.learning.model_copy(update={"most_for_gusts": None})})
    gust = 0.1 + 0.15 * np.sin(np.linspace(0, np.pi, 1500))
    runs = [entry.baseline.mean + gust * np.random.default_rng(seed).standard_normal(1500) for seed in range(20)]
    now, without = (sum(len(alarms(each, values)) for values in runs) for each in map(only_change, (entry, fixed)))
    assert without >= 10
    assert now <= without / 2
    calm = entry.baseline.mean + 0.1 * np.random.default_rng(0).standard_normal(400)
    assert alarms(entry, calm + 0.9 * between(300, length=400))[:1] == ["change"]


def test_a_lasting_rise_in_the_noise_is_still_raised():
    [entry], _ = calibrated(swinging)
    noise = np.linspace(0.1, 0.4, 3000) * np.random.default_rng(0).standard_normal(3000)
    assert "spread" in alarms(entry, entry.baseline.mean + noise)
