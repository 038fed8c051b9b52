import pytest

from monitor.testing.simulators.plant import at, batch, entry, run

CORRELATED = {"ar": [0.8], "residual_sigma": 0.6}


def test_a_residual_chart_reports_the_shift_of_the_level():
    readings = batch([0] * 10 + [4] * 40)
    event, *_ = run([entry(h=14.0, on="residual", baseline=CORRELATED)], readings, signals=True)
    assert (event.change_time, event.shift) == (at(10), pytest.approx(4.0))


def test_after_a_long_gap_the_autoregression_starts_afresh():
    limits = [entry(on="residual", baseline={"ar": [0.99], "residual_sigma": 0.14}, sensor={"gap": 10.0})]
    values = [1.5] * 3 + [-1.5] * 3
    assert run(limits, batch(values, times=[0, 1, 2, 3, 4, 5]))
    assert not run(limits, batch(values, times=[0, 1, 2, 300, 301, 302]))
