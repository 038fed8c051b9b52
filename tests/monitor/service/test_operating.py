"""Limits that change while the worker runs, operators' commands, and silence."""

import itertools
import signal
import time

from monitor.testing.cli import refusal, spcmon
from monitor.testing.simulators.plant import at, entry, limits_file, messages


def swap(folder, generation, *entries):
    """As Kubernetes updates a ConfigMap: a new folder, and one link turned to it."""
    (folder / generation).mkdir(parents=True)
    limits_file(folder / generation, *entries)
    (folder / "..next").symlink_to(generation)
    (folder / "..next").replace(folder / "..data")
    if not (folder / "limits.json").is_symlink():
        (folder / "limits.json").symlink_to("..data/limits.json")


def test_limits_reload_while_running(site, tmp_path):
    folder = tmp_path / "limits"
    swap(folder, "..1", entry("same"), entry("changed"), entry("removed"), entry("half"))
    worker = site.start_worker(folder).ready()
    site.send_readings([r for name in ("same", "changed", "removed", "new.1") for r in messages([9], name)])
    site.send_readings(messages([5], "half"))
    site.settle()

    swap(folder, "..2", entry("same"), entry("changed", mean=9.0), entry("half"), entry("new.*"))
    expected = {
        "same": ["raised"],
        "changed": ["raised", "cleared limits_changed"],
        "removed": ["raised", "cleared limits_removed"],
    }
    site.wait_for_story(expected)
    assert {each.labels["stream"] for each in worker.samples("spcmon_alarm_active") if each.value} == {"same"}

    (folder / "broken.json").write_text('{"schema": 1, "streams": [{"stream": "x"}]}')
    worker.wait_for_metric("spcmon_limits_last_reload_successful", 0)
    assert "the old ones stay" in worker.log
    site.send_readings([r for name in ("same", "changed", "new.1") for r in messages([9], name, 1)])
    site.send_readings(messages([5], "half", 1))  # signals only if its sum was kept
    site.wait_for_story(expected | {"half": ["raised"], "new.1": ["raised"]})

    worker.process.send_signal(signal.SIGHUP)
    worker.wait_for_metric("spcmon_limits_reloads_total", 2, result="refused")
    (folder / "broken.json").unlink()
    worker.wait_for_metric("spcmon_limits_last_reload_successful", 1)
    site.settle()
    worker.wait(lambda: b"removed" not in {key for _, key in site.stored()}, "its state to be deleted")


def test_commands_reach_the_owner_and_survive_a_restart(site, tmp_path):
    limits, group = limits_file(tmp_path, entry("*")), ("--broker", site.address, "--group", site.group)
    assert "no worker of the group" in refusal("reset", "a", *group)
    worker = site.start_worker(limits).ready()
    site.send_readings(messages([9], "a") + messages([9], "b"))
    site.settle()
    spcmon("reset", "a", *group)
    expected = {"a": ["raised", "cleared reset"], "b": ["raised"]}
    site.wait_for_story(expected)
    site.send_readings(messages([9], "a", 1))
    site.settle()
    worker.kill()

    spcmon("mute", "b", "c", "--for", "2h", *group)
    site.send_readings(messages([9], "b", 1) + messages([9], "c", 1))
    worker = site.start_worker(limits).ready()
    worker.wait_for_metric("spcmon_readings_total", 2, outcome="muted")
    expected = {"a": ["raised", "cleared reset", "raised"], "b": ["raised", "cleared muted"]}
    site.wait_for_story(expected)

    spcmon("mute", "b", "--for", "1s", *group)
    spcmon("mute", "c", "--off", *group)
    worker.wait(lambda: worker.log.count("Command received") == 2, "the commands")
    time.sleep(1.5)
    site.send_readings(messages([9], "b", 2) + messages([9], "c", 2))
    site.wait_for_story(expected | {"b": ["raised", "cleared muted", "raised"], "c": ["raised"]})


def test_silence_but_not_while_catching_up(real_site, tmp_path):
    """One stream's readings lie at both ends of a backlog that takes far longer than its silence to read."""
    site = real_site
    site.cluster.create_topic(site.topic, 1)
    filler = b"[" + b",".join([b'{"value":0}'] * 20_000) + b"]"
    site.send_readings(messages([0.0], "a"))
    site.send([("filler", filler)] * 200, compression_type="lz4")
    site.send_readings(messages([0.1], "a", 1))
    worker = site.start_worker(limits_file(tmp_path, entry("a", sensor={"silent_after": 0.2}))).ready()

    site.wait_for_story({"a": ["sensor_fault silent"]})
    assert site.events()[0]["time"] == at(1.2)
    assert worker.metric("spcmon_sensor_fault", stream="a", reason="silent") == 1
    assert worker.metric("spcmon_alarm_active") == 0
    site.send_readings(messages([0.2], "a", 60))
    worker.wait(lambda: site.story()["a"][1:2] == ["sensor_ok silent"], "the all-clear")


def test_forget_drops_what_matches_and_only_once(site, tmp_path):
    limits, group = (
        limits_file(tmp_path, entry("*", sensor={"silent_after": 1.0})),
        ("--broker", site.address, "--group", site.group),
    )
    worker = site.start_worker(limits).ready()
    site.send_readings(reading for name in ("old[1].a", "old[1].b", "old1.c") for reading in messages([0.0], name))
    site.wait_for_story(story := {name: ["sensor_fault silent"] for name in ("old[1].a", "old[1].b", "old1.c")})
    worker.stop()

    spcmon("forget", "old[1].*", *group)
    worker = site.start_worker(limits).ready()
    for name in ("old[1].a", "old[1].b"):
        story[name] += ["sensor_ok silent"]
    site.wait_for_story(story)
    assert {key for _, key in site.stored() if key[0] != 0xFF} == {b"old1.c"}
    assert [each.labels["stream"] for each in worker.samples("spcmon_sensor_fault")] == ["old1.c"]
    assert worker.metric("spcmon_streams") == 1

    site.send_readings(messages([9], "old[1].a", 60))
    story["old[1].a"] += ["raised", "sensor_fault silent"]
    site.wait_for_story(story)
    worker.stop()
    worker = site.start_worker(limits).ready()
    spcmon("forget", "old1.c", *group)  # it comes after the first, so that one has been judged by then
    story["old1.c"] += ["sensor_ok silent"]
    site.wait_for_story(story)
    assert worker.metric("spcmon_streams") == 1


def test_a_stream_that_is_gone_expires_but_no_live_or_muted_one(site, tmp_path):
    worker = site.start_worker(limits_file(tmp_path, entry("*")), "--forget-after", "6s").ready()
    spcmon("mute", "muted", "--for", "1h", "--broker", site.address, "--group", site.group)
    worker.wait_for_log("Command received")
    site.send_readings(messages([0.0], "muted") + messages([9], "gone"))
    clock = itertools.count()

    def has_expired():
        site.send_readings(messages([0.0], "alive", next(clock)))
        return site.story() == {"gone": ["raised", "cleared forgotten"]}

    worker.wait(has_expired, "the expiry")
    assert {each.labels["stream"] for each in worker.samples("spcmon_alarm_active")} == {"alive", "muted"}
