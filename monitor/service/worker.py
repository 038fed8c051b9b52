"""A worker's life: start, watch, stop."""

import asyncio
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NoReturn

from confluent_kafka import KafkaException

from charts.errors import ChartError
from monitor.decoders.registry import build_decoders
from monitor.errors import InputError, ServiceError
from monitor.kafka.cluster import Cluster
from monitor.limits.file import read_limits
from monitor.pipeline.plans import Plans
from monitor.service.context import Context
from monitor.service.http import serve
from monitor.service.logs import log, start_logging
from monitor.service.memory import settle_memory, tune_allocator
from monitor.service.ownership import Ownership
from monitor.service.settings import WorkerSettings
from monitor.service.topics import prepare_topics
from monitor.service.warm_up import warm_up
from monitor.text import count

_CHECKPOINT_SECONDS, _LEAVE_SECONDS, _EXIT_SECONDS = 7.5, 1.0, 9.5
_STALLS_BEFORE_EXIT = 5


def run_worker(settings: WorkerSettings) -> NoReturn:
    """Ends the process itself: Faust's threads can hang on a broker that is gone."""
    start_logging(settings.log_format == "json", settings.log_level)
    for number in (signal.SIGTERM, signal.SIGINT):  # until there is something to save
        signal.signal(number, lambda *_: os._exit(0))
    tune_allocator()
    status = 1
    try:
        asyncio.new_event_loop().run_until_complete(_work(settings))
        status = 0
    except (InputError, ChartError) as error:
        log.error("%s", error)
        status = 2
    except (ServiceError, KafkaException) as error:
        log.error("%s", error.args[0].str() if isinstance(error, KafkaException) else error)
    except BaseException:
        log.exception("The worker failed.")
    sys.stderr.flush()
    os._exit(status)


async def _work(settings: WorkerSettings) -> None:
    loop = asyncio.get_running_loop()
    asyncio.set_event_loop(loop)
    loop.set_default_executor(ThreadPoolExecutor(256))  # a checkpoint for each partition waits on one
    decoders = build_decoders(settings.formats())
    plans = Plans(read_limits(settings.limits))
    log.info("Loaded %s from %s.", count(len(plans), "limit set"), settings.limits)
    cluster = Cluster(settings)
    sources = prepare_topics(cluster, settings)
    warm_up(plans)

    context = Context(settings, cluster, decoders, plans)
    ownership = Ownership(context, sources)
    await serve(context, ownership)
    stopping = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stopping.set)
    settle_memory()

    faust = asyncio.create_task(ownership.group.run())
    watchdog = asyncio.create_task(_watch(context, ownership))
    stop = asyncio.create_task(stopping.wait())
    await asyncio.wait([faust, watchdog, stop, ownership.fatal], return_when=asyncio.FIRST_COMPLETED)  # type: ignore[type-var]
    threading.Timer(_EXIT_SECONDS, os._exit, [0 if stop.done() else 1]).start()
    await ownership.leave(_CHECKPOINT_SECONDS)
    with suppress(Exception):
        await asyncio.wait_for(ownership.group.leave(), _LEAVE_SECONDS)
    if stop.done():
        log.info("Stopped.")
    elif ownership.fatal.done():
        raise ownership.fatal.result()
    elif watchdog.done():
        raise watchdog.result()
    else:
        raise ServiceError(f"Faust stopped: {faust.result()!r}")


async def _watch(context: Context, ownership: Ownership) -> ServiceError:
    """Returns when the worker has been stalled for so long that a fresh start is its best hope."""
    restored = 0
    while True:
        await asyncio.sleep(0.5)
        if ownership.group.records_restored > restored:
            restored = ownership.group.records_restored
            context.health.progress()
        seconds, cause = context.health.stalled()
        if seconds > context.settings.stall_timeout and context.tally.is_due("stall"):
            log.error("No progress for %.0f s: %s", seconds, cause)
        if seconds > _STALLS_BEFORE_EXIT * context.settings.stall_timeout:
            return ServiceError(f"Giving up after {seconds:.0f} s without progress: {cause}")
