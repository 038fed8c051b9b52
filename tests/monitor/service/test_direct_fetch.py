"""The same events and dead letters, whether or not librdkafka can be used directly."""

import sys

import pytest

from monitor.testing.brokers.site import by_stream
from monitor.testing.cli import SPCMON
from monitor.testing.messages.records import decode
from monitor.testing.simulators.plant import entry, eventful_messages, limits_file, run

STREAMS = [f"s{number}" for number in range(6)]


def patched(statement):
    return [sys.executable, "-c", f"import confluent_kafka as c, monitor.cli; {statement}; monitor.cli.main()"]


@pytest.mark.parametrize(
    ("launcher", "flags", "logged"),
    [
        (SPCMON, [], "Fetching directly through librdkafka"),
        (SPCMON, ["--no-direct-fetch"], None),
        (patched("c.libversion = lambda: ('3.0.0', 0x30000FF)"), [], "slower, because librdkafka is 3.0.0"),
        (patched("c.cimpl.__file__ = 'gone.so'"), [], "slower, because librdkafka cannot be found"),
    ],
    ids=["direct", "turned off", "another version", "not found"],
)
def test_either_reader_gives_the_events_of_the_general_decoder(site, launcher, flags, logged):
    sound = eventful_messages(STREAMS, 900)
    # Every seventh is left to the general decoder.
    sent = [each | {"unit": "mm"} if number % 7 == 0 else each for number, each in enumerate(sound)]
    messages = [(each["stream"], each) for each in sent]
    headers = [("trace", b"\xff1"), ("empty", None)]
    messages[2000:2000] = [("s0", b'{"value":1', {"headers": headers}), ("s0", None)]
    site.send(messages)
    entries = [entry(name) for name in STREAMS]
    worker = site.start_worker(limits_file(site.folder, *entries), *flags, launcher=launcher).ready()
    site.settle()

    expected = [event.to_dict() for event in run(entries, decode("json", *sound).readings)]
    assert len(expected) > 10
    assert by_stream(site.events()) == by_stream(expected)
    broken, empty = site.records(site.dead_letters)
    assert (broken.key(), broken.value(), broken.headers()[:2]) == (b"s0", b'{"value":1', headers)
    assert (empty.value(), dict(empty.headers())["spcmon.reason"]) == (None, b"empty")
    assert logged in worker.log if logged else "Fetching" not in worker.log
