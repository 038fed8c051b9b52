"""A wrong clock harms only its own streams, is reported, and is followed back when it is corrected."""

import numpy as np
import pytest

from monitor.readings import Outcome
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.testing.simulators.live import LiveWorker
from monitor.testing.simulators.plant import batch, driven_by, entry, member, second

HOUR, DAY = 3600, 86400
PACED = {"interval": 1.0, "silent_after": 10.0}
DELAYS = pytest.mark.parametrize("delay", [None, 5.0])


def worker_with_history(delay=None, seconds=100, **fields):
    worker = LiveWorker([entry("*", sensor=PACED, **fields)], delay)
    worker.run(seconds, {"a": 0.0})
    return worker


def first(worker, kind):
    return next(event for event in worker.events if event.event == kind)


@DELAYS
@pytest.mark.parametrize(("error", "count"), [(HOUR, 6), (300 * DAY, 6), (DAY, 8), (90, 1), (HOUR, 200)])
def test_a_step_is_found_after_readings_that_were_dated_ahead(delay, error, count):
    worker = worker_with_history(delay)
    worker.run(count, {"a": 0.0}, {"a": error})
    worker.run(20, {"a": 10.0})
    fault = first(worker, "sensor_fault")
    assert (fault.reason, second(fault.time)) == ("clock", 100)
    assert fault.clock_error == pytest.approx(error, abs=6)
    assert [each for each in worker.story("a") if each.startswith("sensor")][-1] == "sensor_ok clock"
    assert worker.story("a")[-1] in ("raised", "sensor_ok clock")
    assert worker.streams.headers()["episode"]["direction"].tolist() == [1]
    assert max(second(event.time) for event in worker.events) <= worker.now


@DELAYS
@pytest.mark.parametrize("error", [-HOUR, -80, -400 * DAY])
def test_a_clock_that_steps_back_is_reported_and_followed_within_a_minute(delay, error):
    worker = worker_with_history(delay, 2 * HOUR if error == -HOUR and not delay else 100)
    worker.run(20, {"a": 10.0}, {"a": error})
    assert worker.story("a")[0] == "sensor_fault clock"
    assert worker.events[0].clock_error == pytest.approx(error, abs=6)
    worker.run(40, {"a": 10.0}, {"a": error})
    assert worker.story("a") == ["sensor_fault clock", "sensor_ok clock", "raised"]


def test_restarts_do_not_put_the_recovery_off():
    worker = worker_with_history()
    for _ in range(6):
        worker.run(10, {"a": 10.0}, {"a": -80})
        worker.restart()
    assert worker.story("a") == ["sensor_fault clock", "sensor_ok clock", "raised"]


def test_a_slow_stream_follows_its_clock_back_within_twenty_readings():
    worker = LiveWorker([entry(sensor={"interval": 600.0, "silent_after": 3000.0})])
    for number in range(220):
        worker.send({"a": 10.0 * (number >= 200)}, {"a": -DAY * (number >= 200)})
        worker.wait(600)
    assert worker.story("a") == ["sensor_fault clock", "sensor_ok clock", "raised"]


@pytest.mark.parametrize("keeps_timestamps", [False, True])
def test_old_data_that_is_sent_again_is_not_charted_twice(keeps_timestamps):
    worker = worker_with_history(seconds=300)
    now = worker.now
    for _ in range(2):
        for old in range(299):
            worker.send({"a": 10.0}, {"a": old - worker.now}, old if keeps_timestamps else None)
            worker.now += 0.01
    worker.run(5, {"a": 0.0})
    assert worker.now - now < 12
    assert (worker.events, worker.streams.outcomes[Outcome.LATE]) == ([], 598)


def test_a_back_fill_of_an_outage_does_not_end_an_alarm():
    worker = LiveWorker([entry(sensor={"interval": 1.0})])
    worker.run(50, {"a": 0.0})
    worker.wait(600)
    worker.run(6, {"a": 10.0})
    for old in range(50, 650):
        worker.send({"a": 0.0}, {"a": old - worker.now})
    worker.run(3, {"a": 10.0})
    assert worker.story("a") == ["raised"]


def test_reset_cures_a_clock_at_once():
    worker = worker_with_history()
    worker.send({"a": 0.0}, {"a": -50})
    worker.command("reset", "a")
    worker.run(1, {"a": 10.0}, {"a": -50})
    assert worker.story("a") == ["raised"]


@DELAYS
def test_a_sensor_that_dies_after_a_wrong_time_is_silent_today(delay):
    worker = worker_with_history(delay)
    worker.run(1, {"a": 0.0}, {"a": DAY})
    worker.run(20, {"b": 0.0})
    assert worker.story("a") == ["sensor_fault clock", "sensor_ok clock", "sensor_fault silent"]
    assert 110 <= second(worker.events[-1].time) <= worker.now


@pytest.mark.parametrize("neighbour", ["plc.x", "unknown"])
@pytest.mark.parametrize("error", [HOUR, -HOUR])
def test_a_wrong_clock_neither_releases_nor_holds_up_a_stream_that_is_out_of_order(neighbour, error):
    worker = LiveWorker([entry("a"), entry("plc.*")], 5.0)
    for number in range(75):
        worker.send({"a": 10.0 * (number >= 60)}, {"a": -3 if number % 3 else 0})
        for _ in range(10):
            worker.send({neighbour: 0.0, neighbour + "2": 0.0}, {neighbour: error, neighbour + "2": error})
        worker.wait()
    assert (worker.story("a"), worker.streams.outcomes[Outcome.LATE]) == (["raised"], 0)


def test_forgetting_a_stream_leaves_its_neighbours_waiting():
    worker = LiveWorker([entry("*")], 5.0)
    worker.run(10, {"a": 0.0, "old": 0.0})
    worker.command("forget", "old")
    worker.run(10, {"a": 0.0}, {"a": -3})
    assert worker.streams.outcomes[Outcome.LATE] == 0


@pytest.mark.parametrize("neighbour", ["plc", "unknown"])
@pytest.mark.parametrize("age", [0, 30 * DAY])
def test_a_clock_that_is_ahead_fills_no_other_stream_forward(neighbour, age):
    """The value 0.9 is harmless for the few seconds that it holds, and would be an alarm if it held for hours."""
    worker = LiveWorker([entry("held.*", on_change={"step": 1.0, "wait": 5.0}), entry("plc")], now=age)
    for number in range(120):
        errors = {"held.0": -age, "held.1": -age, neighbour: 2 * HOUR * (40 <= number < 48) - age}
        changes = dict.fromkeys(["held.0", "held.1"] * (number % 10 == 0), 0.9 if number % 20 == 0 else -0.9)
        worker.run(1, changes | {neighbour: 0.0}, errors)
    assert worker.story("held.0") == worker.story("held.1") == []
    worker.run(1, {"held.0": 1.5}, errors)
    worker.run(25, {"plc": 0.0}, {"plc": -age})
    assert worker.story("held.0") == ["raised"], "a step that is sent once is still found"


@pytest.mark.parametrize("fast", [False, True])
def test_a_backlog_fills_its_own_quiet_streams_and_a_stranger_does_not_hurry_it(fast):
    entries = [entry("held", on_change={"step": 1.0, "wait": 100.0}), entry("*")]
    worker = LiveWorker(entries, now=300 * DAY)
    for number in range(600):
        values = {"a": 0.0, "b": 0.0} | ({"held": 1.5} if number == 200 else {})
        worker.send(values, dict.fromkeys(values, number - worker.now))
        worker.send({"stranger": 0.0}, {"stranger": 200 * DAY + (number if fast else number / 10) - worker.now})
        worker.wait(0.1)
        if number == 300:
            assert worker.events == []
    assert worker.story("held") == ["raised"]


def held_stream():
    return [entry("a", on_change={"step": 10.0, "wait": 30.0}, h=10.0), entry("b")]


def test_a_back_fill_gives_the_events_that_it_would_have_given_in_time():
    values = dict(zip(range(0, 3 * HOUR, 70), np.random.default_rng(0).normal(0, 0.8, 999).round(1), strict=False))
    values[0], prompt, delayed = 0.0, LiveWorker(held_stream()), LiveWorker(held_stream())
    delayed.send({"a": 0.0})
    for now in range(0, 3 * HOUR, 10):
        prompt.send({"b": 0.0} | ({"a": values[now]} if now in values else {}))
        delayed.send({"b": 0.0})
        prompt.wait(10), delayed.wait(10)
    for time, value in list(values.items())[1:]:
        delayed.send({"a": value}, {"a": time - delayed.now})
    for worker in (prompt, delayed):
        worker.run(1, {"a": 0.0})
    assert len(prompt.events) > 3
    assert delayed.events == prompt.events


def test_a_death_and_an_immediate_birth_lose_no_point():
    undisturbed, reborn = LiveWorker(held_stream()), LiveWorker(held_stream())
    for worker in (undisturbed, reborn):
        worker.run(1, {"a": 1.5})
        worker.run(100, {"b": 0.0})
        if worker is reborn:
            worker.send({"a": np.nan}, flaws=[Outcome.OFFLINE])
            worker.send({"a": 1.5}, flaws=[Outcome.ONLINE])
        worker.run(200, {"b": 0.0})
    assert reborn.story("a") == ["sensor_fault offline", "sensor_ok offline", "raised"]
    assert reborn.events[2:] == undisturbed.events


def machine():
    running = {"stream": "load", "above": 1.0, "start_up": 20.0}
    driven = (member(name, running=running, drivers=driven_by("load")) for name in ("power", "heat"))
    return [member("load", running=running).model_copy(update={"charts": []}), *driven]


def run_machine(worker, seconds, errors=None, step=0.0):
    for _ in range(seconds):
        load = 20.0 + 37 * worker.now % 60
        for name, value in {"heat": load, "power": load + step, "load": load}.items():
            worker.send({name: value}, errors)
        worker.wait()


@DELAYS
@pytest.mark.parametrize("error", [HOUR, -HOUR, 40, -40])
def test_one_members_wrong_clock_leaves_the_rest_of_its_asset_charted(delay, error):
    healthy, afflicted = LiveWorker(machine(), delay), LiveWorker(machine(), delay)
    for worker, errors in ((healthy, {}), (afflicted, {"heat": error})):
        run_machine(worker, 100)
        run_machine(worker, 60, errors)
        run_machine(worker, 20, errors, step=10.0)
    assert [event for event in afflicted.events if event.stream == "power"] == healthy.events != []
    assert afflicted.story("heat")[-1].startswith("sensor_fault")


@DELAYS
@pytest.mark.parametrize("error", [HOUR, -HOUR, -70])
def test_an_asset_follows_the_clock_that_all_its_members_share(delay, error):
    worker = LiveWorker(machine(), delay)
    run_machine(worker, 100)
    for errors in (dict.fromkeys(["load", "power", "heat"], error), {}):
        run_machine(worker, 70, errors)
        assert [event for event in worker.events if event.event == "raised"] == []
        worker.events.clear()
        run_machine(worker, 10, errors, step=10.0)
        assert worker.story("power") == ["raised"]
        run_machine(worker, 100, errors)
        worker.events.clear()
    assert worker.streams.are_charted().all()


@DELAYS
@pytest.mark.parametrize("order", [("heat", "power", "load"), ("load", "heat", "power")])
def test_an_asset_that_speeds_up_tenfold_gives_the_events_of_replay(delay, order):
    random, times = np.random.default_rng(0), np.append(np.arange(50.0), 50 + np.arange(1500) / 10)
    load = random.uniform(20, 80, times.size)
    upsets = 4.0 * (np.arange(times.size) % 300 > 250)
    columns = {"load": load, **{name: load + upsets + random.standard_normal(times.size) for name in ("heat", "power")}}
    worker, whole = LiveWorker(machine(), delay), Streams(CompiledConfigs(machine()), is_delayed=True)
    for index, time in enumerate(times):
        worker.wait(time - worker.now)
        for name in order:
            worker.send({name: columns[name][index]})
    worker.wait(60)
    for name, values in columns.items():
        whole.apply(batch(values, name, times=times))
    whole.flush()
    expected = whole.take_events()
    assert worker.events == expected
    assert [event.event for event in expected].count("raised") == 10
