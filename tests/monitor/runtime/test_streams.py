from functools import cache
from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from monitor.readings import Outcome
from monitor.runtime.admission import Admission
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.testing.scoring.trials import NOISES, calibrated
from monitor.testing.simulators.plant import (
    START,
    at,
    autoregressive,
    batch,
    between,
    entry,
    kinds,
    outcomes,
    run,
    unescalated,
    wandering,
)
from monitor.times import parse_times

CORRELATED = {"ar": [0.8], "residual_sigma": 0.6}


@given(st.lists(st.integers(0, 900), max_size=6), st.integers(0, 5))
def test_saving_and_loading_anywhere_changes_no_event(cuts, seed):
    values = autoregressive(np.random.default_rng(seed), 0.8, 900) + 4.0 * (np.arange(900) % 450 < 100)
    configs = CompiledConfigs([entry(spec="glr_sd:window=50", h=8.0, on="residual", baseline=CORRELATED)])
    whole = Streams(configs)
    whole.apply(batch(values))
    table, events, edges = {}, [], [0, *sorted(cuts), 900]
    for start, stop in pairwise(edges):
        part = Streams(configs, {name: bytearray(state) for name, state in table.items()})
        part.apply(batch(values[start:stop], start=start))
        table.update(part.take_changes())
        events += part.take_events()
    assert len(events) >= 3
    assert events == whole.take_events()
    assert table == dict(whole.take_changes())


def test_unusable_values_are_skipped_and_never_read_as_zero():
    limits = [entry(mean=100.0)]
    values = [103, np.nan, 103, np.inf, 1e308, 0, 103, 0, 103]
    readings = batch(values, flaws=[0, 0, 0, 0, 0, Outcome.MISSING, 0, Outcome.BAD_QUALITY, 0])
    [event] = run(limits, readings)
    assert (event.time, event.statistic, event.change_time) == (at(8), 10.0, at(0))
    assert outcomes(readings) == {"applied": 4, "not_finite": 2, "out_of_range": 1, "missing": 1, "bad_quality": 1}


def test_streams_beyond_the_limit_and_without_limits_are_counted_and_told_once():
    told = []
    streams = Streams(CompiledConfigs([entry("s*")]), admission=Admission(2, lambda *refusal: told.append(refusal)))
    for name in ["s1", "s2", "s3", "x", "s3", "x", "s1"]:
        streams.apply(batch([0], name))
    assert told == [("s3", Outcome.TOO_MANY_STREAMS), ("x", Outcome.NO_LIMITS)]
    assert list(streams.table) == ["s1", "s2"]
    assert streams.outcomes[[Outcome.APPLIED, Outcome.TOO_MANY_STREAMS, Outcome.NO_LIMITS]].tolist() == [3, 2, 2]


@cache
def learner(name):
    make, options = {
        "wandering": (wandering, {}),
        "steady": (NOISES["AR(1) 0.9"], {"settle": "5m", "smallest_change": 1.0}),
        "unproven": (NOISES["independent"], {"baseline": 600}),
        "counter": (lambda random, n: np.cumsum(20 + wandering(random, n)), {"counter": ["a"]}),
    }[name]
    return CompiledConfigs(calibrated(make, **options)[0]), make


@given(
    st.sampled_from(["wandering", "steady", "unproven", "counter"]),
    st.lists(st.tuples(st.integers(0, 2999), st.sampled_from([0.6, -3, 9, -30, 1e9])), max_size=6),
    st.lists(st.integers(0, 3000), max_size=5),
)
def test_what_is_learned_is_stored_and_every_episode_is_cleared_once(name, steps, cuts):
    configs, make = learner(name)
    values = make(np.random.default_rng(1), 3000) + sum(size * between(start, length=3000) for start, size in steps)
    whole, table, events = Streams(configs, updates=True), {}, []
    whole.apply(batch(values))
    for start, stop in pairwise([0, *sorted(cuts), 3000]):
        part = Streams(configs, {name: bytearray(state) for name, state in table.items()}, updates=True)
        part.apply(batch(values[start:stop], start=start))
        table.update(part.take_changes())
        events += part.take_events()
    assert events == whole.take_events()
    assert table == dict(whole.take_changes())
    assert len({event.id for event in events}) == len(events)
    events = [event for event in events if event.event != "updated"]
    plain = Streams(configs)
    plain.apply(batch(values))
    assert events == unescalated(plain.take_events())
    assert kinds(events) == (["raised", "cleared"] * len(events))[: len(events)]
    assert [event.episode for event in events[1::2]] == [event.id for event in events[:-1:2]]


@given(
    st.sampled_from(["wandering", "steady", "unproven", "counter"]),
    st.lists(
        st.tuples(
            st.sampled_from([0.0, 1e-300, 3.0, -40.0, 1e8, 1e30, -1e30, np.nan]),
            st.sampled_from([0.0, 1.0, 1e4]),
            st.sampled_from([0, 1, 100_000]),
            st.sampled_from([1, 2, 9, 70, 500]),
        ),
        min_size=1,
        max_size=8,
    ),
)
def test_any_readings_give_events_whose_ranges_hold_their_estimates(name, stretches):
    levels, noises, paces = (
        np.repeat(column, [each[3] for each in stretches]) for column in list(zip(*stretches, strict=True))[:3]
    )
    values = levels + noises * np.random.default_rng(0).standard_normal(levels.size)
    streams = Streams(learner(name)[0], updates=True)
    streams.apply(batch(values, times=np.cumsum(paces)))
    for event in streams.take_events():
        assert not {"nan", "inf", "None"} & set(event.summary.replace(";", "").split())
        if event.change_time_range:
            assert START <= parse_times([event.change_time])[0] <= parse_times([event.time])[0]
            for part in ("departure", "shift", "drift"):
                low, high = getattr(event, f"{part}_range")
                assert low <= getattr(event, part) <= high
