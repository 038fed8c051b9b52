"""Finds what would go wrong if a worker started now. It commits nothing, and fences no worker."""

import asyncio
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil
from typing import Literal

from confluent_kafka import KafkaError, KafkaException

from charts.errors import ChartError
from monitor.decoders.batch import Decoded, decode_records
from monitor.decoders.contract import Decoder, TryLater
from monitor.decoders.registry import build_decoders
from monitor.decoders.state import StatefulDecoder
from monitor.errors import InputError, ServiceError
from monitor.kafka.clients import describe_error
from monitor.kafka.cluster import Cluster, Partition, Topic, missing_acl
from monitor.kafka.reader import by_partition, read_ranges, read_to_end, topic_partitions
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.loading.files import read_files
from monitor.runtime.loading.on_demand import OnDemandConfigs
from monitor.runtime.state.adoption import check_format
from monitor.service.group.faust_adapter import try_connecting
from monitor.service.processing.splits import ASSET_ADVICE, KEY_ADVICE
from monitor.service.settings import WorkerSettings
from monitor.service.setup.limits_topic import check_limits_topic
from monitor.service.setup.other_groups import shared_alarms_warnings
from monitor.service.setup.permissions import missing_topic_acls, try_transaction
from monitor.service.setup.topic_settings import judge_topic
from monitor.service.setup.topics import (
    NeededTopic,
    changelog_faults,
    declare_needs,
    missing_topic,
    needed_topics,
    optional_topic_faults,
    refused_settings,
)
from monitor.service.state.changelog import OWN_KEY
from monitor.service.state.recovery import resume
from monitor.service.state.store import StateStore
from monitor.text import count, some

_STATES_SAMPLED = 200
_Homes = defaultdict[str, set[Partition]]


@dataclass(frozen=True)
class Remark:
    level: Literal["ok", "warning", "error", "unreachable"]
    message: str


def check(settings: WorkerSettings, sample: int) -> Iterator[Remark]:
    configs = None
    try:
        if paths := settings.limit_paths:
            configs = OnDemandConfigs(read_files(*paths).catalog)
            holders = " and ".join(map(str, paths)) + (" hold" if paths[1:] else " holds")
            yield Remark("ok", f"{holders} {count(len(configs), 'limit set')}.")
    except (InputError, ChartError) as error:
        yield Remark("error", str(error))
    try:
        decoders = build_decoders(settings.formats())
        cluster = Cluster(settings)
        yield Remark("ok", f"{settings.broker} answers, with {count(cluster.broker_count, 'broker')}.")
        declare_needs(cluster, settings)
        findings, loaded = check_limits_topic(cluster, settings, can_load=bool(configs) or not settings.limit_paths)
        configs = loaded.configs if loaded else configs
        # One fault must not hide the next, so each step ends by itself.
        steps = [_group_client(cluster, settings), _topics(cluster, settings, configs), _acls(cluster, settings)]
        steps.append(Remark(*finding) for finding in findings)
        steps.append(_room_for_streams(settings, configs))
        steps.append(Remark("warning", each) for each in shared_alarms_warnings(cluster, settings))
        homes: _Homes = defaultdict(set)
        for name, decoder in decoders.items():
            steps += [
                _transaction(cluster, settings, name),
                _changelog(cluster, settings, name),
                _sample(cluster, settings, name, decoder, configs, sample, homes),
            ]
        if settings.repartition:
            steps.append(_changelog(cluster, settings, settings.repartition_topic))
        else:
            steps.append(_splits(homes, configs))
        yield from _once_each(remark for step in steps for remark in _guarded(step))
    except (InputError, ChartError) as error:
        yield Remark("error", str(error))
    except (ServiceError, TryLater, KafkaException) as error:
        yield Remark("unreachable", describe_error(error))


def _guarded(step: Iterator[Remark]) -> Iterator[Remark]:
    try:
        yield from step
    except InputError as error:
        yield Remark("error", str(error))


def _once_each(remarks: Iterator[Remark]) -> Iterator[Remark]:
    seen = set()
    for remark in remarks:
        if remark not in seen:
            seen.add(remark)
            yield remark


def _group_client(cluster: Cluster, settings: WorkerSettings) -> Iterator[Remark]:
    try:
        asyncio.run(try_connecting(settings, cluster.bootstrap))
    except ServiceError as error:
        yield Remark("unreachable", str(error))
    else:
        yield Remark("ok", "The client that joins the group connects too.")


def _room_for_streams(settings: WorkerSettings, configs: CompiledConfigs | None) -> Iterator[Remark]:
    streams = len(configs.named_streams) if configs else 0
    if streams > settings.max_streams:
        yield Remark(
            "warning",
            f"{streams:,} streams have limits, and --max-streams is {settings.max_streams:,}. Unless at least "
            f"{ceil(streams / settings.max_streams)} workers are running, some streams are not charted.",
        )


def _topics(cluster: Cluster, settings: WorkerSettings, configs: CompiledConfigs | None) -> Iterator[Remark]:
    for needed in needed_topics(cluster, settings):
        yield from _guarded(_topic(cluster, settings, needed, configs))
    yield from (Remark("warning", fault) for fault in optional_topic_faults(cluster, settings))


def _topic(
    cluster: Cluster, settings: WorkerSettings, needed: NeededTopic, configs: CompiledConfigs | None
) -> Iterator[Remark]:
    if topic := cluster.topic(needed.name):
        if "WRITE" in needed.operations:
            yield from (Remark(*finding) for finding in judge_topic(cluster, settings, topic, configs))
    elif needed.name in settings.formats():
        yield Remark("error", f"The source topic {needed.name} is missing. Is its name right?")
    elif settings.create_topics:
        config = needed.config(cluster, settings)
        yield Remark("ok", f"The worker will create the topic {needed.name}. Its ACLs can be checked only then.")
        if config.refused:
            yield Remark("warning", refused_settings(needed.name, config))
    else:
        yield Remark("error", missing_topic(needed))


def _acls(cluster: Cluster, settings: WorkerSettings) -> Iterator[Remark]:
    if not cluster.may_join(settings.group):
        yield Remark("error", missing_acl("READ", "group", settings.group))
    yield from (Remark("error", each) for each in missing_topic_acls(cluster, settings))


def _transaction(cluster: Cluster, settings: WorkerSettings, source: str) -> Iterator[Remark]:
    try:
        try_transaction(cluster, settings, source)
    except KafkaException as error:
        advice = (
            " The broker must offer transactions; with fewer than three brokers, lower its "
            "transaction.state.log.replication.factor and min.isr."
        )
        is_explained = error.args[0].code() in (KafkaError.TOPIC_AUTHORIZATION_FAILED, KafkaError._MSG_TIMED_OUT)
        yield Remark("error", f"A trial transaction failed ({describe_error(error)}).{'' if is_explained else advice}")
    else:
        yield Remark("ok", "Transactions work.")


def _changelog(cluster: Cluster, settings: WorkerSettings, name: str) -> Iterator[Remark]:
    source, changelog = cluster.topic(name), cluster.topic(settings.changelog(name))
    if source is None or changelog is None:
        return
    yield from (Remark("error", fault) for fault in changelog_faults(cluster, source, changelog))
    stores: defaultdict[int | None, StateStore] = defaultdict(StateStore)
    for records in read_to_end(cluster, changelog.name, _STATES_SAMPLED):
        for record in records:
            stores[record.partition()].restore([record])
    partitions = topic_partitions(cluster, source.name)
    firsts, ends = cluster.first_offsets(partitions), cluster.end_offsets(partitions, committed=False)
    for where in partitions:
        store = stores[where[1]]
        if fault := resume(where, source, store, firsts[where], ends[where], settings).fault:
            yield Remark("error", fault[1])
        for stream, state in store.states.items():
            check_format(stream, state)


def _decoded_sample(
    cluster: Cluster, settings: WorkerSettings, source: Topic, decoder: Decoder, size: int
) -> Iterator[tuple[int, int, Decoded]]:
    """Decode each partition's last records. For each run, yield its partition, its length and its result."""
    stores: defaultdict[int, StateStore] = defaultdict(StateStore)
    partitions = topic_partitions(cluster, source.name)
    firsts, ends = cluster.first_offsets(partitions), cluster.end_offsets(partitions)
    starts = sampled = {where: max(firsts[where], ends[where] - size) for where in partitions}
    if isinstance(decoder, StatefulDecoder):  # it must start from a worker's offset and stored state
        if changelog := cluster.topic(settings.changelog(source.name)):
            for records in read_to_end(cluster, changelog.name):
                for number, run in by_partition(records):
                    stores[number].restore(record for record in run if (record.key() or b"").startswith(OWN_KEY))
        resumed = {at: resume(at, source, stores[at[1]], firsts[at], ends[at], settings) for at in partitions}
        starts = {where: resumption.progress.offset for where, resumption in resumed.items()}
        starts = {where: min(starts[where], sampled[where]) for where in partitions}
    states = {number: stores[number].decoder_state(decoder) for _, number in partitions}
    for records in read_ranges(cluster, starts, ends):
        for number, run in by_partition(records):
            first = bisect_left(run, sampled[source.name, number], key=lambda record: record.offset() or 0)
            decode_records(decoder, run[:first], states[number])
            yield number, len(run) - first, decode_records(decoder, run[first:], states[number])


def _sample(
    cluster: Cluster,
    settings: WorkerSettings,
    name: str,
    decoder: Decoder,
    configs: CompiledConfigs | None,
    size: int,
    all_homes: _Homes,
) -> Iterator[Remark]:
    if not (source := cluster.topic(name)):
        return
    messages, problems, example = 0, Counter[str](), ""
    seen: set[str] = set()
    for partition, records, decoded in _decoded_sample(cluster, settings, source, decoder, size):
        messages += records
        problems.update(problem.reason for problem in decoded.unreadable.values())
        example = example or next((problem.detail for problem in decoded.unreadable.values()), "")
        for stream in set(decoded.readings.streams):
            seen.add(stream)
            all_homes[stream].add((name, partition))
    if not messages:
        yield Remark("warning", f"{source.name} is empty, so there is nothing to sample.")
        return

    readable = messages - problems.total()
    text = f"{source.name}: {readable:,} of {count(messages, 'sampled message')} decode as {decoder.name}."
    if problems:
        text += f" The rest: {', '.join(f'{n:,} {reason}' for reason, n in problems.most_common())} ({example})."
    yield Remark("error" if not readable else "warning" if problems else "ok", text)
    if configs and seen:
        bare = sorted(stream for stream in seen if not configs.has_limits(stream))
        text = f"{source.name}: {len(seen) - len(bare):,} of {count(len(seen), 'stream')} have limits."
        level: Literal["ok", "warning", "error"] = "error" if len(bare) == len(seen) else "warning" if bare else "ok"
        yield Remark(level, f"{text} Without: {some(bare)}." if bare else text)


def _splits(homes: _Homes, configs: CompiledConfigs | None) -> Iterator[Remark]:
    for topic in sorted({topic for places in homes.values() for topic, _ in places}):
        if split := sorted(name for name, places in homes.items() if sum(each == topic for each, _ in places) > 1):
            yield Remark("error", f"{topic}: spread over several partitions: {some(split)}. {KEY_ADVICE}")
    for name, asset in configs.assets.by_name.items() if configs else ():
        places = sorted({place for stream in asset.members for place in homes.get(stream, ())})
        if len(places) > 1:
            where = some([f"{topic}[{number}]" for topic, number in places])
            yield Remark("error", f"The asset {name!r} is spread over several partitions: {where}. {ASSET_ADVICE}")
