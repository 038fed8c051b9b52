import pytest

from monitor.testing.simulators.plant import batch, entry, outcomes, run


def test_an_older_reading_is_late_and_an_equal_time_is_new():
    assert outcomes(batch([0] * 5, times=[1, 2, 2, 1.5, 3])) == {"applied": 4, "late": 1}
    assert outcomes(batch([0] * 3, times=[1, 2, 2], redelivered=True)) == {"applied": 2, "duplicate": 1}
    assert len({event.id for event in run([entry()], batch([9] * 3, times=[1, 1, 1]), signals=True)}) == 3


@pytest.mark.parametrize("times", [[1, 2, 9e6, 3, 4], [9e6, 1, 2, 3, 4], [1, 9e6, 9e6 + 1, 2, 3]])
def test_a_wild_future_time_does_not_make_the_rest_late(times):
    assert outcomes(batch([0] * 5, times=times)) == {"applied": 5}


def test_a_history_sent_twice_is_late_the_second_time():
    history = batch([0] * 40, times=[*range(20), *range(90_000, 90_020)])
    assert outcomes(history, history) == {"applied": 41, "late": 39}
