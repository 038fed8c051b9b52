"""Faults of set-up are named, by `check` before a start and by the worker."""

import signal
import time

import pytest
from confluent_kafka.admin import NewPartitions

from monitor.kafka.console_feed import WorkerStatus, encode_record
from monitor.service.repartition.records import decode_forwarded
from monitor.service.state.changelog import PROGRESS_KEY
from monitor.testing.brokers.broker import Broker
from monitor.testing.brokers.site import Site
from monitor.testing.cli import spcmon
from monitor.testing.simulators.plant import entry, limits_file, member, messages

COMPACT = {"cleanup_policy": "compact"}


@pytest.fixture
def limits(tmp_path):
    return limits_file(tmp_path, entry())


def checked(site, limits, *flags, status=2):
    return spcmon("check", *site.flags(limits), *flags, status=status).stdout


def refused_by_both(site, limits, text, *flags):
    assert text in checked(site, limits, *flags)
    worker = site.start_worker(limits, *flags)
    assert worker.exit_status() == 2, worker.log
    assert text in worker.log


def test_check_samples_the_topic_and_changes_nothing(site, limits):
    site.send_readings(messages([1, 2, 3]) + messages([1], "b"))
    site.send([("a", b"junk")])
    report = checked(site, limits, status=0)
    assert "4 of 5 sampled messages decode as json. The rest: 1 malformed" in report
    assert "1 of 2 streams have limits. Without: b." in report
    assert not site.cluster.topic(site.alarms)


def test_check_says_how_many_workers_the_streams_need(site, tmp_path):
    limits = limits_file(tmp_path, *map(entry, "abcde"))
    site.send_readings(messages([1]))
    assert "Unless at least 3 workers are running" in checked(site, limits, "--max-streams", 2, status=0)
    assert "--max-streams" not in checked(site, limits, "--max-streams", 5, status=0)


def test_check_warns_of_another_group_on_the_same_alarms_topic(site, limits):
    counts = dict.fromkeys(["group_partitions", "streams", "charted", "muted", "without_limits", "wearing"], 0)
    fields = {"worker": "w", "partitions": [], "problems": [], "forecasts": [], **counts}
    for suffix, topics in {"": [site.alarms], "-twin": [site.alarms], "-moved": [site.alarms, "elsewhere"]}.items():
        for kind in ("control", "status"):
            site.cluster.create_topic(f"{site.group}{suffix}-{kind}", 1)
        statuses = [("w", encode_record(WorkerStatus(**fields, alarms_topic=topic))) for topic in topics]
        site.send([*statuses, ("w", b"junk")], f"{site.group}{suffix}-status")
    site.send_readings(messages([1]))
    assert f"warning  Workers of another group ({site.group}-twin) have" in checked(site, limits, status=0)
    assert "another group" not in checked(site, limits, "--alarms-topic", f"{site.alarms}-own", status=0)


def test_a_missing_topic(real_site, limits):
    refused_by_both(real_site, limits, f"topic {real_site.topic} is missing", "--no-create-topics")


@pytest.mark.parametrize(
    ("partitions", "config", "text"), [(2, COMPACT, "has 2 partitions"), (4, {}, "has cleanup.policy=delete")]
)
def test_an_unfit_changelog(real_site, limits, partitions, config, text):
    real_site.cluster.create_topic(real_site.topic)
    real_site.create_topic(real_site.changelog, partitions, **config)
    refused_by_both(real_site, limits, text)


@pytest.mark.parametrize(
    ("key", "value"), [(b"a", b"\x63\0\0\0" + bytes(400)), (PROGRESS_KEY, {"format": 99})], ids=["state", "progress"]
)
def test_state_of_a_newer_release(real_site, limits, key, value):
    real_site.cluster.create_topic(real_site.topic)
    real_site.create_topic(real_site.changelog, **COMPACT)
    real_site.send([(key, value)], real_site.changelog)
    refused_by_both(real_site, limits, "format 99, written by a newer release")


def test_a_source_that_is_given_more_partitions(real_site, limits):
    worker = real_site.start_worker(limits).ready()
    real_site.admin.create_partitions([NewPartitions(real_site.topic, 6)])[real_site.topic].result()
    assert worker.exit_status() == 2
    assert "give the changelog 6 too" in worker.log


def test_offsets_lost_to_retention_and_a_topic_made_again(real_site, limits):
    site = real_site
    site.send_readings(messages([0.1] * 10))
    first = site.start_worker(limits).ready()
    site.settle()
    first.stop()
    site.send_readings(messages([0.1] * 7, start=10))
    site.delete_records(site.topic)
    site.send_readings(messages([0.1] * 3, start=17))
    assert "7 records" in checked(site, limits)
    worker = site.start_worker(limits).ready()
    worker.wait_for_metric("spcmon_readings_total", 3, outcome="applied")
    assert "lost to retention" in worker.log
    assert worker.metric("spcmon_setup_faults_total", fault="offsets_lost") == 1
    site.settle()
    worker.stop()

    site.delete_topic(site.topic)
    site.send_readings(messages([0.1] * 40, start=20))
    assert "created again" in checked(site, limits)
    worker = site.start_worker(limits).ready()
    worker.wait_for_metric("spcmon_readings_total", 40, outcome="applied")
    assert "created again" in worker.log


def test_a_topic_that_gets_its_first_id_is_not_read_again(real_site, limits):
    """The changelog is written as a worker leaves it on a broker before Kafka 2.8."""
    site, zero_id = real_site, "A" * 22
    site.send([(None, reading, {"partition": 0}) for reading in messages([0.1] * 25)])
    site.create_topic(site.changelog, **COMPACT)
    progress = [{"format": 1, "offset": offset, "topic_id": zero_id} for offset in (20, 0, 0, 0)]
    site.send([(PROGRESS_KEY, each, {"partition": number}) for number, each in enumerate(progress)], site.changelog)
    worker = site.start_worker(limits).ready()
    site.settle()
    assert worker.metric("spcmon_readings_total") == 5
    worker.wait(lambda: zero_id.encode() not in b"".join(site.stored().values()), "the id to be stored")


def test_a_source_that_is_deleted_under_a_running_worker(real_site, limits):
    worker = real_site.start_worker(limits).ready()
    real_site.delete_topic(real_site.topic)
    assert worker.exit_status() == 2
    assert f"topic {real_site.topic} is missing" in worker.log


def test_a_stream_spread_over_partitions(site, limits):
    site.send([(None, reading, {"partition": n % 2}) for n, reading in enumerate(messages([0.1] * 10))])
    assert "Key each message" in checked(site, limits)
    worker = site.start_worker(limits).ready()
    worker.wait_for_log("Key each message")
    assert worker.metric("spcmon_setup_faults_total", fault="stream_split") == 1
    assert len(worker.samples("spcmon_alarm_active")) == 1


def test_retention_overtakes_a_running_worker(real_site, limits):
    site = real_site
    worker = site.start_worker(limits, "--session-timeout", 60).ready()
    worker.wait_for_metric("spcmon_checkpoints_total", 4)
    worker.process.send_signal(signal.SIGSTOP)
    time.sleep(1)  # until the broker has answered the fetch that was under way
    site.send_readings(messages([0.1] * 7))
    site.delete_records(site.topic)
    site.send_readings(messages([0.1] * 3, start=7))
    worker.process.send_signal(signal.SIGCONT)
    worker.wait_for_log("7 records")
    worker.wait_for_metric("spcmon_readings_total", 3, outcome="applied")


def test_check_judges_the_settings_of_topics_made_by_others(real_site, limits):
    site = real_site
    site.create_topic(site.topic)
    site.create_topic(site.changelog, max_message_bytes=1000, **COMPACT)
    site.create_topic(site.alarms, min_insync_replicas=2, max_message_bytes=500, **COMPACT)
    site.create_topic(site.dead_letters, max_message_bytes=100_000)
    report = checked(site, limits)
    for line in (
        f"error    {site.changelog} has max.message.bytes=1000, but a stream's state",
        f"error    {site.alarms} has max.message.bytes=500, but an event",
        f"error    {site.alarms} has min.insync.replicas=2 and a replication factor of 1",
        f"warning  {site.alarms} is compacted",
        f"warning  {site.dead_letters} has max.message.bytes=100000, less than a source",
    ):
        assert line in report


def test_check_wants_more_room_for_the_events_of_assets(real_site, limits, tmp_path):
    real_site.create_topic(real_site.topic)
    real_site.create_topic(real_site.alarms, max_message_bytes=8000)
    assert "an event can take" not in checked(real_site, limits, status=0)
    assert "an event can take" in checked(real_site, limits_file(tmp_path, member("a"), name="asset.json"))


def test_a_worker_fits_its_batches_to_small_topics_and_check_does_not_fence_it(real_site, tmp_path):
    site, limits = real_site, limits_file(tmp_path, entry("*"))
    site.create_topic(site.changelog, max_message_bytes=8000, **COMPACT)
    site.create_topic(site.alarms, max_message_bytes=8000)
    worker = site.start_worker(limits).ready()
    assert "Transactions work" in checked(site, limits, status=0)
    site.send([("all", [reading for number in range(2000) for reading in messages([9 + number], f"s{number}")])])
    site.settle()
    assert len(site.events()) == 2000
    assert worker.metric("spcmon_rejoins_total") == 0
    assert all(record.key() != b"\xffcheck" for record in site.records(site.changelog))


def test_a_limit_that_held_no_event_does_not_slow_the_worker_once_it_is_raised(real_site, tmp_path):
    site, limits = real_site, limits_file(tmp_path, entry("*"))
    site.create_topic(site.alarms, max_message_bytes=150)
    site.start_worker(limits, "--repartition", "--max-delay", "1s").ready()
    site.configure(site.alarms, max_message_bytes=1_000_000)
    site.send([("all", list(messages([0.1, -0.1] * 1000)))])
    site.settle()
    records = site.records(f"{site.group}-repartition")
    sizes = [len(decode_forwarded(record.value(), "").streams or ()) for record in records]
    assert sum(sizes) == 2000
    assert max(sizes) >= 1000


def test_check_finds_a_broker_that_cannot_run_transactions(real_broker, limits, tmp_path):
    """As one broker with Kafka's defaults is."""
    with Broker(tmp_path, {"transaction.state.log.replication.factor": 3}) as broker:
        site = Site(broker.address, tmp_path)
        site.create_topic(site.topic)
        assert "lower its transaction.state.log.replication.factor" in checked(site, limits)
