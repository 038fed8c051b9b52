import re

import numpy as np
import polars as pl
import pytest

import spcmon
from monitor.calibration.calibrate import calibrate
from monitor.calibration.classic.entries import calibrate_classic
from monitor.calibration.options import CalibrationOptions
from monitor.core.event_buffer import Kind
from monitor.history.periods import EXCLUDED
from monitor.reports.classic.plots import chart_plot
from monitor.reports.classic.report import write_classic_report
from monitor.reports.replay_job import ReplayRun
from monitor.reports.replay_options import ReplayJobOptions
from monitor.reports.tracing.assets import run_assets
from monitor.reports.tracing.left_out import Exclusions
from monitor.reports.tracing.traced_stream import follow
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.testing.scoring.trials import history_of
from monitor.testing.simulators.plant import entry


def noise(length=1000, seed=0):
    return np.random.default_rng(seed).standard_normal(length)


def traced_with_exclusions(history, entries, stream):
    configs = CompiledConfigs(entries)
    (traced,) = follow(stream, run_assets(history, configs).streams[stream], configs, entries)
    return traced, Exclusions(history, entries, configs)


def test_a_counters_left_out_readings_are_rates():
    history = history_of(a=np.cumsum(np.where(np.arange(300) // 100 == 1, 7.0, 1.0)))
    history.streams["a"].flaws[100:200] = EXCLUDED
    traced, exclusions = traced_with_exclusions(history, [entry(mean=1.0, counter={"per": 1.0})], "a")
    left_out = exclusions.of(traced)
    assert left_out.positions.tolist() == list(range(100, 200))
    assert left_out.values == pytest.approx(7.0)
    assert [(period.readings, period.reason) for period in left_out.periods] == [(100, None)]


def test_only_real_sensor_faults_remain():
    load = 50 + 10 * np.sin(np.arange(1000) / 20) + noise(seed=1)
    history = history_of(load=load, power=2 * load + noise())
    options = CalibrationOptions(asset=["pump=*"], drivers=["load"], false_alarm_every="370", model="wandering")
    entries = calibrate(history, options).entries
    history.streams["load"].flaws[100:200] = history.streams["power"].flaws[300:400] = EXCLUDED
    history.streams["power"].values[600:700] = np.nan
    traced, exclusions = traced_with_exclusions(history, entries, "power")
    assert len(traced.of_kind(Kind.SENSOR_FAULT)) == 3
    ((first, last),) = exclusions.without_their_faults(traced).spans(Kind.SENSOR_FAULT, Kind.SENSOR_OK)
    assert 600 <= first < last == 700


def test_a_classic_chart_shades_an_excluded_period_whose_values_do_not_flatten_it(tmp_path):
    history = history_of(a=noise(60))
    history.streams["a"].values[20:25], history.streams["a"].flaws[20:25] = -9999, EXCLUDED
    entries, charted = calibrate_classic(history, "i-mr", CalibrationOptions(classic="i-mr"))
    for number in (0, 1):
        assert max(abs(float(text)) for _, text in chart_plot(charted.streams[0], number).y_ticks) < 10
    write_classic_report(tmp_path / "report.html", history, charted, entries)
    page = (tmp_path / "report.html").read_text()
    assert page.count('<rect class="span-excluded"') == 2
    assert "2026-03-01 08:00:20 to 08:00:24 UTC (excluded by you)" in page


def test_a_replay_warns_of_the_blind_limits_that_it_ran():
    blind = {"assessment": {"blind": "It cannot reach them."}}
    history, entries = history_of(a=noise(50), b=noise(50)), [entry(name, provenance=blind) for name in "ac"]
    configs = CompiledConfigs(entries)
    run = ReplayRun(ReplayJobOptions(), history, entries, configs, replay(history, configs), [])
    assert run.warnings() == ["Blind limits. a: It cannot reach them.", "No limits for b."]


def test_an_upset_of_an_asset_as_a_whole_is_not_held_against_its_limits(tmp_path):
    common = noise(3000)
    streams = {name: common + 0.1 * noise(3000, seed) for seed, name in enumerate("abc", 1)}
    streams["a"][1500:1540] *= -1  # each stream stays in its range, but their pattern breaks
    path = tmp_path / "report.html"
    with pytest.warns(spcmon.SpcmonWarning, match="leaves out 1 upset on pump"):
        spcmon.calibrate(pl.DataFrame(streams), asset="pump=*", multivariate=True, report=path)
    signals = re.search(r"(?s)>pump</h2>.*? left out of the baseline · (\d+) signal", path.read_text())[1]
    assert int(signals) <= 3, "the budget allows three"
