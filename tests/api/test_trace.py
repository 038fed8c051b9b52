"""The trace gives values and limits that are known independently, and agrees with the events."""

import csv

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import spcmon
from tests.api.plants import minute, oven, pump, timed

LIMITS = "expected", "lower", "upper"


def shewhart(stream="x", target=10, **options):
    """Returns limits at 3 above and below the target."""
    return spcmon.calibrate(stream=stream, target=target, sigma=1, chart="shewhart:h=3", **options)


def of(result, stream):
    return result.trace.filter(stream=stream)


def assert_agrees_with_events(result):
    episodes = result.events.filter(pl.col("event").is_in(["raised", "cleared"]))
    assert not episodes.is_empty()
    states = episodes.select("time", "stream", is_open=pl.col("event") == "raised")
    joined = result.trace.join_asof(states, on="time", by="stream", check_sortedness=False)
    assert joined["in_alarm"].to_list() == joined["is_open"].fill_null(False).to_list()
    assert episodes.join(result.trace, on=["time", "stream"], how="anti").is_empty()


def test_a_shewhart_chart_has_its_target_and_three_sigmas():
    data = oven(1, step_at=300).select("time", x="temperature")
    result = spcmon.replay(data, shewhart(target=180))
    assert result.trace.columns == ["time", "stream", "value", "expected", "lower", "upper", "in_alarm"]
    assert result.trace.select("time", "value").rows() == data.rows()
    assert result.trace.select(LIMITS).unique().rows() == [pytest.approx((180, 177, 183), abs=0.01)]
    assert_agrees_with_events(result)


def test_signals_and_updates_do_not_change_the_trace():
    data, limits = oven(1, step_at=300), shewhart("temperature", 180)
    for option in ("signals", "updates"):
        assert_frame_equal(spcmon.replay(data, limits, **{option: True}).trace, spcmon.replay(data, limits).trace)


def test_a_one_sided_chart_has_no_other_limit():
    limits = spcmon.calibrate(stream="x", target=10, sigma=1, chart="shewhart:h=3,sides=upper")
    assert spcmon.replay(timed(x=[10.5]), limits).trace.select(LIMITS).row(0) == pytest.approx((10, None, 13), abs=0.01)


def test_unusable_readings_are_null_and_disorder_is_sorted():
    data = timed(x=[10.5, None, 3.4e38, float("inf"), 9.0, 9.5], quality=["good"] * 4 + ["bad", "good"])
    trace = spcmon.replay(data[[0, 5, 1, 2, 3, 4]], shewhart(), quality_column="quality").trace
    assert trace["value"].to_list() == [10.5, None, None, None, None, 9.5]
    assert trace["expected"].to_list() == [10, None, None, None, None, 10]


def test_in_alarm_starts_at_the_right_one_of_several_readings_with_the_same_time():
    data = pl.DataFrame({"time": [minute(0)] * 3 + [minute(1)] * 3, "x": [10.1, 9.9, 10.2, 9.8, 20.0, 20.1]})
    trace = spcmon.replay(data, shewhart(), keep_repeated_times=True).trace
    assert trace["in_alarm"].to_list() == [False] * 4 + [True] * 2


def test_a_history_without_times_has_the_stand_in_times_of_its_events():
    result = spcmon.replay(pl.Series("x", [10.1, 9.9, 20.0, 20.1]), shewhart())
    assert result.trace["time"].dt.to_string("%F %T").to_list() == [f"2000-01-01 00:00:0{each}" for each in range(4)]
    assert_agrees_with_events(result)


def test_a_wandering_stream_raises_where_it_leaves_its_limits():
    data = oven(2).select("time", "flow")
    data[400, "flow"] = 80.0
    result = spcmon.replay(data, spcmon.calibrate(oven(1), columns="flow", model="wandering"))
    outside = result.trace.filter(~pl.col("value").is_between("lower", "upper"))
    assert outside.select("time", "in_alarm").rows() == [(minute(400), True)]
    assert result.trace["expected"][0] == pytest.approx(40, abs=0.3)
    assert_agrees_with_events(result)


def test_a_counter_gives_its_rate():
    totals = [1000.0, 1010.0, 1021.0, 3.0, 12.0]
    trace = spcmon.replay(timed(x=totals), shewhart(target=600, counter="x", interval="1m")).trace
    assert trace["value"].to_list() == pytest.approx([None, 600, 660, None, 540])
    assert trace["expected"].to_list() == [None, 600, 600, None, 600]


def test_an_angle_gives_its_nearest_turn():
    trace = spcmon.replay(timed(x=[1.5, 359.0, 0.5]), shewhart(target=1, angle="x")).trace
    assert trace["value"].to_list() == [1.5, -1.0, 0.5]


def test_a_p_chart_gives_proportions_and_limits_that_follow_the_sample_size():
    limits = spcmon.calibrate(stream="rejects", classic="p", target=0.1)
    data = timed(rejects=[12, 36, 500, 1], inspected=[100, 400, 100, 9])
    trace = spcmon.replay(data, limits, size_column="inspected").trace
    expected = [(0.12, 0.1, 0.01, 0.19), (0.09, 0.1, 0.055, 0.145), (None,) * 4, (1 / 9, 0.1, 0.0, 0.4)]
    assert trace.select("value", *LIMITS).rows() == [pytest.approx(row) for row in expected]


def test_an_xbar_chart_gives_a_row_for_each_subgroup():
    limits = spcmon.calibrate(stream="x", classic="xbar-r", target=10, sigma=2)
    trace = spcmon.replay(timed(x=[9, 10, 11, 12, 8, 9, 10, 9]), limits, subgroup_size=4).trace
    assert trace.select("value", *LIMITS).rows() == [pytest.approx((10.5, 10, 7, 13)), pytest.approx((9, 10, 7, 13))]


def test_each_product_has_its_own_limits():
    noise = np.random.default_rng(1).standard_normal(400)
    normal = timed(x=noise + np.repeat([10, 50], 200), product=["a"] * 200 + ["b"] * 200)
    later = timed(x=[10.1, 30.0, 50.2, 70.0, 9.9], product=["a", "a", "b", "unknown", "a"])
    result = spcmon.replay(later, spcmon.calibrate(normal, model="independent", chart="shewhart:h=4"))
    assert result.trace["value"].to_list() == later["x"].to_list()
    assert result.trace["expected"].to_list() == pytest.approx([10, 10, 50, None, 10], abs=0.2)
    assert result.trace["in_alarm"].to_list() == [False, True, False, False, False]
    assert_agrees_with_events(result)


def test_an_on_change_stream_has_its_readings_and_its_held_values():
    data = pl.DataFrame({"time": [minute(0), minute(2), minute(5)], "x": [10.5, 10.2, 9.5]})
    jump = pl.DataFrame({"time": [minute(2).replace(second=10)], "x": [20.0]})
    result = spcmon.replay(pl.concat([data, jump]).sort("time"), shewhart(on_change=True, interval="1m"))
    assert result.trace.select(pl.col("time").dt.to_string("%M:%S"), "value", "expected", "in_alarm").rows() == [
        ("00:00", 10.5, 10, False),
        ("01:00", 10.5, 10, False),
        ("02:00", 10.2, 10, False),
        ("02:10", 20.0, None, False),
        ("03:00", 20.0, 10, True),
        ("04:00", 20.0, 10, True),
        ("05:00", 9.5, 10, True),
    ]
    assert_agrees_with_events(result)


@pytest.fixture(scope="module")
def driven():
    with pytest.warns(spcmon.SpcmonWarning, match="too short to confirm the budget"):
        limits = spcmon.calibrate(pump(1), asset="pump=*", drivers="load", running="load>5", multivariate=True)
    later = pump(2, step_at=700)
    return later, spcmon.replay(later, limits)


def test_what_drivers_explain_is_added_back(driven):
    later, result = driven
    power = of(result, "power").with_columns(truth=10 + 2 * later["load"])
    assert power["value"].to_list() == later["power"].to_list()
    before = power[:700].drop_nulls()
    assert len(before) > 600
    assert (before["expected"] - before["truth"]).abs().mean() < 0.2
    assert before.select(pl.col("value").is_between("lower", "upper").all()).item()
    assert (before["upper"] - before["lower"]).max() < 12
    assert power["in_alarm"][705:760].all()
    assert_agrees_with_events(result)


def test_a_stopped_asset_and_a_driver_have_values_and_no_limits(driven):
    later, result = driven
    assert of(result, "power")[200:260].select(LIMITS).unique().rows() == [(None, None, None)]
    assert of(result, "load")["value"].to_list() == later["load"].to_list()
    assert of(result, "load").select(*LIMITS, "in_alarm").unique().rows() == [(None, None, None, False)]


def test_an_asset_as_a_whole_has_a_distance_with_only_an_upper_limit(driven):
    _, result = driven
    whole = of(result, "pump")
    assert whole["lower"].is_null().all()
    assert (whole["value"] >= 0).all()
    assert whole.filter(pl.col("time").is_between(minute(200), minute(259))).is_empty()
    assert whole.filter(time=minute(730)).select(pl.col("value") > pl.col("upper"), "in_alarm").row(0) == (True, True)


def test_stream_names_stay_text_in_a_csv_file(tmp_path):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", "a;=1+1", 'oven-1, "top"']
    data = timed(**{name: [-10.5] for name in names})
    result = spcmon.replay(data, shewhart("*", -10), trace=tmp_path / "trace.CSV")
    rows = list(csv.DictReader((tmp_path / "trace.CSV").read_text().splitlines()))
    assert [row["stream"] for row in rows] == ["'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "a;'=1+1", 'oven-1, "top"']
    assert (rows[0]["time"], rows[0]["value"], rows[0]["in_alarm"]) == ("2026-03-01T00:00:00Z", "-10.5", "false")
    assert result.trace["stream"].to_list() == names
