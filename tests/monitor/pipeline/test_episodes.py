from collections import Counter

import numpy as np
import pytest

from tests.support.plant import at, autoregressive, batch, entry, run
from tests.support.trials import history_of, limits


def kinds(events):
    return [event.event for event in events]


@pytest.mark.parametrize(
    ("phi", "shift"), [(0, 0.6), (0, 1), (0, -8), (0.5, 1.5), (0.9, 2), (0.9, -6), (0.98, 3), (0.98, 8)]
)
def test_a_lasting_shift_is_one_episode_that_ends_once_the_process_is_back(phi, shift):
    for seed in range(5):
        random = np.random.default_rng(seed)
        entries = limits(history_of(a=autoregressive(random, phi, 5000)), "1000000", chart=["glr_sd:window=100"])
        lasting = (np.arange(13_000) >= 500) & (np.arange(13_000) < 10_500)
        events = run(entries, batch(autoregressive(random, phi, lasting.size) + shift * lasting))
        assert kinds(events) == ["raised", "cleared"]
        raised, cleared = events
        assert at(500) <= raised.time < at(1500)
        assert at(10_500) < cleared.time < at(10_700 + 1500 * phi)
        assert (cleared.episode, cleared.reason, cleared.direction) == (raised.id, "back_at_baseline", raised.direction)


@pytest.mark.parametrize("shift", [0.15, 0.2, 0.25, 0.3, 0.4])
def test_a_borderline_stream_does_not_flap(shift):
    limits = [entry(spec="glr_sd", h=12.0, false_alarm={"every_readings": 20_000.0})]
    readings = batch(np.random.default_rng(0).standard_normal(50_000) + shift)
    assert len(run(limits, readings, signals=True)) > 30
    assert kinds(run(limits, readings)).count("raised") <= 5


def test_more_noise_keeps_its_episode_open():
    noise = np.random.default_rng(0).standard_normal(3000) * np.repeat([1, 2.5, 1], 1000)
    events = run([entry(spec="variance_cusum:ratio=2", h=12.0)], batch(noise))
    assert kinds(events) == ["raised", "cleared"]
    assert events[1].time > at(2000)


def test_a_drift_is_forecast_to_leave_the_specification():
    found = []
    for seed in range(60):
        values = 50 + np.random.default_rng(seed).standard_normal(400) + 0.02 * np.maximum(np.arange(400) - 99, 0)
        [event] = run(
            [entry(spec="glr_sd", h=17.0, mean=50.0, specification={"lower": 40.0, "upper": 60.0})], batch(values)
        )
        found.append(event.crossing_time)
    forecasts = sorted(filter(None, found))
    assert len(forecasts) >= 50
    assert at(450) < forecasts[len(forecasts) // 2] < at(750)  # the truth is 599


def test_a_changeover_picks_the_products_limits_and_raises_nothing():
    entries = [entry(product="A", on="residual", baseline={"ar": [0.5]}), entry(product="B", spec="glr_sd", mean=50.0)]
    products = ["A"] * 3 + ["B"] * 3 + ["A"] * 3 + ["C"]
    assert not run(entries, batch([3, 3, 3, 50, 50, 50, 3, 3, 3, 99], products=products))

    events = run(entries, batch([60, 60, 0, 0], products=["B", "B", "A", "A"]))
    assert [(event.event, event.product, event.reason) for event in events] == [
        ("raised", "B", None),
        ("cleared", "B", "product_changed"),
    ]
    assert Counter(event.limits_version for event in events) == {entries[1].version: 2}


def test_an_entry_without_a_product_serves_the_others():
    [event] = run([entry(product="A", mean=9.0), entry()], batch([9, 9], products=["A", "Z"]))
    assert (event.product, event.time) == ("Z", at(1))
