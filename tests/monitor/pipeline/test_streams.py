from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.errors import InputError
from monitor.pipeline.plans import Plans
from monitor.pipeline.roster import Roster
from monitor.pipeline.streams import Streams
from monitor.readings import Outcome
from tests.support.plant import at, autoregressive, batch, entry, run

CORRELATED = {"ar": [0.8], "residual_sigma": 0.6}


def outcomes(*batches, entries=None):
    streams = Streams(Plans(entries or [entry(sensor={"interval": 1.0})]))
    for readings in batches:
        streams.apply(readings)
    return {outcome.label: streams.outcomes[outcome] for outcome in Outcome if streams.outcomes[outcome]}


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


def test_the_change_is_dated_exactly_across_a_pause():
    times = [*range(30), *range(5000, 5030)]
    [event] = run([entry(h=12.0)], batch([0] * 22 + [1.5] * 38, times=times))
    assert (event.change_time, event.time) == (at(22), at(5004))


def test_the_change_is_dated_closely_on_an_irregular_stream():
    times = np.cumsum(np.random.default_rng(1).exponential(1.0, 300)).round(3)
    [event] = run([entry(h=10.0)], batch([0] * 200 + [0.7] * 100, times=times))
    assert at(times[194]) <= event.change_time <= at(times[206])


def test_a_residual_chart_reports_the_shift_of_the_level():
    [event] = run([entry(h=14.0, on="residual", baseline=CORRELATED)], batch([0] * 10 + [4] * 40))
    assert (event.change_time, event.shift) == (at(10), pytest.approx(4.0))


def test_a_subgroups_mean_has_a_smaller_sigma():
    assert not run([entry(h=4.0)], batch([1.5] * 3))
    [event] = run([entry(h=4.0)], batch([1.5] * 3, sizes=np.full(3, 4.0)))
    assert (event.time, event.shift) == (at(1), pytest.approx(1.5))


def test_signals_restart_the_charts_and_only_the_first_is_raised():
    readings = batch([3.0] * 12)
    assert [event.time for event in run([entry()], readings, signals=True)] == [at(3), at(7), at(11)]
    assert [event.event for event in run([entry()], readings)] == ["raised"]


@given(st.lists(st.integers(0, 900), max_size=6), st.integers(0, 5))
def test_saving_and_loading_anywhere_changes_no_event(cuts, seed):
    values = autoregressive(np.random.default_rng(seed), 0.8, 900) + 4.0 * (np.arange(900) % 450 < 100)
    plans = Plans([entry(spec="glr_sd:window=50", h=8.0, on="residual", baseline=CORRELATED)])
    whole = Streams(plans)
    whole.apply(batch(values))
    table, events, edges = {}, [], [0, *sorted(cuts), 900]
    for start, stop in pairwise(edges):
        part = Streams(plans, {name: bytearray(state) for name, state in table.items()})
        part.apply(batch(values[start:stop], start=start))
        table.update(part.take_changes())
        events += part.take_events()
    assert len(events) >= 3
    assert events == whole.take_events()
    assert table == dict(whole.take_changes())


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


def test_unusable_values_are_skipped_and_never_read_as_zero():
    limits = [entry(mean=100.0)]
    values = [103, np.nan, 103, np.inf, 1e308, 0, 103, 0, 103]
    readings = batch(values, flaws=[0, 0, 0, 0, 0, Outcome.MISSING, 0, Outcome.BAD_QUALITY, 0])
    [event] = run(limits, readings)
    assert (event.time, event.statistic, event.change_time) == (at(8), 10.0, at(0))
    assert outcomes(readings) == {"applied": 4, "not_finite": 2, "out_of_range": 1, "missing": 1, "bad_quality": 1}


def test_streams_beyond_the_limit_and_without_limits_are_counted_and_told_once():
    told = []
    streams = Streams(Plans([entry("s*")]), roster=Roster(2, lambda *refusal: told.append(refusal)))
    for name in ["s1", "s2", "s3", "x", "s3", "x", "s1"]:
        streams.apply(batch([0], name))
    assert told == [("s3", Outcome.TOO_MANY_STREAMS), ("x", Outcome.NO_LIMITS)]
    assert list(streams.table) == ["s1", "s2"]
    assert streams.outcomes[[Outcome.APPLIED, Outcome.TOO_MANY_STREAMS, Outcome.NO_LIMITS]].tolist() == [3, 2, 2]


def test_state_of_a_newer_release_is_refused():
    with pytest.raises(InputError, match="newer release"):
        Streams(Plans([entry()]), {"a": bytearray([2]) + bytes(503)})
