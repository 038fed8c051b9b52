import numpy as np
import pytest

from tests.support.plant import at, batch, entry, run


def test_an_event_gives_the_change_in_the_streams_own_units():
    line = 100 + 2 * (1.0 + 0.25 * (np.arange(12) + 0.5))
    readings = batch([100] * 19 + [96, *line], times=np.arange(32) * 60)
    [event] = run([entry(spec="glr_sd", h=20.0, mean=100.0, sigma=2.0, specification={"upper": 130.0})], readings)
    assert (event.event, event.direction, event.episode) == ("raised", "up", event.id)
    assert event.change_time == at(20 * 60)
    assert (event.shift, event.drift) == pytest.approx((2.0, 0.5 * 60))
    assert event.departure == pytest.approx(event.value - 100)
    assert event.crossing_time == at((19.5 + 56) * 60)


@pytest.mark.parametrize("spec", ["glr_sd", "glr_s", "glr_d", "cusum"])
def test_the_departure_of_a_noisy_step_is_near_its_size(spec):
    limits, steps = [entry(spec=spec, h=12.0, sigma=3.0)], np.repeat([0, -2], 50)
    noise = np.random.default_rng(0).standard_normal((40, 100))
    departures = [run(limits, batch(3 * (row + steps)))[0].departure for row in noise]
    assert max(departures) < 0
    assert -9 < np.median(departures) < -6  # estimates at a signal lean high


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
