"""The work on an assignment, from its recovery to the next rebalance or failure."""

import asyncio
from collections.abc import Mapping
from contextlib import closing
from functools import partial
from time import monotonic
from typing import NoReturn

import numpy as np

from monitor.decoders.contract import TryLater
from monitor.kafka.cluster import Partition
from monitor.runtime.operating.commands import Instruction
from monitor.service.context import Context
from monitor.service.coverage.census import Census
from monitor.service.group.faust_adapter import FaustGroup
from monitor.service.observability.logs import log
from monitor.service.processing.batches import Records
from monitor.service.processing.dead_letters import DeadLetters
from monitor.service.processing.probe import Probe
from monitor.service.processing.processor import Batch, Processor
from monitor.service.processing.read_ahead import Fetched, ReadAhead
from monitor.service.processing.splits import check_complete
from monitor.service.processing.stream_time import StreamTime
from monitor.service.processing.task import Task
from monitor.service.repartition.tasks import ForwardingTask, RepartitionedTask
from monitor.service.state.expiry import expired
from monitor.text import count, some

_HOUSEKEEPING_INTERVAL = 0.05
_OFFSET_COMMIT_INTERVAL = 1.0
_LONGEST_EXPIRY_INTERVAL = 60.0
_LONGEST_HOLD_UP = 90.0
"""A row of an asset may wait for a minute, and a handover of its source partition may take half of one."""
_MAX_BUFFERED_EVENTS = 20_000
"""Fetching pauses above this many uncommitted events, which bounds memory when commits fall behind."""
_MAX_FORWARD_FILLED_POINTS = 2_000_000
"""One round of housekeeping fills at most this many points, so that readings do not wait long behind it."""


class Assignment:
    """Runs the tasks of one assignment.

    After any failure nothing more is committed. The next owner, which may be this worker, starts from the changelog.
    """

    def __init__(self, context: Context, group: FaustGroup, tasks: Mapping[Partition, Task]) -> None:
        self.tasks = tasks
        self.census = Census(context, tasks, group.partition_counts)
        self._context = context
        self._group = group
        self._dead_letters = DeadLetters(context.cluster, context.settings.dead_letters)
        self._processor = Processor(context, tasks, self._dead_letters)
        self._probe = Probe(context, tasks)
        self._stream_time = StreamTime()
        self._closing: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._group_offsets: dict[Partition, int] = {}
        self._expiry_due = dict.fromkeys(tasks, 0.0)
        self._incomplete: set[str] = set()
        self._misses_partitions = not context.settings.repartition and len(tasks) < sum(group.partition_counts.values())
        self._prune_recent()
        self._note_limits()

    def _note_limits(self) -> None:
        self._context.limits_record.note_running(self._context.limits.loaded, self.tasks, self._group.partition_counts)

    def close(self) -> None:
        """Make `run` write a checkpoint and return."""
        self._processor.closed = True
        if not self._closing.done():
            self._closing.set_result(None)

    async def run(self) -> None:
        probing, reporting = asyncio.create_task(self._probe.run()), asyncio.create_task(self._report_offsets())
        duties = [probing, *self.census.start()]
        try:
            await self._consume(duties)
            await self._save_all()
            await self._commit_group_offsets()
        finally:
            self._processor.closed = True
            for running in (*duties, reporting, *(task.committing for task in self.tasks.values())):
                if running and not running.cancel() and not running.cancelled():
                    running.exception()  # one failure is enough to report
            self._dead_letters.close()

    async def _consume(self, duties: list[asyncio.Task[NoReturn]]) -> None:
        offsets = {where: task.offset for where, task in self.tasks.items()}
        open_reader = partial(self._context.reader, self._context.cluster, offsets)
        with closing(ReadAhead(open_reader, sorted({topic for topic, _ in offsets}))) as reader:
            batch: Fetched | None = None
            housekeeping_at = 0.0
            while not self._closing.done():
                for task in self.tasks.values():
                    task.commit_if_due(self._context, self._dead_letters)
                await self._dead_letters.send()
                events = sum(task.streams.waiting_events for task in self.tasks.values())
                if events > _MAX_BUFFERED_EVENTS or any(task.is_backed_up for task in self.tasks.values()):
                    await asyncio.wait([self._closing], timeout=_HOUSEKEEPING_INTERVAL)
                else:
                    batch = batch or await reader.next()
                    if not batch.records or await self._process(batch.records):
                        for where, position in batch.positions.items():
                            self.tasks[where].advance(position)
                        batch = None
                if monotonic() > housekeeping_at and not self._closing.done():
                    for duty in duties:
                        if duty.done():
                            duty.result()
                    self._run_housekeeping()
                    await reader.pause_only(self._far_ahead())
                    housekeeping_at = monotonic() + _HOUSEKEEPING_INTERVAL

    async def _process(self, records: dict[Partition, Records]) -> bool:
        """Send a batch to the agent, and return whether it was applied."""
        batch = Batch(self._processor, records)
        sending = asyncio.create_task(self._group.send_to_agent(batch))
        await asyncio.wait([batch.result, self._closing], return_when=asyncio.FIRST_COMPLETED)  # type: ignore[type-var]
        sending.cancel()
        error = batch.result.result() if batch.result.done() else None
        if error and not isinstance(error, TryLater):
            raise error  # even while closing, since a batch that was applied in part must not be checkpointed
        if self._processor.closed:
            return False
        if error:
            self._context.health.activity = f"waiting to decode: {error}"
            if self._context.counters.is_due("try_later"):
                log.warning("Readings are delayed, not lost: %s", error)
            await asyncio.wait([self._closing], timeout=1.0)
            return False
        self._context.health.progress()
        self._context.health.activity = "reading"
        return True

    def _run_housekeeping(self) -> None:
        """Do the work that is driven by the clock: reloads, commands, expiry, silence and forward fill."""
        for task in self.tasks.values():
            if task.streams.configs is not self._context.limits.configs:
                task.streams.admission.note_reload(self._context.limits.configs.has_limits)
                task.streams = task.streams.with_limits(self._context.limits.configs, monotonic())
                task.checkpointer.request_checkpoint()
                self._prune_recent()
            self._context.control.carry_out(task.streams)
        if self._context.limits_record.running is not self._context.limits.loaded:
            self._note_limits()
        # These wait for the readings that had arrived, which could prove a stream alive or bring its state back.
        for task, read_by in self._probe.caught_up():
            moment = task.note_caught_up(read_by)
            self._forget(task, task.misrouted_streams(), "--repartition")
            if self._misses_partitions:
                check_complete(self._context.counters, task, self._incomplete)
            self._apply_forget_commands(task, moment)
            self._expire(task, moment)
            self.census.note_caught_up(task, moment)
            task.streams.find_silent(moment, self._probe.listening_since)
            if task.streams.configs.has_forward_fill:
                task.streams.advance(
                    self._stream_time.clocks(task.streams, moment),
                    monotonic(),
                    _MAX_FORWARD_FILLED_POINTS // len(self.tasks),
                )
        if self._probe.has_new_offsets:
            self._probe.has_new_offsets = False
            self._update_health()
            self.census.update(self._probe.listening_since)
            for task in self.tasks.values():
                task.streams.find_held_up(self._held_up_before())
            if self._context.limits.configs.has_forward_fill and self.tasks:
                self._stream_time.sample((task.streams for task in self.tasks.values()), monotonic())

    def _held_up_before(self) -> float:
        """Return the moment by which all that had arrived should have left the reorder buffer."""
        moment = monotonic() - (self._context.settings.delay_seconds or 0.0) - _LONGEST_HOLD_UP
        return moment if moment > self._probe.listening_since else -np.inf

    def _far_ahead(self) -> set[Partition]:
        """Return the source partitions that should pause until the others have caught up."""
        marks = next((task.watermarks.of for task in self.tasks.values() if isinstance(task, RepartitionedTask)), {})
        return {
            where for where, task in self.tasks.items() if isinstance(task, ForwardingTask) and task.is_far_ahead(marks)
        }

    def _apply_forget_commands(self, task: Task, moment: float) -> None:
        for command in self._context.control.forgets_after(task.checkpointer.last_forget, moment):
            by, names = command.instruction, command.matching(task.streams.names, task.streams.configs.assets)
            self._forget(task, names, f"the command {by.target!r}", by)
            self.census.note_forgotten(task, names, by)
            self.census.forget_stateless(task, command)
            task.checkpointer.last_forget = by.issued

    def _expire(self, task: Task, moment: float) -> None:
        seconds = self._context.settings.expiry_seconds
        if seconds and moment > self._expiry_due[task.where] and not task.committing:
            self._expiry_due[task.where] = moment + min(seconds / 10, _LONGEST_EXPIRY_INTERVAL)
            names = expired(task.streams, task.store, seconds, moment, self._probe.listening_since)
            self._forget(task, names, "--forget-after")
            self.census.note_forgotten(task, names)

    def _forget(self, task: Task, names: list[str], cause: str, by: Instruction | None = None) -> None:
        if names:
            task.streams = task.streams.without(names, monotonic(), by)
            self._prune_recent()
            log.info("Forgot %s of %s[%d], by %s: %s.", count(len(names), "stream"), *task.where, cause, some(names))

    def _prune_recent(self) -> None:
        addresses = [task.streams.slots["address"] for task in self.tasks.values()]
        self._context.recent.keep_only(np.concatenate([np.empty(0, np.int64), *addresses]))

    def _update_health(self) -> None:
        for task in self.tasks.values():
            # Only a checkpoint shows that a failure is over, and with large states the next could be minutes away.
            if self._context.health.has_failed and task.offset > task.committed_offset and not task.committing:
                task.checkpointer.request_checkpoint()
        if all(task.offset >= task.end_offset for task in self.tasks.values()):
            self._context.health.progress()
            if all(task.is_saved for task in self.tasks.values()):
                self._context.health.clear_failure()

    async def _save_all(self) -> None:
        while not all(task.is_saved for task in self.tasks.values()):
            for task in self.tasks.values():
                task.commit_if_due(self._context, self._dead_letters, closing=True)
            if committing := [task.committing for task in self.tasks.values() if task.committing]:
                await asyncio.wait(committing, return_when=asyncio.FIRST_COMPLETED)

    async def _report_offsets(self) -> None:
        while True:
            await asyncio.sleep(_OFFSET_COMMIT_INTERVAL)
            await self._commit_group_offsets()

    async def _commit_group_offsets(self) -> None:
        offsets = {where: task.committed_offset for where, task in self.tasks.items()}
        if offsets != self._group_offsets and await self._group.commit(offsets):
            self._group_offsets = offsets
