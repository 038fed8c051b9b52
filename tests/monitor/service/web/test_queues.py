"""The limits on the work that visitors can cause."""

import asyncio
import itertools
import threading

import pytest
from aiohttp import web

from monitor.service.web import budget
from monitor.service.web.budget import CpuBudget
from monitor.service.web.queues import MOST_WAITING, PageQueue, ScrapeQueue


def test_the_budget_allows_a_short_burst_and_then_a_tenth_of_the_time():
    now = 1000.0
    bucket, pauses = CpuBudget(clock=lambda: now), []
    for _ in range(2):
        for _ in range(4):
            now += 0.05
            bucket.charge(0.05)
            pauses.append(bucket.pause())
            now += pauses[-1]
        now += 3600  # an idle hour earns no more than the burst
    assert pauses == pytest.approx([0, 0, 0.4, 0.45] * 2)


def test_work_that_fails_is_charged_and_the_pause_has_a_limit(monkeypatch):
    monkeypatch.setattr(budget, "thread_time", itertools.count(0, 60).__next__)
    bucket = CpuBudget(longest_pause=3, clock=lambda: 0.0)
    with pytest.raises(ZeroDivisionError):
        bucket.call(lambda: 1 / 0)
    assert bucket.pause() == 3


@pytest.fixture
def worker_loop():
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="worker")
    thread.start()
    yield loop
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


@pytest.fixture
def steps(monkeypatch):
    """A list in which the budgets' pauses and charges are noted. Each pause is marked when it is slept."""
    noted, sleep, pause = [], asyncio.sleep, 1234.0

    async def noting_sleep(seconds):
        noted.extend(["pause"] * (seconds == pause))
        await sleep(0)

    monkeypatch.setattr(CpuBudget, "pause", lambda _: pause)
    monkeypatch.setattr(CpuBudget, "charge", lambda *_: noted.append("charge"))
    monkeypatch.setattr(asyncio, "sleep", noting_sleep)
    return noted


def where():
    return threading.current_thread().name


def test_the_pages_requests_take_turns_on_the_workers_loop_and_a_crowd_is_refused(worker_loop, steps):
    async def crowd():
        queue = PageQueue(worker_loop)
        answers = await asyncio.gather(*(queue.run(where) for _ in range(40)), return_exceptions=True)
        return answers, await queue.run(where)

    answers, later = asyncio.run(crowd())
    assert [*answers[:MOST_WAITING], later] == ["worker"] * (MOST_WAITING + 1)
    assert {type(answer) for answer in answers[MOST_WAITING:]} == {web.HTTPServiceUnavailable}
    assert steps == ["pause", "charge"] * (MOST_WAITING + 1)


def test_hanging_up_does_not_escape_the_budget(worker_loop, steps):
    began, may_end = threading.Event(), threading.Event()

    async def visitors():
        queue = PageQueue(worker_loop)
        impatient = asyncio.create_task(queue.run(lambda: (began.set(), may_end.wait(30))))
        await asyncio.to_thread(began.wait, 30)
        impatient.cancel()
        following = asyncio.create_task(queue.run(where))
        for _ in range(10):
            await asyncio.sleep(0)
        may_end.set()
        await following

    asyncio.run(visitors())
    assert steps == ["pause", "charge"] * 2


def test_waiting_clients_share_a_scrape_that_began_after_they_asked(worker_loop, steps):
    numbers, rendering, may_end = itertools.count(1), threading.Event(), threading.Event()

    def snapshot():
        text = f"{next(numbers)} on the {where()}"

        def render():
            rendering.set()
            may_end.wait(30)
            assert where() not in ("worker", "MainThread")
            return text

        return render

    async def clients():
        queue = ScrapeQueue(worker_loop, snapshot)
        first = asyncio.create_task(queue.scrape())
        await asyncio.to_thread(rendering.wait, 30)
        impatient, *later = (asyncio.create_task(queue.scrape()) for _ in range(40))
        await asyncio.sleep(0)
        impatient.cancel()
        may_end.set()
        return await first, await asyncio.gather(*later), await asyncio.gather(*(queue.scrape() for _ in range(40)))

    first, later, crowd = asyncio.run(clients())
    assert (first, set(later)) == ("1 on the worker", {"2 on the worker"})
    # Those for whom the queue has no room get the latest scrape at once.
    assert crowd == ["3 on the worker"] * MOST_WAITING + ["2 on the worker"] * (40 - MOST_WAITING)
    assert steps == ["pause", "charge", "charge"] * 3
