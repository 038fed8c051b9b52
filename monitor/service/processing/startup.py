"""Creates the tasks of a new assignment. It fences the former owners, restores the state, and finds the offsets."""

import asyncio
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from math import inf
from typing import TypeVar

import msgspec

from monitor.errors import InputError
from monitor.kafka.client_thread import ClientThread
from monitor.kafka.cluster import Partition, Topic
from monitor.readings import Outcome
from monitor.runtime.admission import Admission
from monitor.runtime.streams import Streams
from monitor.service.context import RECENT_SECONDS, Context
from monitor.service.group.faust_adapter import FaustGroup
from monitor.service.observability.logs import log
from monitor.service.processing.task import Task
from monitor.service.repartition.forwarder import Forwarder, Partitioner
from monitor.service.repartition.tasks import DelayedTask, ForwardingTask, RepartitionedTask
from monitor.service.setup.topics import batch_size, checked_sources
from monitor.service.state.checkpoint import Checkpointer
from monitor.service.state.producer import TaskProducer
from monitor.service.state.recovery import Resumption, restore, resume
from monitor.service.state.store import StateStore

_CLIENT_ID_OF_0_1_0 = "spcmon"
_ROOM_FOR_SLICES, _SMALLEST_SLICE, _LARGEST_SLICE = 4 << 20, 128 << 10, 1 << 20
"""A checkpoint is written in slices of this many bytes, so that no alarm waits long. The tasks share the first number.
"""
_RECHECK_SECONDS = 3.0
_Value = TypeVar("_Value")


async def start_tasks(
    context: Context, group: FaustGroup, partitions: list[Partition], admission: Admission, cleanup: ExitStack
) -> dict[Partition, Task]:
    """Create the tasks, whose producers are closed with `cleanup`.

    If this is cancelled, the stores hold only what their changelogs do.
    """
    cluster, settings = context.cluster, context.settings
    sources = await asyncio.to_thread(checked_sources, cluster, settings)
    if any(source.partitions != group.partition_counts[name] for name, source in sources.items()):
        raise InputError("A source topic and its changelog were given more partitions. Start the worker again.")
    # Another worker may now have the streams for which this one had no room.
    admission.refused = {name: why for name, why in admission.refused.items() if why != Outcome.TOO_MANY_STREAMS}
    admission.turned_away.clear()
    if not partitions:
        return {}
    size = await asyncio.to_thread(
        batch_size,
        cluster,
        settings.alarms_topic,
        *map(settings.changelog, sources),
        *sources.keys() - settings.formats().keys(),
    )
    producers = {
        where: cleanup.enter_context(closing(ClientThread(partial(TaskProducer, cluster, settings, where, size))))
        for where in partitions
    }
    fenced = await asyncio.gather(*(producer.call(TaskProducer.fence) for producer in producers.values()))
    fences = dict(zip(partitions, fenced, strict=True))
    for where, offset in fences.items():
        if offset <= group.store(where).offset:  # the changelog was made again
            group.drop(where)
    stores = {where: group.store(where) for where in partitions}

    def by_changelog(values: Mapping[Partition, _Value]) -> dict[Partition, _Value]:
        return {(settings.changelog(topic), number): value for (topic, number), value in values.items()}

    await restore(cluster, by_changelog(stores), by_changelog(fences), context.health.progress)
    recovered = [name for store in stores.values() for name in store.states]
    await context.limits.prepare_for(recovered, context.health.progress)
    starts, ends = await _find_starts(context, sources, stores)
    slice_bytes = await _slice_bytes(context, group, len(partitions))

    tasks: dict[Partition, Task] = {}
    delay, source_partitions = (
        settings.delay_seconds,
        [(name, number) for name in settings.formats() for number in range(sources[name].partitions)],
    )
    targets = sources[settings.repartition_topic].partitions if settings.repartition else 1
    partitioner = Partitioner(targets, lambda: context.limits.configs)
    for where, store in stores.items():
        start = starts[where]
        if start.fault:
            context.counters.fault(*start.fault)
        decoder = context.decoders.get(where[0])
        forwards = settings.repartition and decoder is not None
        streams = Streams(
            context.limits.configs,
            store.states,
            admission,
            now=time.monotonic(),
            updates=settings.updates,
            records=store.records,
            is_delayed=settings.delay_seconds is not None,
            wall_clock=time.time_ns,
        )
        streams.observer = context.recent.add
        context.control.carry_out(streams)
        checkpointer = Checkpointer(
            settings, start.progress, start.ahead, fences[where], inf if forwards else slice_bytes
        )
        if start.fault or store.progress is None or streams.changed_bytes():
            checkpointer.request_checkpoint()
        decoder_state = store.decoder_state(decoder) if decoder else None
        parts = where, sources[where[0]], store, streams, start, checkpointer, producers[where], decoder_state
        if delay is None:
            tasks[where] = Task(*parts)
        elif forwards:
            tasks[where] = ForwardingTask(*parts, delay=delay, forwarder=Forwarder(where, partitioner, size // 2))
        elif decoder:
            tasks[where] = DelayedTask(*parts, delay=delay)
        else:
            tasks[where] = RepartitionedTask(*parts, sources=source_partitions, delay=delay, partitioner=partitioner)
        tasks[where].note_end(ends[where])
    return tasks


async def _find_starts(
    context: Context, sources: Mapping[str, Topic], stores: Mapping[Partition, StateStore]
) -> tuple[dict[Partition, Resumption], dict[Partition, int]]:
    cluster, partitions = context.cluster, list(stores)
    for is_sure in (False, True):
        firsts = await asyncio.to_thread(cluster.first_offsets, partitions)
        ends = await asyncio.to_thread(cluster.end_offsets, partitions, False)
        starts = {
            where: resume(where, sources[where[0]], store, firsts[where], ends[where], context.settings)
            for where, store in stores.items()
        }
        if is_sure or not any(start.fault and start.fault[0] == "log_truncated" for start in starts.values()):
            break
        await asyncio.sleep(_RECHECK_SECONDS)  # a broker that was frozen answers from the past for a moment

    readable = await asyncio.to_thread(cluster.end_offsets, partitions)
    recent = await asyncio.to_thread(cluster.offsets_at, partitions, time.time() - RECENT_SECONDS)
    for where, start in starts.items():
        # All that a new group finds is history: its records may have been stamped when they were copied there.
        is_new = stores[where].progress is None
        history_end = readable[where] if is_new or recent[where] < 0 else recent[where]
        progress = msgspec.structs.replace(
            start.progress,
            history_end=max(history_end, start.progress.history_end),
            last_forget=context.control.last_forget if is_new else start.progress.last_forget,
        )
        starts[where] = replace(start, progress=progress)
    return starts, readable


async def _slice_bytes(context: Context, group: FaustGroup, task_count: int) -> float:
    if not context.cluster.is_embedded and _CLIENT_ID_OF_0_1_0 in await group.client_ids():
        log.info("The group has a worker of release 0.1.0. Until it leaves, each alarm takes a whole checkpoint.")
        return inf
    return min(max(_ROOM_FOR_SLICES / task_count, _SMALLEST_SLICE), _LARGEST_SLICE)
