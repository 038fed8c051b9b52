import numpy as np
import pytest

from monitor.testing.simulators.plant import at, batch, entry, run


def test_a_signal_gives_its_charts_own_fit_in_the_streams_own_units():
    line = 100 + 2 * (1.0 + 0.25 * (np.arange(12) + 0.5))
    readings = batch([100] * 19 + [96, *line], times=np.arange(32) * 60)
    event, *_ = run([entry(spec="glr_sd", h=20.0, mean=100.0, sigma=2.0)], readings, signals=True)
    assert (event.event, event.direction) == ("signal", "up")
    assert event.change_time == at(20 * 60)
    assert (event.shift, event.drift) == pytest.approx((2.0, 0.5 * 60))
    assert event.departure == pytest.approx(event.value - 100)


@pytest.mark.parametrize("spec", ["glr_sd", "glr_s", "glr_d", "cusum"])
def test_the_departure_of_a_noisy_step_is_near_its_size(spec):
    limits, steps = [entry(spec=spec, h=12.0, sigma=3.0)], np.repeat([0, -2], 50)
    noise = np.random.default_rng(0).standard_normal((40, 100))
    departures = [run(limits, batch(3 * (row + steps)), signals=True)[0].departure for row in noise]
    assert max(departures) < 0
    assert -9 < np.median(departures) < -6  # estimates at a signal lean high
