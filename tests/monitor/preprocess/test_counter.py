import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.clock import SECOND
from monitor.limits.expect import Counter
from monitor.preprocess.counter import looks_like_counter, rates
from monitor.testing.scoring.trials import calibrated
from monitor.testing.simulators.plant import START, at, batch, between, run
from tests.support.cases import behaviour


def test_a_meter_whose_rate_rises():
    _, [event] = behaviour("counter", counter=["kwh"])
    assert "2026-01-07T02:00" <= event.time < "2026-01-07T02:10"
    assert (event.direction, event.departure) == ("up", pytest.approx(0.3 * 300, rel=0.3))


def test_calibration_points_out_a_total():
    [found], _ = behaviour("counter")
    assert "--counter" in found.provenance.warnings[0]
    steps = np.random.default_rng(0).uniform(1, 2, 1000)
    assert looks_like_counter(steps.cumsum() % 200)
    assert not looks_like_counter(100 + (steps - 1.3).cumsum() * np.sign(np.sin(np.arange(1000))))
    assert not looks_like_counter(steps)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda total: total % 65536,
        lambda total: total - total[3000] * between(3000),
        lambda total: total * ~between(3000, 3001),
    ],
    ids=["rolls over", "is reset", "reads zero once"],
)
def test_a_total_that_falls_raises_nothing(spoil):
    entries, later = calibrated(lambda random, n: spoil(random.normal(50, 2, 6000).cumsum())[:n], counter=["a"])
    assert entries[0].baseline.mean == pytest.approx(50 * 3600, rel=0.01)
    assert not run(entries, batch(later))


def test_a_total_that_stops_is_a_process_alarm():
    entries, later = calibrated(lambda random, n: random.normal(50, 2, n).cumsum(), counter=["a"])
    [event] = run(entries, batch(np.minimum(later, later[500])))
    assert (event.event, event.direction, event.time) == ("raised", "down", at(501))


@given(st.lists(st.integers(0, 500), min_size=2, max_size=50), st.floats(0.01, 1000))
def test_a_constant_rate_is_found_at_any_pace(pauses, rate):
    seconds = np.cumsum(pauses)
    found = rates(Counter(per=1.0), 10.0, START + seconds * SECOND, rate * seconds)
    assert found[~np.isnan(found)] == pytest.approx(rate)
    assert not np.isnan(found[1:][np.diff(seconds) > 2]).any()
