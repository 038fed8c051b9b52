"""Starts a worker, watches its progress, and stops it."""

import asyncio
import os
import signal
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn
from uuid import uuid4

from confluent_kafka import KafkaException

from charts.compiler.ahead import compiling_ahead
from charts.errors import ChartError
from monitor.decoders.registry import build_decoders
from monitor.errors import InputError, ServiceError
from monitor.kafka.clients import describe_error
from monitor.kafka.cluster import Cluster
from monitor.kafka.limits.topic import LimitsTopic
from monitor.service.context import Context
from monitor.service.control.consumer import ControlConsumer
from monitor.service.control.limits_record import LimitsRecorder
from monitor.service.control.reload import LimitsWatch
from monitor.service.feed.feed import ConsoleFeed
from monitor.service.feed.plotter import Plotter
from monitor.service.group.rebalance import RebalanceListener
from monitor.service.observability.counters import Counters
from monitor.service.observability.logs import log, start_logging
from monitor.service.settings import WorkerSettings
from monitor.service.setup.memory import settle_memory, tune_allocator
from monitor.service.setup.permissions import missing_topic_acls
from monitor.service.setup.reader_choice import choose_reader
from monitor.service.setup.topics import prepare_topics
from monitor.service.setup.warm_up import compile_shared_kernels, warm_up
from monitor.service.web.server import WorkerPort

_CHECKPOINT_SECONDS, _LEAVE_SECONDS, _EXIT_SECONDS = 7.0, 1.5, 9.0
_FEED_SECONDS = 3.0
"""These are the time limits for the steps of a stop.

Docker allows 10 s by default, and the system needs most of the last second to free a large worker's memory.
"""
_STALLS_BEFORE_EXIT = 5


def run_worker(settings: WorkerSettings) -> NoReturn:
    """Run a worker, and then end the process at once, because Faust's threads can hang on a broker that is gone."""
    start_logging(settings.log_format == "json", settings.log_level)
    for number in (signal.SIGTERM, signal.SIGINT):  # until there is something to save
        signal.signal(number, lambda *_: os._exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    tune_allocator()
    # A batch passes between threads several times, and during a scrape it waits this long at each pass.
    sys.setswitchinterval(0.001)
    status = 1
    try:
        asyncio.new_event_loop().run_until_complete(_work(settings))
        status = 0
    except (InputError, ChartError) as error:
        log.error("%s", error)
        status = 2
    except (ServiceError, KafkaException) as error:
        log.error("%s", describe_error(error))
    except BaseException:
        log.exception("The worker failed.")
    sys.stderr.flush()
    os._exit(status)


async def _work(settings: WorkerSettings) -> None:
    loop = asyncio.get_running_loop()
    asyncio.set_event_loop(loop)
    loop.set_default_executor(ThreadPoolExecutor(16))
    decoders = build_decoders(settings.formats())
    counters = Counters()
    port = WorkerPort(settings, counters)

    def load_limits(topic: LimitsTopic | None) -> LimitsWatch:
        port.note_step("loading the limits")
        watch = LimitsWatch(settings.limit_paths, topic)
        loop.add_signal_handler(signal.SIGHUP, watch.ask)
        return watch

    with compiling_ahead(compile_shared_kernels):
        # A bad file should show at once, even if the broker is away.
        limits = None if settings.limits_topic else load_limits(None)
        port.note_step("connecting to Kafka")
        cluster = Cluster(settings)
        sources = prepare_topics(cluster, settings)
        if faults := list(missing_topic_acls(cluster, settings)):
            raise InputError(" ".join(faults))
        limits = limits or load_limits(LimitsTopic(cluster, settings.limits_topic_name))
        port.note_step("compiling the detectors")
        warm_up(limits.configs, decoders.values())
    reader = choose_reader(decoders.values(), settings.direct_fetch)

    port.note_step("reading the control topic")
    control = ControlConsumer(cluster, settings.control_topic)
    plotter = Plotter(round(settings.plot_memory * 1e6)) if settings.plot_memory else None
    name = f"{socket.gethostname()}-{uuid4().hex[:8]}"
    record = LimitsRecorder(cluster, settings.limits_topic_name, name, limits.loaded)
    context = Context(name, settings, cluster, decoders, limits, record, control, reader, plotter, counters)
    listener = RebalanceListener(context, sources)
    port.serve(context, listener)
    feed = ConsoleFeed(context, listener)
    feed.start()
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stopping.set)
    settle_memory()

    # None of these ends by itself, unless by raising.
    duties = (listener.group.run(), _watch(context), limits.watch(), record.run(), context.control.follow())
    running: list[asyncio.Future[Any]] = [*map(asyncio.create_task, duties), listener.fatal]
    ended, _ = await asyncio.wait([*running, asyncio.create_task(stopping.wait())], return_when=asyncio.FIRST_COMPLETED)
    threading.Timer(_EXIT_SECONDS, os._exit, [0 if stopping.is_set() else 1]).start()
    await listener.leave(_CHECKPOINT_SECONDS, _LEAVE_SECONDS)
    await asyncio.gather(feed.stop(_FEED_SECONDS), record.stop(_FEED_SECONDS))
    if not stopping.is_set():
        ended.pop().result()
    log.info("Stopped.")


async def _watch(context: Context) -> NoReturn:
    """Log stalls, and raise once one has lasted so long that a restart is the best remedy."""
    while True:
        await asyncio.sleep(0.5)
        seconds, cause = context.health.stalled()
        if seconds > context.settings.stall_timeout and context.counters.is_due("stall"):
            log.error("No progress for %.0f s: %s", seconds, cause)
        if seconds > _STALLS_BEFORE_EXIT * context.settings.stall_timeout:
            raise ServiceError(f"Giving up after {seconds:.0f} s without progress: {cause}")
