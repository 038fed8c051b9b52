from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from monitor.clock import SECOND
from monitor.history.series import History, Series
from monitor.preprocess.cycle import fit_cycle
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.testing.scoring.trials import limits
from monitor.testing.simulators.plant import autoregressive, between, story
from monitor.times import parse_times
from monitor.zones import clock_changes
from tests.support.cases import behaviour


def plant_clock(first_day, days, zone="Europe/Berlin"):
    """Every ten minutes: the times, and the hour and the weekday on the plant's clocks."""
    times = parse_times([first_day])[0] + 600 * SECOND * np.arange(144 * days)
    local = pl.Series(times).cast(pl.Datetime("ns", "UTC")).dt.convert_time_zone(zone).dt
    return times, local.hour().to_numpy(), local.weekday().to_numpy()


def shifts(first_day, days, weekends=True, fault=0.0):
    times, hour, weekday = plant_clock(first_day, days)
    working = (hour >= 6) & (hour < 22) & (weekends | (weekday < 6))
    values = 20 + 30 * working + np.random.default_rng(days).standard_normal(times.size) + fault
    return History({"a": Series(times, values, np.zeros(times.size, np.uint8))}, [], timezone="Europe/Berlin")


def test_a_rise_under_a_daily_swing_is_raised_and_never_called_back():
    entries, [event] = behaviour("cycle")
    assert entries[0].cycle.period == "1d"
    assert (event.event, event.time[:13], event.departure) == ("raised", "2026-01-26T00", pytest.approx(10, abs=2))


@pytest.mark.parametrize(("baseline", "later"), [("2026-02-01", "2026-03-22"), ("2026-03-20", "2026-10-18")])
def test_a_profile_follows_summer_time(baseline, later):
    normal = shifts(baseline, 28)
    configs = CompiledConfigs(limits(normal, "1y"))
    assert not replay(shifts(later, 14), configs).events
    assert story(replay(shifts(later, 14, fault=3.0 * between(1500, length=2016)), configs).events) == ["up"]
    in_utc = CompiledConfigs(limits(replace(shifts("2026-02-01", 28), timezone=None), "1y"))
    assert replay(shifts("2026-03-22", 14), in_utc).events


def test_weekends_make_it_weekly():
    [found] = entries = limits(shifts("2026-01-05", 42, weekends=False), "1y")
    assert found.cycle.period == "7d"
    assert not replay(shifts("2026-03-18", 21, weekends=False), CompiledConfigs(entries)).events
    assert limits(shifts("2026-01-05", 42))[0].cycle.period == "1d"


def test_the_choice_can_be_overridden():
    history = shifts("2026-01-05", 21)
    assert [limits(history, cycle=c)[0].cycle.period for c in ("1d", "7d")] == ["1d", "7d"]
    assert limits(history, cycle="none")[0].cycle is None


@pytest.mark.parametrize("phi", [0, 0.9, 0.995])
def test_a_stream_that_only_wanders_has_no_cycle(phi):
    random, times = np.random.default_rng(0), plant_clock("2026-01-05", 10)[0]
    assert not any(fit_cycle(times, autoregressive(random, phi, times.size), "UTC", "auto") for _ in range(20))


def test_one_upset_does_not_stay_in_the_profile():
    times = plant_clock("2026-01-05", 14)[0]
    values = 10 * np.sin(2 * np.pi * np.arange(times.size) / 144) + np.random.default_rng(0).standard_normal(times.size)
    clean, upset = (fit_cycle(times, values + 500 * between(700, stop, times.size), "UTC", "1d") for stop in (0, 703))
    assert np.abs(clean.unseen - upset.unseen).max() < 1


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "Asia/Kolkata"])
def test_the_clock_changes_agree_with_another_library(zone):
    times = parse_times(["2019-01-01"])[0] + 1800 * SECOND * np.arange(48 * 365 * 3)
    local = pl.Series(times).cast(pl.Datetime("ns", "UTC")).dt.convert_time_zone(zone).dt.replace_time_zone(None)
    starts, offsets = np.array(clock_changes(zone)).T
    assert (times + offsets[np.searchsorted(starts, times, "right") - 1] == local.cast(pl.Int64).to_numpy()).all()


def test_stand_in_times_get_no_cycle():
    history = shifts("2000-01-01", 21)
    assert limits(history)[0].cycle is None
