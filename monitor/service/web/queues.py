"""These queues hand visitors' work from the port's thread to the worker's event loop, one piece at a time.

Streams' states change, and are freed, on the worker's loop, so they may be read only there.
"""

import asyncio
from collections.abc import Awaitable, Callable
from time import monotonic
from typing import TypeVar

from aiohttp import web

from monitor.service.web.budget import CpuBudget

MOST_WAITING = 32
# However long one request took, the next must not wait until the page, or Prometheus, gives up on it.
_LONGEST_PAGE_PAUSE, _LONGEST_SCRAPE_PAUSE = 10.0, 3.0
_REUSE_SECONDS = 10.0

_Result = TypeVar("_Result")


async def _on_loop(loop: asyncio.AbstractEventLoop, work: Callable[[], Awaitable[_Result]]) -> _Result:
    async def run() -> _Result:
        return await work()

    return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(run(), loop))


class PageQueue:
    """The live page's requests take turns within one budget. When too many are waiting, more are refused."""

    def __init__(self, worker_loop: asyncio.AbstractEventLoop) -> None:
        self._worker_loop = worker_loop
        self._budget, self._turn = CpuBudget(_LONGEST_PAGE_PAUSE), asyncio.Lock()
        self._waiting: set[asyncio.Task[object]] = set()

    async def run(self, work: Callable[[], _Result], prepare: Callable[[], Awaitable[None]] | None = None) -> _Result:
        """Call `work` on the worker's loop. `prepare` is awaited there first, and must limit its own cost."""
        if len(self._waiting) >= MOST_WAITING:
            raise web.HTTPServiceUnavailable(
                text="The live page has too many visitors.\n", headers={"Retry-After": "1"}
            )

        async def charged() -> _Result:
            if prepare:
                await prepare()
            return self._budget.call(work)

        async def in_turn() -> _Result:
            async with self._turn:
                await asyncio.sleep(self._budget.pause())
                return await _on_loop(self._worker_loop, charged)

        task = asyncio.create_task(in_turn())
        self._waiting.add(task)
        task.add_done_callback(self._waiting.discard)
        # If a client could cancel its work by hanging up, the next would start before this one was charged.
        return await asyncio.shield(task)


class ScrapeQueue:
    """All the clients that are waiting share the next scrape, so a crowd costs no more than one client.

    `snapshot` runs on the worker's loop. It returns a function that renders the metrics, which runs on another thread.
    """

    def __init__(self, worker_loop: asyncio.AbstractEventLoop, snapshot: Callable[[], Callable[[], bytes]]) -> None:
        self._worker_loop, self._snapshot = worker_loop, snapshot
        self._budget, self._turn = CpuBudget(_LONGEST_SCRAPE_PAUSE), asyncio.Lock()
        self._next: asyncio.Task[bytes] | None = None
        self._waiting = 0
        self._latest, self._latest_expires = b"", -float("inf")

    async def scrape(self) -> bytes:
        """Return metrics that were taken after this call began. In a crowd, return the latest if they are recent."""
        if self._waiting >= MOST_WAITING and monotonic() < self._latest_expires:
            return self._latest
        self._next = self._next or asyncio.create_task(self._in_turn())
        self._waiting += 1
        try:
            return await asyncio.shield(self._next)
        finally:
            self._waiting -= 1

    async def _in_turn(self) -> bytes:
        async def snapshot() -> Callable[[], bytes]:
            return self._budget.call(self._snapshot)

        async with self._turn:
            await asyncio.sleep(self._budget.pause())
            self._next = None
            render = await _on_loop(self._worker_loop, snapshot)
            self._latest = await asyncio.to_thread(self._budget.call, render)
            self._latest_expires = monotonic() + _REUSE_SECONDS
            return self._latest
