"""A reload changes only what it must, and a command is recorded with its time and its author."""

import pytest

from monitor.testing.simulators.live import LiveWorker
from monitor.testing.simulators.plant import driven_by, entry, member, second

SENSOR = {"silent_after": 10.0, "stuck_after": 20, "bad_after": 5}


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    "change", [{"specification": {"upper": 50}}, {"description": "Oven, zone 1"}, {"sensor": {"silent_after": 99.0}}]
)
def test_a_change_beside_detection_keeps_the_episode(change, restarts):
    undisturbed, reloaded = LiveWorker([entry()]), LiveWorker([entry()])
    for worker in (undisturbed, reloaded):
        worker.run(5, {"a": 3.0})
        if worker is reloaded:
            worker.reload([entry(**change)])
        if restarts:
            worker.restart()
        worker.run(100, {"a": 0.0})
    assert reloaded.story("a") == ["raised", "cleared back_at_baseline"]
    assert [(each.id, each.episode) for each in reloaded.events] == [
        (each.id, each.episode) for each in undisturbed.events
    ]
    assert (reloaded.events[1].limits_version, reloaded.events[1].description) == (
        entry(**change).version,
        change.get("description"),
    )


def kill(worker, how):
    if how == "silent":
        worker.run(30, {"other": 0.0})
    else:
        worker.run(30, {"a": 0.1 if how == "stuck" else 1e38})


@pytest.mark.parametrize("how", ["silent", "stuck", "bad_quality"])
def test_a_dead_sensor_stays_dead_under_new_limits(how):
    worker = LiveWorker([entry(sensor=SENSOR)])
    worker.run(1, {"a": 0.0})
    kill(worker, how)
    worker.reload([entry(sensor=SENSOR, h=9.0)])
    worker.restart()
    kill(worker, how)
    assert worker.story("a") == [f"sensor_fault {how}"]
    worker.run(1, {"a": 0.2})
    assert (worker.events[1].event, worker.events[1].episode) == ("sensor_ok", worker.events[0].id)


def test_a_sensor_that_dies_just_before_a_reload_is_found():
    worker = LiveWorker([entry(sensor=SENSOR)])
    worker.run(3, {"a": 0.0})
    worker.reload([entry(sensor=SENSOR, h=9.0)])
    kill(worker, "silent")
    assert worker.story("a") == ["sensor_fault silent"]


@pytest.mark.parametrize("actions", [["reset"], ["mute", "unmute"]])
def test_a_dead_sensor_is_reported_again_after_a_command_with_a_new_id_and_in_order(actions):
    worker = LiveWorker([entry(sensor=SENSOR)])
    worker.run(1, {"a": 0.0})
    kill(worker, "silent")
    for action in actions:
        worker.command(action, "a")
    kill(worker, "silent")
    assert worker.story("a") == ["sensor_fault silent", "sensor_ok silent", "sensor_fault silent"]
    assert len({event.id for event in worker.events}) == 3
    assert [second(event.time) for event in worker.events][:2] == [10, 31]
    assert second(worker.events[2].time) >= 31


@pytest.mark.parametrize("target", ["pump", "pump.p*", "p?mp"])
def test_a_mute_is_dated_when_it_was_done_and_says_by_whom(target):
    worker = LiveWorker([member("pump.power"), entry("fan")])
    worker.run(3, {"pump.power": 10.0, "fan": 10.0})
    worker.wait(3780)
    worker.command("mute", target, author="kim", note="new bearing")
    [ended] = worker.events[2:]
    assert (ended.stream, ended.reason, second(ended.time)) == ("pump.power", "muted", 3783)
    assert (ended.author, ended.note) == ("kim", "new bearing")


@pytest.mark.parametrize(("actions", "later"), [(["mute", "unmute"], []), (["reset"], ["raised"])])
def test_a_mute_keeps_the_level_that_was_learned_and_a_reset_does_not(actions, later):
    worker = LiveWorker([entry(episodes={"settle_after_seconds": 30})])
    worker.run(60, {"a": 5.0})
    for action in actions:
        worker.command(action, "a")
    worker.run(10, {"a": 5.0})
    assert worker.story("a") == ["raised", "cleared settled", *later]


@pytest.mark.parametrize("act", ["reload", "reset", "mute"])
def test_a_value_that_was_sent_once_is_still_watched_afterwards(act):
    held = {"on_change": {"step": 1.0, "wait": 2.0}}
    worker = LiveWorker([entry(**held), entry("b")])
    worker.run(1, {"a": 3.0})
    worker.run(15, {"b": 0.0})
    if act == "reload":
        worker.reload([entry(h=9.0, **held), entry("b")])
    for action in {"reload": [], "reset": ["reset"], "mute": ["mute", "unmute"]}[act]:
        worker.command(action, "a")
        worker.run(15 * (action == "mute"), {"b": 0.0})
    worker.run(15, {"b": 0.0})
    assert [each.split()[0] for each in worker.story("a")] == ["raised", "cleared", "raised"]


@pytest.mark.parametrize("act", ["reload", "reset", "unmute"])
def test_a_held_value_is_not_charted_afterwards_without_its_driver(act):
    def limits(h):
        power = member("power", h=h, on_change={"step": 1.0, "wait": 2.0}, drivers=driven_by("load"))
        return [power, member("load").model_copy(update={"charts": []})]

    worker = LiveWorker(limits(8.0))
    worker.run(1, {"power": 50.0, "load": 50.0})
    worker.run(15, {"load": 50.0})
    if act == "reload":
        worker.reload(limits(9.0))
    for action in {"reload": [], "reset": ["reset"], "unmute": ["mute", "unmute"]}[act]:
        worker.command(action, "power")
    worker.run(15, {"load": 50.0})
    assert worker.events == []
    worker.run(15, {"load": 40.0})
    assert worker.story("power") == ["raised"]


def test_the_same_readings_get_new_ids_after_their_stream_was_forgotten():
    worker = LiveWorker([entry()])
    for _ in range(3):
        worker.send({"a": 10.0})
        worker.command("forget", "a")
        worker.restart()
    assert len({event.id for event in worker.events}) == 6
