"""The steps of the Faust agent before and after the detectors: decoding a batch, and emitting its events."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from monitor.decoders.batch import Decoded, decode_records
from monitor.decoders.compiled.decoder import compiled_decoder
from monitor.decoders.contract import Decoder
from monitor.kafka.cluster import Partition
from monitor.readings import Outcome
from monitor.runtime.missing_values import drop_missing_members
from monitor.service.context import Context
from monitor.service.observability.logs import log
from monitor.service.processing.batches import Records, timestamps_of
from monitor.service.processing.dead_letters import DeadLetters
from monitor.service.processing.splits import check_split
from monitor.service.processing.task import Arrival, Task
from monitor.service.repartition.tasks import RepartitionedTask

DecodedRun = tuple[Records, Decoded]


class Processor:
    """Decodes the batches of one assignment."""

    def __init__(self, context: Context, tasks: Mapping[Partition, Task], dead_letters: DeadLetters) -> None:
        self.closed = False
        """Once the assignment has ended, a batch that is still on its way must not touch any state."""
        self.context = context
        self.tasks = tasks
        self.dead_letters = dead_letters
        decoders = {where: context.decoders.get(where[0]) for where in tasks}
        self._compiled = {where: compiled_decoder(decoder) for where, decoder in decoders.items() if decoder}

    async def decode(self, records: Mapping[Partition, Records]) -> list["PartitionBatch"]:
        parts = []
        with ExitStack() as attempts:
            for where, own in records.items():
                task, runs = self.tasks[where], []
                if decoder := self.context.decoders.get(where[0]):
                    if task.decoder_state is not None:
                        attempts.enter_context(task.decoder_state.attempt())
                    decode = partial(self._decode_run, task, decoder)
                    for run in task.split(own):
                        runs.append((run, await asyncio.to_thread(decode, run) if decoder.waits else decode(run)))
                parts.append(PartitionBatch(self, task, own, runs))
        return [] if self.closed else parts

    def _decode_run(self, task: Task, decoder: Decoder, records: Records) -> Decoded:
        if compiled := self._compiled.get(task.where):
            return compiled.decode(records, len(task.streams.names))
        return decode_records(decoder, records, task.decoder_state)


class Batch:
    """The records of one fetch, on their way from the consume loop to the agent."""

    def __init__(self, processor: Processor, records: Mapping[Partition, Records]) -> None:
        self.result: asyncio.Future[Exception | None] = asyncio.get_running_loop().create_future()
        self._processor = processor
        self._records = records

    @contextmanager
    def reporting_result(self) -> Iterator[None]:
        """Pass any error to the consume loop, which recovers. Faust would restart the agent and lose the batch."""
        try:
            yield
        except Exception as error:
            self.result.set_result(error)
        else:
            self.result.set_result(None)

    async def decode(self) -> list["PartitionBatch"]:
        """Decode all partitions before any is applied, so that a batch can be tried again if a decoder must wait.

        The caller must not await anything until it has emitted every part, or a checkpoint could see half a batch.
        """
        return await self._processor.decode(self._records)


class PartitionBatch:
    """The decoded records that a batch holds for one partition."""

    def __init__(self, processor: Processor, task: Task, records: Records, runs: list[DecodedRun]) -> None:
        self.topic, self.partition = task.where
        self._context, self._tasks, self._dead_letters = processor.context, processor.tasks, processor.dead_letters
        self._task = task
        self._records = records
        self._runs = runs

    def readings(self) -> Iterator[Arrival]:
        """Yield the readings for the detectors, without those that a recovered state already reflects."""
        task = self._task
        if isinstance(task, RepartitionedTask):
            yield from task.receive(self._records, self._dead_letters)
        for records, decoded in self._runs:
            known = len(task.streams.names)
            readings = drop_missing_members(decoded.readings, decoded.members, task.streams.configs)
            readings = replace(readings, recorded=timestamps_of(records, decoded.origins))
            yield from task.accept(readings, records[0].offset() or 0, (records[-1].offset() or 0) + 1)
            self._count(decoded)
            self._queue_dead_letters(records, decoded)
            if len(task.streams.names) > known:
                check_split(self._context.counters, self._tasks.values(), task, task.streams.names[known:])

    def emit_events(self) -> None:
        """Start the transaction that commits the new events with their streams' states.

        If a transaction is already under way, they go into the one that follows it.
        """
        task = self._task
        if (state := task.decoder_state) is not None:
            task.checkpointer.note_decoder_changes(self._context.decoders[self.topic].name, state.take_changes())
            self._context.counters.decoder_warnings.update(state.warnings)
            state.warnings.clear()
        task.release()
        task.commit_if_due(self._context, self._dead_letters)

    def _count(self, decoded: Decoded) -> None:
        self._task.checkpointer.bytes_read += decoded.size
        self._context.counters.source_bytes += decoded.size
        self._context.counters.readings[Outcome.NOT_NUMERIC] += decoded.not_numeric

    def _queue_dead_letters(self, records: Records, decoded: Decoded) -> None:
        counters = self._context.counters
        for index, problem in sorted(decoded.unreadable.items()):
            self._dead_letters.add(records[index], problem)
            counters.dead_letters[problem.reason] += 1
            counters.readings[Outcome.UNREADABLE] += problem.reason != "bad_time"  # that has its own outcome
            if counters.is_due(problem.reason):
                log.warning(
                    "%s[%d] offset %d goes to %s (%s). Similar messages are counted, and logged once a minute.",
                    self.topic,
                    self.partition,
                    records[index].offset(),
                    self._context.settings.dead_letters,
                    problem,
                )
