"""Follows the group's rebalances, and starts an assignment again after a failure."""

import asyncio
import gc
from collections.abc import Mapping
from contextlib import ExitStack
from time import monotonic

from confluent_kafka import KafkaException

from monitor.errors import ServiceError
from monitor.kafka.clients import describe_error
from monitor.kafka.cluster import Partition, Topic
from monitor.readings import Outcome
from monitor.runtime.admission import Admission
from monitor.service.context import Context
from monitor.service.group.faust_adapter import FaustGroup
from monitor.service.observability.logs import log
from monitor.service.processing.assignment import Assignment
from monitor.service.processing.startup import start_tasks
from monitor.service.processing.task import Task
from monitor.text import count, some

_HANDOVER_SECONDS = 20.0
"""A revoked assignment gets this long for its last checkpoint, which is well within the rebalance timeout."""
_LONGEST_BACKOFF = 8.0


class RebalanceListener:
    def __init__(self, context: Context, sources: Mapping[str, Topic]) -> None:
        self.assignment: Assignment | None = None
        self.changes = 0
        """How many times `assignment` has changed."""
        self.fatal: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.admission = Admission(context.settings.max_streams, self._log_refusal)
        counts = {name: each.partitions for name, each in sources.items()}
        self.group = FaustGroup(context.settings, context.cluster.bootstrap, counts, self)
        self._context = context
        self._working: asyncio.Task[None] | None = None
        self._is_revoked = False
        self._is_leaving = False

    @property
    def tasks(self) -> list[Task]:
        return list(self.assignment.tasks.values()) if self.assignment else []

    def on_assigned(self, partitions: list[Partition]) -> None:
        """Start the assignment in the background, because no heartbeat is sent until this returns."""
        for lost in set(self.group.stored_partitions()) - set(partitions):
            self.group.drop(lost)
        if not self._is_leaving:
            self._is_revoked = False
            self._working = asyncio.create_task(self._work(partitions))

    async def on_revoked(self, seconds: float = _HANDOVER_SECONDS) -> None:
        """Stop work, with a checkpoint if there is time. Without one, the next owner repeats the work."""
        self._is_revoked, working = True, self._working
        if working and not working.done():
            if self.assignment:
                self.assignment.close()
                await asyncio.wait([working], timeout=seconds)
                if unsaved := sum(not task.is_saved for task in self.tasks):
                    log.warning(
                        "The last checkpoint of %s did not finish in %.0f s. Nothing is lost: "
                        "the next owner reads again from the checkpoint before it.",
                        count(unsaved, "partition"),
                        seconds,
                    )
            working.cancel()
            await asyncio.wait([working])
        self._context.health.activity = "waiting for the group to rebalance"

    async def leave(self, checkpoint_seconds: float, leave_seconds: float) -> None:
        self._is_leaving = True
        self.group.stop_joining()
        await self.on_revoked(checkpoint_seconds)
        await self.group.leave(leave_seconds)

    async def _work(self, partitions: list[Partition]) -> None:
        counters, backoff = self._context.counters, 0.25
        while True:
            checkpoints = counters.checkpoints
            try:
                return await self._run_assignment(partitions)
            except (KafkaException, ServiceError) as error:
                cause = describe_error(error)
            except Exception as error:
                return self.fatal.set_exception(error)
            tokens = self._context.settings.tokens
            cause += f". {tokens.failure}" if tokens and tokens.failure else ""
            log.warning("Going back to the last checkpoint: %s", cause)
            self._context.health.fail(cause)
            counters.rejoins += 1
            if self._is_revoked:
                return None
            backoff = 0.25 if counters.checkpoints > checkpoints else min(2 * backoff, _LONGEST_BACKOFF)
            await asyncio.sleep(backoff)
            # Starting again fences whoever has the partitions, so they must still be this worker's.
            await self.group.confirm_membership()

    async def _run_assignment(self, partitions: list[Partition]) -> None:
        context, began = self._context, monotonic()
        context.health.activity = "recovering state"
        gc.collect()  # it seldom runs by itself here, and a failure's traceback holds the last assignment's states
        with ExitStack() as cleanup:
            tasks = await start_tasks(context, self.group, partitions, self.admission, cleanup)
            context.counters.recovery_seconds = monotonic() - began
            context.health.progress()
            context.health.activity = "reading"
            log.info(
                "Ready, with %s recovered in %.1f s. Partitions: %s.",
                count(self.admission.stream_count, "stream"),
                context.counters.recovery_seconds,
                some([f"{topic}[{number}]" for topic, number in tasks], 16) or "none, standing by",
            )
            if context.plotter:
                context.plotter.keep_only(tasks)
                for task in tasks.values():
                    task.keep_plots(context.plotter)
            self.assignment, self.changes = Assignment(context, self.group, tasks), self.changes + 1
            try:
                await self.assignment.run()
            finally:
                self._release()

    def _release(self) -> None:
        if self._context.plotter:
            self._context.plotter.detach()
        for task in self.tasks:
            self._context.counters.readings += task.streams.outcomes
            self._context.counters.detector_failures += task.streams.failures
            task.streams.is_superseded = True
            task.store.attach(None)
            if not task.is_saved:  # the store is ahead of its changelog
                self.group.drop(task.where)
        self.assignment, self.admission.stream_count, self.changes = None, 0, self.changes + 1

    def _log_refusal(self, stream: str, outcome: Outcome) -> None:
        refused = len(self.admission.refused)
        if refused > 100:
            if refused == 101:
                log.warning("Over 100 streams are not charted. Further ones are counted, but not logged.")
        elif outcome == Outcome.NO_LIMITS:
            log.warning("The stream %r has no limits. Its readings are counted, and not charted.", stream)
        else:
            log.error("The stream %r is not charted, because this worker has reached --max-streams.", stream)
