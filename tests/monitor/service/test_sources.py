"""What producers do to their messages."""

import json
import math

from monitor.kafka.sender import Sender
from monitor.testing.brokers.site import by_stream
from monitor.testing.messages.records import encode
from monitor.testing.simulators.plant import at, entry, eventful_messages, expected_events, limits_file, messages

CODECS = ["gzip", "snappy", "lz4", "zstd"]


def test_several_topics_compressed_batches_and_transactions(real_site, tmp_path):
    site, entries = real_site, [entry("*")]
    other = f"{site.topic}-other"
    site.cluster.create_topic(site.topic, 2)
    site.cluster.create_topic(other, 5)
    readings = []
    for codec in CODECS:
        readings += (own := eventful_messages([codec], 400))
        site.send_readings(own, compression_type=codec, linger_ms=200)
    sender = Sender(site.settings, transactional_id=site.group)
    sender.producer.init_transactions(60)
    committed, aborted = eventful_messages(["x", "y", "z"], 400), messages([50.0] * 20, "x", start=500)
    for own, end in ((committed, sender.producer.commit_transaction), (aborted, sender.producer.abort_transaction)):
        sender.producer.begin_transaction()
        for reading in own:
            sender.send(other, reading["stream"].encode(), encode(reading))
        sender.flush()
        end(60)

    worker = site.start_worker(limits_file(tmp_path, *entries), topics=[site.topic, other]).ready()
    site.settle()
    site.settle(other)
    assert by_stream(site.events()) == by_stream(expected_events(entries, readings + committed))
    assert worker.metric("spcmon_readings_total") == len(readings + committed)
    assert (len(worker.samples("spcmon_consumer_lag")), worker.metric("spcmon_consumer_lag")) == (7, 0)
    assert site.cluster.topic(f"{site.group}-{other}-changelog").partitions == 5
    assert site.cluster.topic_config(site.changelog)["cleanup.policy"] == "compact"


def test_bad_input_is_counted_and_harms_nothing(site, tmp_path):
    entries, good = [entry()], eventful_messages(["a"], 400)
    unreadable = {
        "malformed": b"{oops",
        "too_deep": b"[" * 200_000,
        "wrong_type": {"value": {"celsius": 1}},
        "invalid_utf8": b'{"stream": "\xff", "value": 1}',
        "empty": None,
        "name_too_long": {"stream": "x" * 100_000, "value": 1},
        "bad_time": {"time": "2199-01-01T00:00:00Z", "value": 99},
    }
    flawed = [
        {"value": None},
        {"value": math.nan},
        {"value": -math.inf},
        {"value": 1e308},
        {"value": 0, "quality": "bad"},
    ]
    bad = [*unreadable.values(), *(each | {"time": at(19.5)} for each in flawed), {"time": at(3), "value": 99}]
    worker = site.start_worker(limits_file(tmp_path, *entries), "--log-format", "json").ready()
    site.send([("a", message) for message in (*good[:20], *bad, *good[20:])])
    site.settle()

    assert site.events() == expected_events(entries, good)
    letters = {dict(each.headers())["spcmon.reason"].decode(): each.value() for each in site.records(site.dead_letters)}
    assert letters == {reason: encode(message) for reason, message in unreadable.items()}
    counted = {each.labels["reason"]: each.value for each in worker.samples("spcmon_dead_letters_total")}
    assert counted == dict.fromkeys(unreadable, 1)
    outcomes = {each.labels["outcome"]: each.value for each in worker.samples("spcmon_readings_total") if each.value}
    assert outcomes == {
        "applied": 400,
        "unreadable": 6,
        "bad_time": 1,
        "missing": 1,
        "not_finite": 2,
        "out_of_range": 1,
        "bad_quality": 1,
        "late": 1,
    }
    assert {json.loads(line)["level"] for line in worker.log.splitlines()} == {"info", "warning"}


def test_a_dead_letter_too_large_for_its_topic_does_not_stop_the_worker(real_site, tmp_path):
    site = real_site
    site.cluster.create_topic(site.dead_letters, 1)
    site.configure(site.dead_letters, max_message_bytes=2000)
    site.send([("a", encode(eventful_messages(["a"], 2000))[1:])])
    site.start_worker(limits_file(tmp_path, entry())).ready()
    site.settle()
    [letter] = site.records(site.dead_letters)
    assert letter.value() is None
    assert {"spcmon.offset", "spcmon.omitted"} <= dict(letter.headers()).keys()


def test_a_flood_of_unknown_names_is_counted_but_hardly_logged(site, tmp_path):
    worker = site.start_worker(limits_file(tmp_path, entry("known*")), "--max-streams", 10).ready()
    site.send([("k", [{"stream": f"{kind}\n{n}", "value": 0} for n in range(15_000)]) for kind in ("known", "other")])
    worker.wait_for_metric("spcmon_readings_total", 30_000)
    assert worker.metric("spcmon_streams") == 10
    assert worker.metric("spcmon_readings_total", outcome="too_many_streams") == 14_990
    assert all(line[:4].isdecimal() for line in worker.log.splitlines())
    assert len(worker.log.splitlines()) < 120
