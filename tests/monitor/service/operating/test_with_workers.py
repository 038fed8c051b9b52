"""Commands, streams that have never sent, and coverage, with real workers."""

import getpass
import time
from datetime import datetime

from monitor.kafka.control import Command, send_commands
from monitor.testing.cli import json_lines, spcmon
from monitor.testing.simulators.plant import entry, limits_file, member, messages

NEVER_SENT = ["sensor_fault never_sent", "sensor_ok never_sent"]


def last_event(site, stream):
    return [event for event in site.events() if event["stream"] == stream][-1]


def test_commands_take_globs_and_assets_and_say_what_they_match(real_site, tmp_path):
    site, group = real_site, ("--broker", real_site.address, "--group", real_site.group)
    limits = limits_file(tmp_path, entry("line*"), member("flow"), member("heat"))
    lines = ("line1.a", "line1.b", "line2.a", "line3.a")
    site.send_readings(reading for name in lines for reading in messages([9], name))
    site.send([("pump", messages([9], "flow") + messages([9], "heat"))])
    worker = site.start_worker(limits, "--max-streams", 6).ready()
    site.wait_for_story(story := {name: ["raised"] for name in (*lines, "flow", "heat")})
    site.send_readings(messages([0], "line4.a"))
    worker.wait_for_metric("spcmon_expected_streams", 7)
    assert worker.metric("spcmon_charted_streams") == 6

    before = time.time()
    said = spcmon("mute", "line1.*", "lien2.a", "--for", "1h", "--author", "ana", "--reason", "Belt", *group).stderr
    assert "'line1.*' matches 2 streams: line1.a, line1.b." in said
    assert "Warning: 'lien2.a' matches no stream or asset" in said
    assert "Did you mean 'line2.a'" in said
    site.wait_for_story(story := story | {name: ["raised", "cleared muted"] for name in lines[:2]})
    event = last_event(site, "line1.a")
    assert (event["author"], event["note"]) == ("ana", "Belt")
    assert before <= datetime.fromisoformat(event["time"]).timestamp() <= time.time()
    assert (worker.metric("spcmon_expected_streams"), worker.metric("spcmon_charted_streams")) == (5, 4)

    assert "'pump' matches 2 streams: flow, heat." in spcmon("reset", "pump", *group).stderr
    site.wait_for_story(story := story | {name: ["raised", "cleared reset"] for name in ("flow", "heat")})
    assert last_event(site, "flow")["author"] == getpass.getuser()

    ended = Command(schema=3, action="mute", stream="old", issued=1, start=2, until=3)
    send_commands(site.cluster, control := f"{site.group}-control", [ended])
    spcmon("mute", "line1.*", "line2.a", "--at", "1d", "--for", "1h", *group)
    assert (ended.key.encode(), None) in [(record.key(), record.value()) for record in site.records(control)]
    spcmon("mute", "line1.b", "lien2.a", "--off", *group)
    [listed] = json_lines("mute", "--list", *group)
    assert [(each["name"], each["state"], each["streams"], each["exceptions"]) for each in listed["mutes"]] == [
        ("line1.*", "current", 1, ["line1.b"]),
        ("line1.*", "planned", 1, ["line1.b"]),
        ("line2.a", "planned", 1, []),
    ]
    worker.wait_for_metric("spcmon_stream_muted", 1)
    site.send_readings(messages([9], "line1.a", 1) + messages([9], "line1.b", 1))
    site.wait_for_story(story := story | {"line1.b": ["raised", "cleared muted", "raised"]})

    before = time.time()
    spcmon("mute", "line3.?", "--from", "4s", "--for", "1h", *group)
    site.wait_for_story(story | {"line3.a": ["raised", "cleared muted"]})
    assert datetime.fromisoformat(last_event(site, "line3.a")["time"]).timestamp() >= before + 4

    # A forgotten stream still has its entry, but is no longer expected.
    assert "'pum?' matches 2 streams: flow, heat." in spcmon("forget", "pum?", *group).stderr
    worker.wait_for_metric("spcmon_streams", 4)
    assert (worker.metric("spcmon_expected_streams"), worker.metric("spcmon_charted_streams")) == (3, 2)

    site.delete_topic(f"{site.group}-known-streams")
    assert "The names could not be checked" in spcmon("reset", "line2.a", *group).stderr
    worker.wait(lambda: site.story()["line2.a"] == ["raised", "cleared reset"], "the reset")


def test_two_workers_report_once_each_stream_that_has_never_sent(real_site, tmp_path):
    site, group = real_site, ("--broker", real_site.address, "--group", real_site.group)
    present, absent = [f"present{number}" for number in range(4)], ["late", "muted", "removed", "retired", "missing"]

    def write_limits(names):
        return limits_file(tmp_path, *(entry(name, sensor={"silent_after": 1.0}) for name in names))

    def faults():
        told = {name: [each for each in own if "never_sent" in each] for name, own in site.story().items()}
        return {name: own for name, own in told.items() if own}

    def total(metric, **labels):
        return sum(worker.metric(metric, **labels) for worker in workers)

    limits = write_limits(present + absent)
    site.send((name, messages([0], name), {"partition": number}) for number, name in enumerate(present))
    workers = [site.start_worker(limits) for _ in range(2)]
    for worker in workers:
        worker.ready().wait_for_metric("spcmon_partitions", 2)
    workers[0].wait(lambda: faults() == dict.fromkeys(absent, NEVER_SENT[:1]), "the faults")
    workers[0].wait(lambda: total("spcmon_expected_streams") == 9, "all streams to be expected")
    assert total("spcmon_sensor_fault", reason="never_sent") == total("spcmon_faulty_streams", reason="never_sent") == 5
    assert total("spcmon_unlisted_partitions") == 0

    decider, other = sorted(workers, key=lambda worker: -worker.metric("spcmon_faulty_streams", reason="never_sent"))
    elsewhere = int(other.samples("spcmon_consumer_lag")[0].labels["partition"])
    site.send([("late", messages([0], "late"), {"partition": elsewhere})])
    assert "1 has not sent yet" in spcmon("mute", "muted", "--for", "1h", "--author", "ana", *group).stderr
    spcmon("forget", "retired", "present3", *group)
    expected = dict.fromkeys(absent, NEVER_SENT[:1]) | dict.fromkeys(["late", "muted", "retired"], NEVER_SENT)
    decider.wait(lambda: faults() == expected, "three faults to end")
    assert last_event(site, "muted")["author"] == "ana"

    decider.stop()
    workers = [other]
    other.wait_for_metric("spcmon_partitions", 4)
    write_limits({*present, *absent, "added"} - {"removed"})
    # The new entry is due last, so any other stream would have been reported again by then.
    expected |= {"removed": NEVER_SENT, "added": NEVER_SENT[:1]}
    other.wait(lambda: faults() == expected, "the new entry's fault")
    assert total("spcmon_expected_streams") == len(["present0", "present1", "present2", "late", "missing", "added"])
    opened, closed = (event for event in site.events() if event["stream"] == "removed")
    assert opened["id"] == opened["episode"] == closed["episode"]
