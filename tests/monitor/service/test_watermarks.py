import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.clock import SECOND
from monitor.core.blocks import NEVER
from monitor.decoders.contract import Unreadable
from monitor.preprocess.waiting import Waiting
from monitor.readings import Readings
from monitor.runtime.configs import CompiledConfigs
from monitor.service.repartition.forwarder import Forwarder, Partitioner
from monitor.service.repartition.records import decode_forwarded
from monitor.service.repartition.watermarks import SourceClock, Watermark, Watermarks
from monitor.testing.simulators.plant import START, batch, entry, member

A, B = ("t", 0), ("t", 1)


def horizon(first, second, arrived=100.0):
    """In seconds, for readings at 10 to 19."""
    marks = Watermarks([A, B], 5.0)
    marks.of = {A: first, B: second}
    found = marks.horizon(Waiting.of(batch(np.zeros(10), start=10), np.zeros(10, int), arrived).rows)
    return found if found == NEVER else max(found - START, -SECOND) // SECOND


def reached(seconds, **moments):
    return Watermark(START + seconds * SECOND, **moments)


def test_the_slowest_partition_sets_the_horizon():
    assert horizon(reached(500), reached(17)) == 12
    assert horizon(reached(500), Watermark()) == -1


def test_an_idle_partition_holds_a_reading_only_for_the_delay():
    assert horizon(reached(19), Watermark(idle_at=104.0)) == 9
    assert horizon(reached(19), Watermark(idle_at=105.0)) == 14
    assert horizon(reached(19, idle_at=105.0), Watermark(idle_at=105.0)) == NEVER


def test_an_old_word_of_idleness_releases_nothing_new():
    """Its worker may have died, with a backlog behind it."""
    assert horizon(reached(500), reached(0, idle_at=50.0)) == 9


def test_one_wild_time_does_not_move_the_watermark():
    clock = SourceClock(5.0)
    clock.take(batch([0, 0, 0], times=[1, 2, 10**7]), 3)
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
