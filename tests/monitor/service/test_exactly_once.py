"""What the clock and operators cause is published once, though the worker dies before any checkpoint."""

import time

from monitor.testing.cli import spcmon
from monitor.testing.simulators.plant import entry, limits_file, messages

NO_CHECKPOINT = "--checkpoint-interval", 3600, "--session-timeout", 3


def test_silence_reset_mute_and_forget_outlive_a_crash(real_site, tmp_path):
    site, group = real_site, ("--broker", real_site.address, "--group", real_site.group)
    site.create_topic(site.topic, 1)
    limits = limits_file(tmp_path, entry("quiet", sensor={"silent_after": 1.0}), entry("*"))
    worker = site.start_worker(limits, *NO_CHECKPOINT).ready()
    site.send_readings(messages([0.0], "quiet") + messages([5.0], "half"))
    site.send_readings(reading for name in ("repaired", "muted", "old") for reading in messages([9, 9, 9], name))
    site.wait_for_story(
        {"quiet": ["sensor_fault silent"], "repaired": ["raised"], "muted": ["raised"], "old": ["raised"]}
    )
    spcmon("reset", "repaired", *group)
    spcmon("forget", "o?d", *group)
    spcmon("mute", "muted", "--for", "1h", *group)
    story = {
        "quiet": ["sensor_fault silent"],
        "repaired": ["raised", "cleared reset"],
        "muted": ["raised", "cleared muted"],
        "old": ["raised", "cleared forgotten"],
    }
    site.wait_for_story(story)
    site.send_readings(messages([9, 9], "muted", 3))
    worker.wait_for_metric("spcmon_readings_total", 2, outcome="muted")
    spcmon("mute", "muted", "--off", *group)
    worker.wait_for_metric("spcmon_stream_muted", 0)
    site.send_readings(messages([9], "witness"))
    site.wait_for_story(story := story | {"witness": ["raised"]})
    worker.kill()
    assert site.unsaved() == 14
    assert (0, b"half") not in site.stored(), "an alarm forces no other stream's state"

    # The successor reads all 14 again. It must repeat nothing, chart nothing that was muted, and forget only once.
    site.send_readings(messages([0.1], "quiet", 60) + messages([5.0], "half", 1) + messages([9], "old", 3))
    worker = site.start_worker(limits).ready()
    story["quiet"] += ["sensor_ok silent", "sensor_fault silent"]
    story["old"] += ["raised"]
    site.wait_for_story(story := story | {"half": ["raised"]})
    site.settle()
    worker.stop()
    assert site.story() == story


def test_limits_that_change_during_a_crash_end_the_episode_that_was_published(real_site, tmp_path):
    site = real_site
    worker = site.start_worker(limits_file(tmp_path, entry()), *NO_CHECKPOINT).ready()
    site.send_readings(messages([0, 9, 9]))
    site.wait_for_story({"a": ["raised"]})
    worker.kill()
    worker = site.start_worker(limits_file(tmp_path, entry(mean=9.0))).ready()
    site.settle()
    assert site.story() == {"a": ["raised", "cleared limits_changed"]}


def test_only_history_is_kept_from_paging(real_site, tmp_path):
    """What a new group finds, and what an old one finds from over ten minutes ago."""
    site, limits = real_site, limits_file(tmp_path, entry("*"))
    site.create_topic(site.topic, 1)

    def send_episode(name, age, ends=True):
        stamp = {"timestamp": round(1000 * (time.time() - age))}
        site.send([(name, messages([20] + [0.1, -0.1] * 150 * ends, name), stamp)])

    def alerting():
        worker = site.start_worker(limits).ready()
        site.settle()
        active = {each.labels["stream"] for each in worker.samples("spcmon_alarm_active") if each.value}
        raised = {each.labels["stream"] for each in worker.samples("spcmon_alarm_last_raised_timestamp_seconds")}
        worker.stop()
        return active | raised

    send_episode("before", 3600 * 5)
    send_episode("open", 3600 * 4, ends=False)
    assert alerting() == {"open"}
    send_episode("early in the outage", 3600)
    send_episode("just now", 30)
    assert alerting() == {"open", "just now"}
    assert [len(events) for _, events in sorted(site.story().items())] == [2, 2, 2, 1]
