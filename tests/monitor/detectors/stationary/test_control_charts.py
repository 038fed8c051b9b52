import numpy as np

from monitor.testing.simulators.plant import at, batch, entry, run


def test_the_change_is_dated_exactly_across_a_pause():
    times = [*range(30), *range(5000, 5030)]
    [event] = run([entry(h=12.0)], batch([0] * 22 + [1.5] * 38, times=times))
    assert (event.change_time, event.time) == (at(22), at(5004))


def test_the_change_is_dated_closely_on_an_irregular_stream():
    times = np.cumsum(np.random.default_rng(1).exponential(1.0, 300)).round(3)
    [event] = run([entry(h=10.0)], batch([0] * 200 + [0.7] * 100, times=times))
    assert at(times[194]) <= event.change_time <= at(times[206])


def test_signals_restart_the_charts_and_only_the_first_is_raised():
    readings = batch([3.0] * 12)
    assert [event.time for event in run([entry()], readings, signals=True)] == [at(3), at(7), at(11)]
    assert [event.event for event in run([entry()], readings)] == ["raised"]
