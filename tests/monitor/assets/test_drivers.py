from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.history.series import Series
from monitor.limits.assets import Drivers
from monitor.preprocess.drivers import contexts, fit_drivers
from monitor.readings import Outcome, Status
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.testing.scoring.machines import pump, raised, run
from monitor.testing.scoring.trials import history_of, limits
from monitor.testing.simulators.plant import autoregressive, between, second, unescalated


@pytest.fixture(scope="module")
def entries():
    return limits(history_of(**pump(np.random.default_rng(0), 6000)), None, drivers=["load,air"])


@pytest.fixture
def later():
    return pump(np.random.default_rng(1), 2000)


def told(events, stream="power"):
    return [(event.event, event.reason, second(event.time)) for event in events if event.stream == stream]


def test_a_small_loss_shows_only_with_drivers_and_in_the_streams_own_units(entries, later):
    later["power"] -= 4 * between(1000, length=2000)
    [event] = unescalated(run(entries, **later))
    assert (event.stream, event.direction, event.asset, event.incident) == ("power", "down", "plant", event.id)
    assert 1000 <= second(event.time) < 1005
    assert event.departure_range[0] < -4 < event.departure_range[1]
    assert event.value == later["power"][second(event.time)]
    alone = limits(history_of(**pump(np.random.default_rng(0), 6000)), None)
    assert not [at for stream, at in raised(run(alone, **later)) if stream == "power" and 1000 <= at < 1100]


def test_the_fit_bends_and_is_not_moved_by_outliers():
    made, check = pump(np.random.default_rng(2), 4000), pump(np.random.default_rng(3), 500)
    made["power"][::40] += 500
    made["load"][100] = 9999
    idle = np.random.default_rng(4).standard_normal(4000)
    model = fit_drivers(
        ["load", "air", "idle"], np.column_stack([made["load"], made["air"], idle]), made["power"]
    ).drivers
    assert [curve.stream for curve in model.curves] == ["load", "air"]
    assert model.curves[0].knots[-1] < 90
    assert model.curves[0].share > 10 * model.curves[1].share > 0
    explained = contexts(model, ["load", "air"], np.column_stack([check["load"], check["air"]]))["explained"]
    assert np.std(check["power"] - explained) == pytest.approx(1, abs=0.15)


def test_a_likeness_that_holds_only_where_it_was_fitted_is_no_driver():
    random = np.random.default_rng(5)
    pairs = [(autoregressive(random, 0.998, 2000), autoregressive(random, 0.998, 2000)) for _ in range(20)]
    seeming = [1 - np.var(y - np.polyval(np.polyfit(x, y, 5), x)) / np.var(y) > 0.15 for x, y in pairs]
    taken = [fit_drivers(["x"], x[:, None], y) is not None for x, y in pairs]
    assert sum(taken) <= sum(seeming) / 2


@pytest.mark.slow
def test_a_driver_that_hardly_matters_may_leave_its_range():
    random = np.random.default_rng(0)
    table = random.uniform(0, 1, (6000, 2))
    model = fit_drivers(["load", "air"], table, table @ [30.0, 1.0] + random.standard_normal(6000)).drivers
    assert [curve.stream for curve in model.curves] == ["load", "air"]
    found = contexts(model, ["load", "air"], np.array([[0.5, 0.5], [0.5, 1.3], [1.3, 0.5]]))
    assert [each == Status.DRIVER_OUT_OF_RANGE for each in found["status"]] == [False, False, True]
    assert found["explained"][1] - found["explained"][0] == pytest.approx(0.8, abs=0.4)


def test_beyond_the_calibrated_range_it_says_so(entries, later):
    later["load"][500:600] += 100
    later["power"][500:600] += 300
    events = run(entries, **later)
    assert told(events) == [("sensor_fault", "driver_out_of_range", 509), ("sensor_ok", "driver_out_of_range", 600)]
    assert events[0].summary == "not charted: its driver load is beyond its calibrated range"
    assert len(events) == 2, "a driver raises no alarm"


@pytest.mark.parametrize("death", ["frozen", "bad quality", "blank", "gone"])
def test_a_dead_driver_raises_no_false_alarm(entries, later, death):
    is_dead = between(500, 700, 2000)
    history = history_of(**later)
    load = history.streams["load"]
    flaws = {"bad quality": Outcome.BAD_QUALITY, "blank": Outcome.MISSING}.get(death, 0) * is_dead
    load = replace(load, values=np.where(is_dead, load.values[499], load.values), flaws=flaws.astype(np.uint8))
    history.streams["load"] = load[~is_dead] if death == "gone" else load
    events = replay(history, CompiledConfigs(entries)).events
    assert told(events) == [("sensor_fault", "driver_missing", 509), ("sensor_ok", "driver_missing", 700)]
    assert not raised(events)


def test_streams_are_aligned_by_their_own_times():
    """The air is read every tenth second, and the load is stamped a little after the power."""

    def uneven(seed, length, loss=0.0):
        made = pump(np.random.default_rng(seed), length)
        history = history_of(**made | {"power": made["power"] - loss * between(1000, length=length)})
        history.streams["air"] = history.streams["air"][3::10]
        history.streams["load"] = replace(history.streams["load"], times=history.streams["load"].times + 30_000_000)
        return history

    entries = limits(uneven(0, 6000), None, drivers=["load,air"])
    assert entries[0].baseline.sigma < 1.5
    assert {entry.name: entry.sensor.stale_after for entry in entries} == {"power": 1, "load": 1, "air": 10}
    [(stream, at)] = raised(replay(uneven(1, 1200, 8.0), CompiledConfigs(entries)).events)
    assert (stream, at) == ("power", pytest.approx(1001, abs=2))


def test_a_meters_rate_is_explained():
    def metered(seed, length, loss=0.0):
        made = pump(np.random.default_rng(seed), length)
        return {
            "load": made["load"],
            "air": made["air"],
            "kwh": np.cumsum(made["power"] + loss * between(700, length=length)),
        }

    entries = limits(history_of(**metered(0, 6000)), None, drivers=["load,air"], counter=["kwh"])
    assert raised(run(entries, **metered(1, 900, 5.0))) == [("kwh", pytest.approx(701, abs=2))]


def test_each_product_has_its_own_curve():
    def made(seed, length):
        columns, is_b = pump(np.random.default_rng(seed), length), np.arange(length) // 500 % 2 == 1
        history = history_of(**columns | {"power": np.where(is_b, 200 - columns["power"], columns["power"])})
        products = np.where(is_b, "B", "A").astype(object)
        return replace(
            history,
            streams={
                name: Series(s.times, s.values, s.flaws, products=products) for name, s in history.streams.items()
            },
        )

    entries = limits(made(0, 12_000), None, drivers=["load,air"])
    assert [(entry.name, entry.product) for entry in entries] == [
        ("power", "A"),
        ("power", "B"),
        ("load", None),
        ("air", None),
    ]
    assert max(entry.baseline.sigma for entry in entries[:2]) < 1.2
    assert not raised(replay(made(1, 2000), CompiledConfigs(entries)).events)


@given(st.lists(st.floats(-1e3, 1e3), min_size=2, max_size=8), st.floats(-2, 9))
def test_a_curve_is_the_broken_line_through_its_knots(heights, value):
    knots = list(map(float, range(len(heights))))
    model = Drivers.model_validate({"curves": [{"stream": "x", "knots": knots, "heights": heights}]})
    [found] = contexts(model, ["x"], np.array([[value]]))
    if 0 <= value <= knots[-1]:
        assert (found["status"], found["explained"]) == (0, pytest.approx(np.interp(value, knots, heights), abs=1e-9))
    else:
        assert found["status"] == Status.DRIVER_OUT_OF_RANGE
