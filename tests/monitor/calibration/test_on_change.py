from dataclasses import replace

import numpy as np
import pytest

from monitor.calibration.baseline.on_change import streams_sent_on_change
from monitor.calibration.options import CalibrationOptions
from monitor.clock import SECOND
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.testing.scoring.trials import history_of, limits
from monitor.testing.simulators.dead_band import through_dead_band
from monitor.testing.simulators.plant import START, autoregressive, second, unescalated, wandering

LENGTH = 4000
PROCESSES = {
    "independent": lambda random: random.standard_normal(LENGTH),
    "correlated": lambda random: autoregressive(random, 0.95, LENGTH),
    "wandering": lambda random: wandering(random, LENGTH),
    "rounded": lambda random: autoregressive(random, 0.9, LENGTH).round(),
    "a total": lambda random: np.cumsum(random.normal(5, 0.2, LENGTH)),
}


def grids(history, **options):
    return streams_sent_on_change(history, CalibrationOptions(**options))


def made(process, seed=0):
    return history_of(a=PROCESSES[process](np.random.default_rng(seed)))


@pytest.mark.parametrize(
    ("process", "band", "heartbeat"),
    [
        ("independent", 0.25, None),
        ("correlated", 0.25, None),
        ("correlated", 1.0, 30),
        ("wandering", 1.0, None),
        ("rounded", 0, 10),
    ],
)
def test_a_dead_band_is_recognised_with_its_scan_period(process, band, heartbeat):
    for seed in range(10):
        grid = grids(through_dead_band(made(process, seed), band, heartbeat))["a"]
        assert (grid.step, grid.dead_band) == (1.0, pytest.approx(band or 1, rel=0.25))


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("share", [1.0, 0.7, 0.2, 0.02])
def test_an_uneven_pace_alone_is_not(process, share):
    for seed in range(25):
        history = made(process, seed)
        kept = np.random.default_rng(seed).random(LENGTH) < share
        assert grids(replace(history, streams={"a": history.streams["a"][kept]})) == {}


def test_a_sensor_that_seldom_changes_follows_the_other_streams_or_the_option():
    moving, still = made("correlated").streams["a"].values, np.repeat([5.0, 6.0, 5.0, 5.5], LENGTH // 4)
    history = through_dead_band(history_of(moving=moving, still=still), 0.25)
    assert set(grids(history)) == {"moving", "still"}
    alone = replace(history, streams={"still": history.streams["still"]})
    assert (grids(alone), list(grids(alone, on_change="yes")), grids(history, on_change="no")) == ({}, ["still"], {})


def test_times_that_jitter_get_a_round_step():
    series = through_dead_band(made("correlated"), 0.25).streams["a"]
    times = START + 5 * (series.times - START) + np.random.default_rng(0).integers(0, SECOND // 5, len(series))
    assert grids(replace(made("correlated"), streams={"a": replace(series, times=times)}))["a"].step == 5


@pytest.mark.parametrize(("process", "band"), [("independent", 0.25), ("independent", 2.0), ("correlated", 0.5)])
@pytest.mark.slow
def test_it_is_quiet_while_it_holds_and_finds_a_step_that_is_sent_once(process, band):
    [entry] = limits(through_dead_band(made(process), band), None)
    assert (entry.sensor.silent_after, entry.sensor.stuck_after) == (None, None)
    values = made(process, 1).streams["a"].values.copy()
    values[1000:2000], values[3000:] = 0.0, 6.0
    values[999] = 1.01 * band
    later = through_dead_band(history_of(a=values, clock=np.arange(LENGTH) * 10.0), band)
    event, settled = (*unescalated(replay(later, CompiledConfigs([entry])).events), None)[:2]
    assert settled is None or settled.reason == "settled"
    assert (event.event, event.direction, 3000 <= second(event.time) < 3020) == ("raised", "up", True)
