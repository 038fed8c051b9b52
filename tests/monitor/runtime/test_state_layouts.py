"""Stored state says how it is laid out, so that no reload or release mistakes one block for another."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.detectors.registry import register
from monitor.errors import InputError
from monitor.limits.file import read_limits
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.state.layouts import read_blocks
from monitor.runtime.streams import Streams
from monitor.testing.simulators.plant import at, batch, entry, story
from tests.monitor.oracle.running import load, stored
from tests.support.detectors import Band

SMALL = entry(product="A", episodes={})
LARGE = entry(product="B", spec="glr_sd", h=12.0, episodes={})


def of_product(values, start=0):
    return batch(values, start=start, products=["A"] * len(values))


@pytest.mark.parametrize(("before", "after"), [([SMALL], [SMALL, LARGE]), ([SMALL, LARGE], [SMALL])])
def test_a_reload_that_adds_or_removes_a_larger_product_leaves_a_running_episode_alone(before, after):
    values = np.random.default_rng(0).standard_normal(600) + 10 * ((np.arange(600) >= 100) & (np.arange(600) < 400))
    unbroken, reloaded = Streams(CompiledConfigs(before)), Streams(CompiledConfigs(before))
    unbroken.apply(of_product(values))
    reloaded.apply(of_product(values[:200]))
    reloaded = reloaded.with_limits(CompiledConfigs(after), 0.0)
    reloaded.apply(of_product(values[200:], 200))

    events = reloaded.take_events()
    assert events == unbroken.take_events()
    assert (story(events), events[1].change_time) == (["up", "back_at_baseline"], at(100))


def test_a_state_lists_its_blocks():
    streams = Streams(CompiledConfigs([entry(baseline={"ar": [0.5, 0.1]})]))
    streams.apply(batch([0.0]))
    blocks = read_blocks(streams.table["a"])
    assert {"clock", "episode", "0.stationary.state", "0.stationary.charts", "diagnosis"} <= blocks.keys()
    assert (blocks["lags"].version, len(blocks["lags"].content)) == (1, 16)


def band_in_alarm(kind):
    register(kind)
    charts = [kind().new_chart("band", h=4.0)]
    return CompiledConfigs([entry().model_copy(update={"charts": charts})])


def after_upgrade_of(kind):
    streams = Streams(band_in_alarm(Band))
    streams.apply(batch([0.0, 9.0, 9.0]))
    streams.take_events()
    try:
        upgraded = Streams(band_in_alarm(kind), streams.table)
    finally:
        register(Band)
    upgraded.apply(batch([9.0], start=3))
    return story(upgraded.take_events()), np.frombuffer(read_blocks(upgraded.table["a"])["0.band.count"].content, int)


def test_a_detector_migrates_its_own_blocks():
    class Wider(Band):
        state_version = 2

        def configure(self, setup):
            return {"limit": setup.charts[0].h, "count_at": setup.reserve("count", np.int64, 2)}

        def migrate_state(self, block, version, content):
            return content + bytes(8) if block == "count" else content

    events, counts = after_upgrade_of(Wider)
    assert (events, counts.tolist()) == ([], [4, 0])


def test_a_block_that_cannot_be_migrated_ends_the_episode_and_starts_the_stream_afresh():
    class Changed(Band):
        state_version = 2

    events, counts = after_upgrade_of(Changed)
    assert (events, counts.tolist()) == (["limits_changed", "up"], [1])


def test_a_newer_format_is_refused():
    with pytest.raises(InputError, match="format 3, written by a newer release"):
        Streams(CompiledConfigs([entry()]), {"a": bytearray(b"\3".ljust(400, b"\0"))})


@given(st.integers(0, 2500))
def test_a_state_that_was_cut_short_is_refused(length):
    streams = Streams(CompiledConfigs([entry()]))
    streams.apply(batch([0.0]))
    whole = streams.table["a"].rstrip(b"\0")
    with pytest.raises(InputError, match="not spcmon's"):
        Streams(streams.configs, {"a": whole[: min(length, len(whole) - 1)]})


def test_a_state_of_0_2_0_carries_on_where_the_upgrade_also_adds_a_larger_product(tmp_path):
    recording = load("wandering")
    (tmp_path / "limits.json").write_text(recording["limits"])
    entries = list(read_limits(tmp_path / "limits.json"))
    larger = [entry(each.stream, "glr_sd", 12.0, product="new") for each in entries]
    for cut in recording["workers"]["prompt"]["cuts"]:
        plain, added = (Streams(CompiledConfigs(each), stored(cut)[0]) for each in (entries, entries + larger))
        assert added.take_events() == []
        assert all(read_blocks(added.table[name]) == read_blocks(state) for name, state in plain.table.items())
        assert any(read_blocks(state)["segments"].content.strip(b"\0") for state in added.table.values())
