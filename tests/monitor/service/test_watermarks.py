from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.assets.assets import RowSpans
from monitor.clock import SECOND
from monitor.decoders.contract import Unreadable
from monitor.preprocess.waiting import Waiting
from monitor.readings import Readings
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.ordering.horizons import SourceProgress, stream_horizons
from monitor.service.repartition.forwarder import Forwarder, Partitioner
from monitor.service.repartition.records import decode_forwarded
from monitor.service.repartition.watermarks import SourceClock, Watermark
from monitor.testing.simulators.plant import START, batch, entry, member

A, B = ("t", 0), ("t", 1)


def horizon(*sources, arrived=100.0, newest=30):
    """In seconds, for a stream whose readings from 10 on have all arrived at one moment."""
    waiting = Waiting.of(batch(np.zeros(newest - 9), start=10), np.zeros(newest - 9, int), arrived).rows
    progress = [SourceProgress(mark.time, mark.caught_up) for mark in sources]
    [found] = stream_horizons(waiting, progress, 5.0, RowSpans(np.zeros(1, int), np.zeros(1)))
    return found if found < 0 else (found - START) // SECOND


def reached(seconds, **moments):
    return Watermark(START + seconds * SECOND, **moments)


def test_the_slowest_partition_sets_the_horizon():
    assert horizon(reached(500), reached(17)) == 12
    assert horizon(reached(500), Watermark()) == -1


def test_no_partition_releases_what_the_streams_own_times_do_not():
    assert horizon(reached(500), reached(10**6), newest=19) == 14


@pytest.mark.parametrize("slow", [Watermark, partial(reached, -3600)])
def test_an_idle_or_slow_partition_holds_a_reading_only_for_the_delay(slow):
    assert horizon(reached(19), slow(caught_up=104.0)) == -1
    assert horizon(reached(19), slow(caught_up=105.0)) == 14
    assert horizon(reached(19, caught_up=105.0), slow(caught_up=105.0)) == 30


def test_a_partition_that_caught_up_long_ago_releases_nothing_new():
    """Its worker may have died, with a backlog behind it."""
    assert horizon(reached(500, caught_up=200.0), reached(0, caught_up=50.0)) == -1


def test_neither_wild_times_nor_tags_without_limits_move_the_watermark():
    clock, configs = SourceClock(5.0), CompiledConfigs([entry()])
    clock.take(batch([0, 0, 0, 0], times=[2, 3, 10**7, 10**7]), 4, configs)
    clock.take(batch([0, 0], "unknown", times=[-3600, 7200]), 6, configs)
    clock.take(batch([0], times=[100 * 365 * 86400]), 7, configs)
    assert clock.watermark(False).time == START + 2 * SECOND


def forwarder(max_bytes=500_000):
    configs = CompiledConfigs([member("a"), member("b"), entry("*")])
    return Forwarder(A, Partitioner(4, lambda: configs), max_bytes)


def test_the_partitions_of_streams_and_assets_never_change():
    configs = CompiledConfigs([member("a"), member("b"), entry("*")])
    assert Partitioner(12, lambda: configs).partitions_of(["a", "b", "pump", "line1.oven.temp"]).tolist() == [
        1,
        1,
        1,
        5,
    ]


def test_a_partition_waits_only_for_one_that_has_a_backlog():
    own, mark = forwarder(), reached(200_000)
    own.add(batch(np.zeros(150_000)), 100.0, mark)
    assert own.is_far_ahead(mark, {A: Watermark(), B: reached(10, caught_up=99.0)})
    assert not own.is_far_ahead(mark, {A: Watermark(), B: reached(10, caught_up=101.0)})


@given(
    st.lists(
        st.tuples(st.text(min_size=1), st.integers(0, 2**62), st.floats(allow_nan=False), st.none() | st.text()),
        min_size=1,
    )
)
def test_forwarded_readings_arrive_whole_and_in_order(sent):
    names, times, values, products = map(list, zip(*sent, strict=True))
    own = forwarder(300)
    own.add(
        Readings(names, np.array(times), np.array(values), np.ones(len(sent), np.uint8), None, products, True),
        0.0,
        Watermark(),
    )
    found = []
    for _, content in own.take(Watermark()):
        each = decode_forwarded(content, "t").readings()
        found += zip(each.streams, each.times.tolist(), each.values.tolist(), each.products or (), strict=True)
        assert (each.redelivered and each.flaws.all()) or not len(each)
    assert sorted(found, key=lambda row: row[0]) == sorted(sent, key=lambda row: row[0])


@given(st.binary())
def test_anything_else_is_unreadable(content):
    with pytest.raises(Unreadable):
        decode_forwarded(content, "t")
